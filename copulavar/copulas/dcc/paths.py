"""Simulated days, on which each path's correlation follows that path's own draws."""

from collections.abc import Sequence

import numpy as np

from copulavar.copulas.elliptical.correlation import RIDGE, to_correlation
from copulavar.copulas.elliptical.law import Law, to_uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import kernel, matrix, nothing, out_matrix, real
from copulavar.numerics.products import mixed

# Each path holds a matrix and decomposes it daily, which beyond this many series costs too much.
MOST_SERIES = 30
_PATHS_AT_ONCE = 64


@kernel(nothing(matrix, matrix, real, real, out_matrix, out_matrix))
def _step(white: Floats, target: Floats, a: float, b: float, q: Floats, x: Floats) -> None:
    """Update each path's Q by its scores x, and replace those by `white` with Q's correlation.

    `q` has a row for each entry of the lower triangle. Paths run along the last axis.
    """
    dim, n = x.shape
    root, total = np.empty((len(q), _PATHS_AT_ONCE)), np.empty(_PATHS_AT_ONCE)
    for start in range(0, n, _PATHS_AT_ONCE):
        count = min(_PATHS_AT_ONCE, n - start)
        for i in range(dim):
            row = i * (i + 1) // 2
            for j in range(i + 1):
                other, steady = j * (j + 1) // 2, (1 - a - b) * target[i, j]
                own, first, second = q[row + j, start:], x[i, start:], x[j, start:]
                for p in range(count):
                    own[p] = total[p] = steady + a * first[p] * second[p] + b * own[p]
                for k in range(j):
                    left, right = root[row + k], root[other + k]
                    for p in range(count):
                        total[p] -= left[p] * right[p]
                out, pivot = root[row + j], root[other + j]
                if i == j:
                    for p in range(count):
                        out[p] = np.sqrt(max(total[p], 0.0) + RIDGE * own[p])
                else:
                    for p in range(count):
                        out[p] = total[p] / pivot[p]
        for i in range(dim):
            row = i * (i + 1) // 2
            out, variance = x[i, start:], q[row + i, start:]
            for p in range(count):
                total[p] = 0.0
            for j in range(i + 1):
                left, right = root[row + j], white[j, start:]
                for p in range(count):
                    total[p] += left[p] * right[p]
            for p in range(count):
                out[p] = total[p] / np.sqrt(variance[p] * (1 + RIDGE))


class OwnPaths:
    """Engle's recursion on every path, from tomorrow's `q`. Implements CopulaPaths.

    A day is drawn from tomorrow's copula, made spherical, and given the path's own correlation.
    That is exact, and keeps the drivers' meaning for importance sampling.
    """

    def __init__(self, tomorrow: Law, q: Floats, target: Floats, a: float, b: float) -> None:
        self._law, self._first, self._recursion = tomorrow, q, (np.ascontiguousarray(target), a, b)
        self._x: Floats | None = None
        self._q: Floats | None = None

    def __call__(self, scores: Floats) -> Sequence[Floats]:
        """Return the next day's draws, a row for each variable, from normal scores (drivers, n)."""
        law = self._law
        x = law.elliptical_draws(scores)
        if self._x is None:
            self._x = np.ascontiguousarray(x)
        else:
            if self._q is None:
                self._q = np.repeat(self._first[np.tril_indices(law.dim)][:, None], x.shape[1], 1)
            white = mixed(np.linalg.inv(np.linalg.cholesky(law.correlation)), x)
            _step(np.ascontiguousarray(white), *self._recursion, self._q, self._x)
        return [to_uniforms(row, law.df) for row in self._x]


class ExpectedPath:
    """One path of correlations for all draws, reverting to the target. Implements CopulaPaths.

    It is Engle and Sheppard's (2001) forecast, in which the gap shrinks by a + b each day.
    """

    def __init__(self, tomorrow: Law, target: Floats, persistence: float) -> None:
        self._law, self._target, self._persistence = tomorrow, to_correlation(target), persistence
        self._is_first = True

    def __call__(self, scores: Floats) -> Sequence[Floats]:
        """Return the next day's draws, a row for each variable, from normal scores (drivers, n)."""
        if not self._is_first:
            gap = self._persistence * (self._law.correlation - self._target)
            self._law = Law(self._target + gap, self._law.df)
        self._is_first = False
        return self._law.from_scores(scores)
