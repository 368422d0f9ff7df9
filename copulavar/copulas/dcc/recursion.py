"""Engle's (2002) recursion Q' = (1 − a − b) target + a x x' + b Q, started at the target."""

from dataclasses import dataclass

import numpy as np

from copulavar.copulas.elliptical.correlation import RIDGE, radial_loglik
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_log
from copulavar.numerics.jit import kernel, matrix, nothing, out_vector, real


def long_run_target(x: Floats) -> Floats:
    """Return the second moments (dim, dim) of scores (rows, dim), to which Q reverts."""
    return x.T @ x / len(x)


@kernel(nothing(matrix, matrix, real, real, out_vector, out_vector))
def _filter(
    x: Floats, target: Floats, a: float, b: float, log_det: Floats, distance: Floats
) -> None:
    """Fill in each day's log |R| and x' R⁻¹ x.

    Both come from Gaussian elimination of Q, with the rescaled x as a last column.
    """
    rows, dim = x.shape
    q, work, inverse = np.empty((dim, dim)), np.empty((dim, dim + 1)), np.empty(dim)
    for i in range(dim):
        for j in range(dim):
            q[i, j] = target[i, j]
    # Unsigned indices spare the test for negative ones, which would stop vectorisation.
    size, one = np.uint64(dim), np.uint64(1)
    for t in range(rows):
        log_det[t] = distance[t] = 0.0
        for i in range(size):
            diagonal, shock = q[i, i] * (1 + RIDGE), a * x[t, i]
            work[i, size] = x[t, i] * np.sqrt(diagonal)
            for j in range(i, size):
                work[i, j] = q[i, j]
                q[i, j] = (1 - a - b) * target[i, j] + shock * x[t, j] + b * q[i, j]
            # A ridge in proportion to Q keeps a repeated column from having any say in a and b.
            work[i, i] = diagonal
            spare = np.int64(i) % 4
            for k in range(spare):
                c0 = work[k, i] * inverse[k]
                for j in range(i, size + one):
                    work[i, j] -= c0 * work[k, j]
            for k in range(spare, np.int64(i), 4):
                c0, c1 = work[k, i] * inverse[k], work[k + 1, i] * inverse[k + 1]
                c2, c3 = work[k + 2, i] * inverse[k + 2], work[k + 3, i] * inverse[k + 3]
                for j in range(i, size + one):
                    first = c0 * work[k, j] + c1 * work[k + 1, j]
                    work[i, j] -= first + c2 * work[k + 2, j] + c3 * work[k + 3, j]
            inverse[i] = 1 / work[i, i]
            log_det[t] += scalar_log(work[i, i] / diagonal)
            distance[t] += work[i, size] * work[i, size] * inverse[i]


def joint_loglik(x: Floats, target: Floats, a: float, b: float, df: float) -> Floats:
    """Return the part of each row's log density that depends on the correlation."""
    log_det, distance = np.empty(len(x)), np.empty(len(x))
    _filter(np.ascontiguousarray(x), np.ascontiguousarray(target), a, b, log_det, distance)
    with np.errstate(invalid="ignore"):
        return radial_loglik(distance, x.shape[1], df) - 0.5 * log_det


def next_q(x: Floats, target: Floats, a: float, b: float) -> Floats:
    """Return Q on the day after the last row of scores (rows, dim)."""
    weights = a * b ** np.arange(len(x))[::-1]
    q = (1 - weights.sum()) * target + (x.T * weights) @ x
    return q + RIDGE * np.diag(np.diag(q))


@dataclass(frozen=True, eq=False)
class Full:
    """Engle's recursion in the whole matrix, as against `Leading`'s few components."""

    target: Floats
    sizes = None

    def joint_loglik(self, x: Floats, a: float, b: float, df: float) -> Floats:
        """Return the part of each row's log density that depends on the correlation."""
        return joint_loglik(x, self.target, a, b, df)

    def next_q(self, x: Floats, a: float, b: float, df: float) -> Floats:
        """Return Q on the day after the last row; `df` plays no part."""
        return next_q(x, self.target, a, b)
