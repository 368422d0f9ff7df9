"""The BB6 (Joe-Gumbel) pair copula.

C = 1 - (1 - exp(-(x^delta + y^delta)^(1/delta)))^(1/theta) with x = -log(1 - (1 - u)^theta).

The upper tail has dependence 2 - 2^(1/(theta delta)).
"""

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.gumbel import log_norm, other_leg
from copulavar.copulas.pairs.inversion import solve_exponential
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1mexp, log1p


def _generator(u: Uniforms, theta: Value) -> Floats:
    return -log1mexp(theta * u.flipped.log)


def _logpdf(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Floats:
    x, y = _generator(u, theta), _generator(v, theta)
    log_x, log_y = log(x), log(y)
    log_a = log_norm(log_x, log_y, delta)
    a = exp(log_a)
    rest = -expm1(-a)
    bracket = log((theta - 1) + rest + theta * (delta - 1) * rest / a)
    margins = (theta - 1) * (u.flipped.log + v.flipped.log) + x + y
    powers = (delta - 1) * (log_x + log_y - 2 * log_a)
    return bracket + margins + powers - a + (1 / theta - 2) * log(rest)


def _h(u: Uniforms, v: Uniforms, theta: Value, delta: Value) -> Uniforms:
    y = _generator(v, theta)
    log_y = log(y)
    log_a = log_norm(log(_generator(u, theta)), log_y, delta)
    a = exp(log_a)
    outer = (1 / theta - 1) * (log1mexp(-a) - theta * v.flipped.log)
    return Uniforms(exp(y - a + outer + (delta - 1) * (log_y - log_a)))


def _inverse_h(w: Uniforms, v: Uniforms, theta: float, delta: float) -> Uniforms:
    # Newton's method on a convex equation in d = log(a / y), from an upper bound on its root.
    c, y, share = -w.log, _generator(v, theta), 1 - 1 / theta
    odds = 1 / expm1(y)
    d = solve_exponential(c, y, delta - 1)
    d = np.minimum(d, c / (y + share * y * odds + (delta - 1)))
    for _ in range(60):
        gap = y * expm1(d)
        fall = expm1(-gap)
        grown = -odds * fall
        slope = (y + gap) * (1 + share * odds * (1 + fall) / (1 + grown)) + (delta - 1)
        step = (gap + share * log1p(grown) + (delta - 1) * d - c) / slope
        d -= step
        if not (step > 1e-6 * d).any():
            break
    return Uniforms(-expm1(log1mexp(-other_leg(y, d, delta)) * (1 / theta)))


def _start(tau: float) -> tuple[float, ...]:
    return 1 + 0.3 * tau, (1 - tau) ** -0.85


FAMILY = Family(
    "bb6", ("theta", "delta"), (1.0, 1.0), (6.0, 8.0), True, _start, _logpdf, _h, _inverse_h
)
