"""The BB7 (Joe-Clayton) pair copula.

C = 1 - (1 - G)^(1/theta), G being Clayton(delta) at x = 1 - (1 - u)^theta and its like for v.

Tails 2^(-1/delta) below and 2 - 2^(1/theta) above.
"""

from copulavar.copulas.pairs.clayton import log_sum
from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.inversion import solve_logistic
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1mexp, log1p


def _logpdf(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Floats:
    log_x, log_y = log1mexp(theta * u.flipped.log), log1mexp(theta * v.flipped.log)
    log_g = log_sum(log_x, log_y, delta) * (-1 / delta)
    rest = -expm1(log_g)
    margins = (theta - 1) * (u.flipped.log + v.flipped.log) - (delta + 1) * (log_x + log_y)
    bracket = log((theta - 1) + (theta * delta + 1) * rest)
    return margins + bracket + (1 / theta - 2) * log(rest) + (1 + 2 * delta) * log_g


def _h(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Uniforms:
    log_b = theta * v.flipped.log
    log_y = log1mexp(log_b)
    log_g = log_sum(log1mexp(theta * u.flipped.log), log_y, delta) * (-1 / delta)
    outer = (1 / theta - 1) * (log1mexp(log_g) - log_b)
    return Uniforms(exp(outer + (1 + delta) * (log_g - log_y)))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float, delta: float) -> Uniforms:
    odds = 1 / expm1(-theta * v.flipped.log)
    d = solve_logistic(-w.log, -odds, -(1 + delta), 1 - 1 / theta)
    excess = exp(delta * log1p(odds)) * expm1(-delta * log1p(-odds * expm1(d)))
    return Uniforms(-expm1(log1mexp(log1p(excess) * (-1 / delta)) * (1 / theta)))


def _start(tau: float) -> tuple[float, ...]:
    return 1 + tau / (1 - tau), 1.2 * tau / (1 - tau)


FAMILY = Family(
    "bb7", ("theta", "delta"), (1.0, 0.01), (6.0, 25.0), True, _start, _logpdf, _h, _inverse_h
)
