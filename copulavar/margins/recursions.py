"""The mean and variance recursions, each with its adjoint.

An adjoint runs backward in time and turns the likelihood's derivative in the recursion's outputs
into derivatives in its inputs, at a cost that does not grow with the number of parameters.
"""

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import integer, kernel, nothing, out_vector, real, vector


@kernel(real(vector, vector, integer, integer, out_vector))
def arma(returns: Floats, theta: Floats, p: int, q: int, residuals: Floats) -> float:
    """Fill `residuals` and return the next mean; `theta` starts (mu, ar..., ma...).

    As in rugarch, mu is the unconditional mean and stands alone for the first p days.
    """
    n, mu = len(returns), theta[0]
    mean = mu
    for t in range(n + 1):
        mean = mu
        if t >= p:
            for i in range(1, p + 1):
                mean += theta[i] * (returns[t - i] - mu)
            for j in range(1, min(q, t) + 1):
                mean += theta[p + j] * residuals[t - j]
        if t < n:
            residuals[t] = returns[t] - mean
    return mean


@kernel(nothing(vector, vector, integer, integer, vector, out_vector, out_vector))
def arma_adjoint(
    returns: Floats, theta: Floats, p: int, q: int, residuals: Floats, by_e: Floats, out: Floats
) -> None:
    """Put the derivatives in (mu, ar..., ma...) at the start of `out`; `by_e` is used up."""
    n, mu = len(returns), theta[0]
    if q:
        for t in range(n - 1, p - 1, -1):
            for j in range(1, min(q, t) + 1):
                by_e[t - j] -= theta[p + j] * by_e[t]
    total, ar_sum = 0.0, 0.0
    for i in range(1, p + q + 1):
        inner = 0.0
        if i <= p:
            ar_sum += theta[i]
            for t in range(p, n):
                inner += by_e[t] * (returns[t - i] - mu)
        else:
            for t in range(max(p, i - p), n):
                inner += by_e[t] * residuals[t - i + p]
        out[i] = -inner
    for t in range(n):
        total += by_e[t] * (1.0 - ar_sum if t >= p else 1.0)
    out[0] = -total


@kernel(nothing(vector, vector, real, real, real, real, real, out_vector))
def power_garch(
    residuals: Floats,
    sizes: Floats,
    omega: float,
    up: float,
    down: float,
    beta: float,
    first: float,
    state: Floats,
) -> None:
    """state[t + 1] = omega + (up or down, by the residual's sign) sizes[t] + beta state[t]."""
    state[0] = level = first
    for t in range(len(sizes)):
        level = (omega + (down if residuals[t] < 0 else up) * sizes[t]) + beta * level
        state[t + 1] = level


@kernel(nothing(vector, vector, vector, vector, real, real, real, out_vector, out_vector))
def power_garch_adjoint(
    residuals: Floats,
    sizes: Floats,
    state: Floats,
    by_state: Floats,
    up: float,
    down: float,
    beta: float,
    by_size: Floats,
    out: Floats,
) -> None:
    """Fill `by_size`, and `out` with the derivatives in (omega, up, down, beta, first)."""
    later = by_omega = by_both = by_down = by_beta = 0.0
    for t in range(len(sizes) - 1, -1, -1):
        negative = 1.0 * (residuals[t] < 0)
        by_omega += later
        by_both += later * sizes[t]
        by_down += later * sizes[t] * negative
        by_beta += later * state[t]
        by_size[t] = later * (up + (down - up) * negative)
        later = by_state[t] + beta * later
    out[0], out[1], out[2], out[3], out[4] = by_omega, by_both - by_down, by_down, by_beta, later


@kernel(nothing(vector, real, real, out_vector))
def _average(values: Floats, decay: float, level: float, out: Floats) -> None:
    for t in range(len(values)):
        out[t] = level
        level = decay * level + (1 - decay) * values[t]
    out[len(values)] = level


def moving_average(values: Floats, half_life: float) -> Floats:
    """Before each value and after the last, weighted exponentially and started from the mean."""
    out = np.empty(len(values) + 1)
    _average(np.ascontiguousarray(values), 0.5 ** (1 / half_life), float(values.mean()), out)
    return out
