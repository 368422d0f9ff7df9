"""The Joe pair copula.

C = 1 - (a + b - a b)^(1/theta) with a = (1 - u)^theta, b = (1 - v)^theta.

The upper tail has dependence 2 - 2^(1/theta).
"""

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.inversion import solve_logistic
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1p


def odds_of_a(w: Uniforms, b: Floats, theta: float) -> Floats:
    """Return a / (1 - a) at the point where the h-function equals w."""
    return b * expm1(solve_logistic(-w.log, b, 1 / theta, 1 - 1 / theta))


def _logpdf(u: Uniforms, v: Uniforms, theta: Value) -> Floats:
    a, b = exp(theta * u.flipped.log), exp(theta * v.flipped.log)
    total = a + b - a * b
    margins = (theta - 1) * (u.flipped.log + v.flipped.log)
    return (1 / theta - 2) * log(total) + margins + log(total + (theta - 1))


def _h(u: Uniforms, v: Uniforms, theta: Value) -> Uniforms:
    log_a = theta * u.flipped.log
    ratio = log1p(exp(log_a) * expm1(-theta * v.flipped.log))
    return Uniforms(-expm1(log_a) * exp((1 / theta - 1) * ratio))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float) -> Uniforms:
    odds = np.maximum(odds_of_a(w, exp(theta * v.flipped.log), theta), 1e-305)
    return Uniforms(-expm1(log1p(1 / odds) * (-1 / theta)))


def _start(tau: float) -> tuple[float, ...]:
    return (1 + 1.8 * tau / (1 - tau),)


FAMILY = Family("joe", ("theta",), (1.0,), (30.0,), True, _start, _logpdf, _h, _inverse_h)
