"""The Gumbel pair copula.

C = exp(-(x^theta + y^theta)^(1/theta)) with x = -log u, y = -log v.

tau = 1 - 1/theta; the upper tail has dependence 2 - 2^(1/theta).
"""

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.inversion import solve_exponential
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, logaddexp


def log_norm(log_x: Floats, log_y: Floats, power: Value) -> Floats:
    """Return log (x^power + y^power)^(1/power)."""
    return logaddexp(power * log_x, power * log_y) * (1 / power)


def other_leg(y: Floats, log_ratio: Floats, power: float) -> Floats:
    """Return the x for which (x^power + y^power)^(1/power) = y exp(log_ratio)."""
    return y * exp(log_ratio + log(-expm1(-power * log_ratio)) * (1 / power))


def _logpdf(u: Uniforms, v: Uniforms, theta: Value) -> Floats:
    log_a = log_norm(u.log_log, v.log_log, theta)
    a = exp(log_a)
    margins = (theta - 1) * (u.log_log + v.log_log) - (u.log + v.log)
    return margins - a + (1 - 2 * theta) * log_a + log(a + (theta - 1))


def _h(u: Uniforms, v: Uniforms, theta: Value) -> Uniforms:
    log_a = log_norm(u.log_log, v.log_log, theta)
    return Uniforms(exp((theta - 1) * (v.log_log - log_a) - v.log - exp(log_a)))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float) -> Uniforms:
    y = -v.log
    return Uniforms(exp(-other_leg(y, solve_exponential(-w.log, y, theta - 1), theta)))


def _start(tau: float) -> tuple[float, ...]:
    return (1 / (1 - tau),)


FAMILY = Family("gumbel", ("theta",), (1.0,), (50.0,), True, _start, _logpdf, _h, _inverse_h)
