"""The BB1 (Clayton-Gumbel) pair copula.

C = (1 + (x^delta + y^delta)^(1/delta))^(-1/theta) with x = u^-theta - 1, y = v^-theta - 1.

tau = 1 - 2 / (delta (theta + 2)); tails 2^(-1/(theta delta)) below and 2 - 2^(1/delta) above.
"""

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.gumbel import log_norm, other_leg
from copulavar.copulas.pairs.inversion import solve_logistic
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1p


def _logpdf(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Floats:
    log_x, log_y = log(expm1(-theta * u.log)), log(expm1(-theta * v.log))
    log_a = log_norm(log_x, log_y, delta)
    a = exp(log_a)
    margins = (delta - 1) * (log_x + log_y) - (theta + 1) * (u.log + v.log)
    bracket = log(theta * (delta - 1) + (theta * delta + 1) * a)
    return margins + bracket + (1 - 2 * delta) * log_a - (1 / theta + 2) * log1p(a)


def _h(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Uniforms:
    log_y = log(expm1(-theta * v.log))
    log_a = log_norm(log(expm1(-theta * u.log)), log_y, delta)
    outer = (1 + 1 / theta) * (log1p(exp(log_a)) + theta * v.log)
    return Uniforms(exp((delta - 1) * (log_y - log_a) - outer))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float, delta: float) -> Uniforms:
    y = expm1(-theta * v.log)
    log_ratio = solve_logistic(-w.log, y / (1 + y), 1 + 1 / theta, delta - 1)
    return Uniforms(exp(log1p(other_leg(y, log_ratio, delta)) * (-1 / theta)))


def _start(tau: float) -> tuple[float, ...]:
    delta = (1 - tau) ** -0.6
    return 2 / (delta * (1 - tau)) - 2, delta


FAMILY = Family(
    "bb1", ("theta", "delta"), (1e-6, 1.0), (7.0, 7.0), True, _start, _logpdf, _h, _inverse_h
)
