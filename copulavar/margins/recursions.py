"""The mean and variance recursions, each with its adjoint.

An adjoint runs backward in time and turns the likelihood's derivative in the recursion's outputs
into derivatives in its inputs, at a cost that does not grow with the number of parameters.
"""

import math

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import integer, kernel, nothing, out_vector, real, reals, vector
from copulavar.numerics.sums import dot


@kernel(real(vector, vector, integer, integer, out_vector))
def arma(returns: Floats, theta: Floats, p: int, q: int, residuals: Floats) -> float:
    """Fill `residuals` and return the next mean; `theta` starts (mu, ar..., ma...).

    As in rugarch, mu is the unconditional mean and stands alone for the first p days.
    """
    n, mu = len(returns), theta[0]
    for t in range(n):
        residuals[t] = returns[t] - mu
    later, mean = residuals[p:], mu
    for i in range(1, p + 1):
        lagged, slope = returns[p - i :], theta[i]
        for t in range(len(later)):
            later[t] -= slope * (lagged[t] - mu)
        mean += slope * (returns[n - i] - mu) if n >= p else 0.0
    if q:
        for t in range(p, n):
            for j in range(1, min(q, t) + 1):
                residuals[t] -= theta[p + j] * residuals[t - j]
        for j in range(1, min(q, n) + 1):
            mean += theta[p + j] * residuals[n - j] if n >= p else 0.0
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
    later, total = by_e[p:], 0.0
    for t in range(len(later)):
        total += later[t]
    out[0] = -total
    for t in range(min(p, n)):
        out[0] -= by_e[t]
    for i in range(1, p + 1):
        out[0] += theta[i] * total
        out[i] = mu * total - dot(later, returns[p - i :])
    for j in range(1, q + 1):
        out[p + j] = -dot(by_e[max(p, j) :], residuals[max(p, j) - j :])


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
    """Fill `state` by the asymmetric power GARCH recursion, from state[0] = `first`.

    state[t + 1] = omega + (up or down, by the residual's sign) sizes[t] + beta state[t].
    """
    later = state[1:]
    for t in range(len(sizes)):
        later[t] = omega + (down if residuals[t] < 0 else up) * sizes[t]
    state[0] = level = first
    for t in range(len(sizes)):
        later[t] = level = later[t] + beta * level


@kernel(reals(5)(vector, vector, vector, vector, real, real, real, out_vector))
def power_garch_adjoint(
    residuals: Floats,
    sizes: Floats,
    state: Floats,
    by_state: Floats,
    up: float,
    down: float,
    beta: float,
    by_size: Floats,
) -> tuple[float, float, float, float, float]:
    """Return the derivatives in (omega, up, down, beta, first), and fill `by_size`."""
    n = len(sizes)
    later = by_omega = by_both = by_down = by_beta = 0.0
    falls = np.empty(n)
    for t in range(n):
        falls[t] = sizes[t] if residuals[t] < 0 else 0.0
    for back in range(n):
        day = np.uint64(n - 1 - back)
        by_omega += later
        by_both += later * sizes[day]
        by_down += later * falls[day]
        by_beta += later * state[day]
        by_size[day] = later
        later = by_state[day] + beta * later
    for t in range(n):
        by_size[t] *= down if residuals[t] < 0 else up
    return by_omega, by_both - by_down, by_down, by_beta, later


@kernel(real(vector, real, real, real, real, out_vector, out_vector))
def garch(
    e: Floats, omega: float, up: float, down: float, beta: float, variance: Floats, sigma: Floats
) -> float:
    """Fill `variance` and `sigma` by the GARCH or GJR recursion, the next day included.

    It starts from the residuals' mean square, which is returned.
    """
    square, sizes = max(dot(e, e) / len(e), 1e-300), sigma[1:]
    for t in range(len(e)):
        sizes[t] = e[t] * e[t]
    first = omega + ((up + down) / 2 + beta) * square
    power_garch(e, sizes, omega, up, down, beta, first, variance)
    for t in range(len(sigma)):
        sigma[t] = math.sqrt(variance[t])
    return square


@kernel(reals(4)(vector, vector, vector, real, real, real, real, out_vector))
def garch_adjoint(
    e: Floats,
    variance: Floats,
    by_log_sigma: Floats,
    up: float,
    down: float,
    beta: float,
    square: float,
    by_e: Floats,
) -> tuple[float, float, float, float]:
    """Return the derivatives in (omega, up, down, beta) through `garch`, and add to `by_e`."""
    n = len(e)
    sizes, by_variance, by_size = np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        sizes[t], by_variance[t] = e[t] * e[t], 0.5 * by_log_sigma[t] / variance[t]
    by_omega, by_up, by_down, by_beta, by_first = power_garch_adjoint(
        e, sizes, variance, by_variance, up, down, beta, by_size
    )
    through_first, half = by_first * ((up + down) / 2 + beta) / n, by_first * square / 2
    for t in range(n):
        by_e[t] += 2 * (by_size[t] + through_first) * e[t]
    return by_omega + by_first, by_up + half, by_down + half, by_beta + 2 * half


@kernel(nothing(vector, real, real, out_vector))
def _average(values: Floats, decay: float, level: float, out: Floats) -> None:
    for t in range(len(values)):
        out[t] = level
        level = decay * level + (1 - decay) * values[t]
    out[len(values)] = level


def moving_average(values: Floats, half_life: float) -> Floats:
    """Return the exponentially weighted average before each value, and after the last.

    It starts from the mean of all the values. `half_life` is in steps.
    """
    out = np.empty(len(values) + 1)
    _average(np.ascontiguousarray(values), 0.5 ** (1 / half_life), float(values.mean()), out)
    return out
