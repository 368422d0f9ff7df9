"""The Clayton pair copula.

C = (u^-theta + v^-theta - 1)^(-1/theta): tau = theta / (theta + 2), lower tail 2^(-1/theta).
"""

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log1p


def log_sum(log_u: Floats, log_v: Floats, theta: Value) -> Floats:
    """Return log(u^-theta + v^-theta - 1)."""
    return log1p(expm1(-theta * log_u) + expm1(-theta * log_v))


def _logpdf(u: Uniforms, v: Uniforms, theta: Value) -> Floats:
    total = log_sum(u.log, v.log, theta)
    return np.log1p(theta) - (1 + theta) * (u.log + v.log) - (2 + 1 / theta) * total


def _h(u: Uniforms, v: Uniforms, theta: Value) -> Uniforms:
    return Uniforms(exp(-(1 + 1 / theta) * log1p(expm1(-theta * u.log) * exp(theta * v.log))))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float) -> Uniforms:
    excess = exp(-theta * v.log) * expm1(-theta / (1 + theta) * w.log)
    return Uniforms(exp(log1p(excess) * (-1 / theta)))


def _start(tau: float) -> tuple[float, ...]:
    return (2 * tau / (1 - tau),)


FAMILY = Family("clayton", ("theta",), (1e-6,), (28.0,), True, _start, _logpdf, _h, _inverse_h)
