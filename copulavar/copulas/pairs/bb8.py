"""The BB8 (Joe-Frank) pair copula.

C = (1 - (1 - x y / eta)^(1/theta)) / delta with x = 1 - (1 - delta u)^theta.

eta is x at u = 1. There is no tail dependence unless delta = 1, which is Joe's copula.
"""

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.joe import odds_of_a
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1p


def _log_base(u: Uniforms, delta: Value) -> Floats:
    return log1p(-delta * u.value)


def _total(a: Floats, b: Floats, corner: Value) -> Floats:
    """Return 1 - x y / eta as a sum of positive terms; a = 1 - x, b = 1 - y, corner = 1 - eta."""
    return b + (1 - b) * np.maximum(a - corner, 0.0) * (1 / (1 - corner))


def _logpdf(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Floats:
    base_u, base_v, corner = _log_base(u, delta), _log_base(v, delta), (1 - delta) ** theta
    total = _total(exp(theta * base_u), exp(theta * base_v), corner)
    margins = (theta - 1) * (base_u + base_v) + np.log(delta / (1 - corner))
    return margins + (1 / theta - 2) * log(total) + log(total + (theta - 1))


def _h(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Uniforms:
    log_a, log_b = theta * _log_base(u, delta), theta * _log_base(v, delta)
    corner = (1 - delta) ** theta
    ratio = log(_total(exp(log_a), exp(log_b), corner)) - log_b
    return Uniforms(expm1(log_a) * (1 / (corner - 1)) * exp((1 / theta - 1) * ratio))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float, delta: float) -> Uniforms:
    odds = odds_of_a(w, exp(theta * _log_base(v, delta)), theta)
    corner = (1 - delta) ** theta
    minus_log_a = log1p((1 - corner) / (corner + odds))
    return Uniforms(expm1(minus_log_a * (-1 / theta)) * (-1 / delta))


def _start(tau: float) -> tuple[float, ...]:
    return 1 + 3.5 * tau / (1 - tau), 0.75


FAMILY = Family(
    "bb8", ("theta", "delta"), (1.0, 1e-4), (8.0, 1.0), True, _start, _logpdf, _h, _inverse_h
)
