"""A whole likelihood pass of GARCH or GJR with t shocks, the usual margins, in one kernel.

It joins the kernels that `Likelihood` would call one by one, as the Python between them takes
twice their time.
"""

import math

import numpy as np

from copulavar.margins import recursions
from copulavar.margins.innovations import unskew, unskew_adjoint
from copulavar.margins.symmetric import student_constants, student_score
from copulavar.margins.variance.power import NEWS_STEP, capped, capped_adjoint
from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import integer, kernel, out_vector, real, vector


@kernel(real(real, real))
def negative_share(shape: float, skew: float) -> float:
    """Return P(z < 0) for the standardised skew-t with `shape` degrees of freedom.

    The mass between the mode and zero is a hypergeometric series.
    """
    log_peak, _, absolute_mean, _ = student_constants(shape)
    narrow = min(skew, 1 / skew) ** 2
    x, power = absolute_mean * (1 - narrow), (shape + 1) / 2
    ratio, term, total, k = x * x / (shape - 2 + x * x), 1.0, 1.0, 0.0
    while term > 1e-17:
        term *= ratio * (power + k) / (1.5 + k)
        total, k = total + term, k + 1
    beyond = (1 - 2 * x * total * math.exp(log_peak + power * math.log1p(-ratio))) / (1 + narrow)
    return beyond if skew < 1 else 1 - beyond


@kernel(real(vector, vector, integer, integer, integer, integer, out_vector))
def loglik(
    y: Floats, x: Floats, p: int, q: int, asymmetric: int, skewed: int, gradient: Floats
) -> float:
    """Return the log-likelihood of scaled returns `y`, and fill `gradient`.

    `x` is a point in the coordinates of `Likelihood`, for an ARMA(p, q) mean.
    """
    n, at = len(y), 1 + p + q
    share_at = at + 2 + asymmetric
    omega, up, down, share = x[at], x[at + 1], x[share_at - 1], x[share_at]
    shape, skew = 1 / x[share_at + 1], x[share_at + 2] if skewed else 1.0
    falls = negative_share(shape, skew) if asymmetric and skewed else 0.5
    a, b, beta = capped(up, down, share, 1 - falls, falls)

    e, variance, sigma = np.empty(n), np.empty(n + 1), np.empty(n + 1)
    symmetric, by_e, by_log_sigma = np.empty(n), np.empty(n), np.empty(n)
    recursions.arma(y, x, p, q, e)
    square = recursions.garch(e, omega, a, b, beta, variance, sigma)
    _, _, m, m_slope = student_constants(shape)
    unskew(e, sigma, m, skew, by_log_sigma, symmetric)
    value, by_shape = student_score(symmetric, shape, by_e)

    jacobian, by_m, by_skew = unskew_adjoint(e, symmetric, m, skew, by_log_sigma, by_e)
    gradient[at], by_a, by_b, by_beta = recursions.garch_adjoint(
        e, variance, by_log_sigma, a, b, beta, square, by_e
    )
    recursions.arma_adjoint(y, x, p, q, e, by_e, gradient)
    by_up, by_down, gradient[share_at], by_news = capped_adjoint(
        up, down, share, 1 - falls, falls, by_a, by_b, by_beta
    )
    gradient[share_at - 1] = by_down
    gradient[at + 1] = by_up if asymmetric else by_up + by_down
    by_inverse = -(shape**2) * (by_shape + by_m * m_slope)
    if asymmetric and skewed:
        by_falls = by_news * (down - up) / NEWS_STEP
        by_inverse += by_falls * (negative_share(1 / (1 / shape + NEWS_STEP), skew) - falls)
        by_skew += by_falls * (negative_share(shape, skew + NEWS_STEP) - falls)
    gradient[share_at + 1] = by_inverse
    if skewed:
        gradient[share_at + 2] = by_skew
    return value + jacobian
