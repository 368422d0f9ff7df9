"""The Frank pair copula.

C = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta: no tail dependence.
"""

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1p


def _nonzero(theta: Value) -> Value:
    return theta + 2e-10 * (theta * theta < 1e-20)


def _denominator(u: Uniforms, v: Uniforms, theta: Value) -> Floats:
    """Return expm1(-theta) + expm1(-theta u) expm1(-theta v).

    It is written as two terms of one sign, as the textbook form cancels at large theta.
    """
    first = exp(-theta * u.value) * expm1(-theta * v.value)
    return first + exp(-theta * v.value) * expm1(-theta * v.flipped.value)


def _logpdf(u: Uniforms, v: Uniforms, theta: Value) -> Floats:
    theta = _nonzero(theta)
    denominator = _denominator(u, v, theta)
    ratio = -theta * np.expm1(-theta) / (denominator * denominator)
    return log(ratio) - theta * (u.value + v.value)


def _h(u: Uniforms, v: Uniforms, theta: Value) -> Uniforms:
    theta = _nonzero(theta)
    return Uniforms(exp(-theta * v.value) * expm1(-theta * u.value) / _denominator(u, v, theta))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float) -> Uniforms:
    theta = float(_nonzero(theta))
    rest = w.flipped.value * exp(-theta * v.value)
    # Either way log1p gets a positive argument, so nothing cancels.
    if theta > 0:
        excess = -np.expm1(-theta) * w.value / (np.exp(-theta) * w.value + rest)
    else:
        excess = np.expm1(-theta) * w.value / (w.value + rest)
    return Uniforms(log1p(excess) * (1 / abs(theta)))


def _start(tau: float) -> tuple[float, ...]:
    return (9 * tau / (1 - tau * tau) ** 0.8,)


FAMILY = Family("frank", ("theta",), (-35.0,), (35.0,), False, _start, _logpdf, _h, _inverse_h)
