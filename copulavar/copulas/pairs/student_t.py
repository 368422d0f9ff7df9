"""Student's t copula: tau = 2 asin(rho) / pi, equal dependence in both tails."""

import math

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics import student
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import log
from copulavar.numerics.jit import kernel, real, reals, vector
from copulavar.numerics.sums import dot, sum_of_logs

_STEP = 1e-7


def _constant(df: float) -> float:
    return math.lgamma(df / 2 + 1) + math.lgamma(df / 2) - 2 * math.lgamma((df + 1) / 2)


def _logpdf(u: Uniforms, v: Uniforms, rho: Value, df: float) -> Floats:
    x, y = u.t_quantile(df), v.t_quantile(df)
    rest = 1 - rho * rho
    residual = x - rho * y
    spread = 1 + y * y * (1 / df)
    joint = log(spread + residual * residual * (1 / (df * rest)))
    margins = log((1 + x * x * (1 / df)) * spread)
    return (df + 1) / 2 * margins - (df + 2) / 2 * joint + (_constant(df) - 0.5 * np.log(rest))


@kernel(reals(2)(vector, vector, real, real))
def _sums(x: Floats, y: Floats, rho: float, df: float) -> tuple[float, float]:
    """Return the log-likelihood, but for its constant, and its derivative in rho."""
    n, rest, per_df = len(x), 1 - rho * rho, 1 / df
    joint, margins, pull, slope = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    per_rest = 1 / rest
    for i in range(n):
        residual, spread = (x[i] - rho * y[i]) * per_rest, 1 + y[i] * y[i] * per_df
        joint[i] = spread + residual * residual * (rest * per_df)
        margins[i] = (1 + x[i] * x[i] * per_df) * spread
        pull[i], slope[i] = residual / joint[i], y[i] - rho * residual
    value = (df + 1) / 2 * sum_of_logs(margins) - (df + 2) / 2 * sum_of_logs(joint)
    by_rho = (df + 2) * per_df * dot(pull, slope) + n * rho * per_rest
    return value - 0.5 * n * math.log(rest), by_rho


def score(u: Uniforms, v: Uniforms, rho: float, inverse_df: float) -> tuple[float, Floats]:
    """Return the log-likelihood and its gradient in rho and, by a difference, in 1 / df."""

    def at(df: float) -> tuple[float, float]:
        value, by_rho = _sums(u.t_quantile(df), v.t_quantile(df), rho, df)
        return value + len(u.score) * _constant(df), by_rho

    value, by_rho = at(1 / inverse_df)
    return value, np.array([by_rho, (value - at(1 / (inverse_df - _STEP))[0]) / _STEP])


def _conditional_scale(y: Floats, rho: Value, df: float) -> Floats:
    return np.sqrt((df + y * y) * ((1 - rho * rho) / (df + 1)))


def _h(u: Uniforms, v: Uniforms, rho: Value, df: float) -> Uniforms:
    x, y = u.t_quantile(df), v.t_quantile(df)
    return Uniforms(score=student.to_normal((x - rho * y) / _conditional_scale(y, rho, df), df + 1))


def _inverse_h(w: Uniforms, v: Uniforms, rho: float, df: float) -> Uniforms:
    y = v.t_quantile(df)
    x = w.t_quantile(df + 1) * _conditional_scale(y, rho, df) + rho * y
    return Uniforms(score=student.to_normal(x, df))


def _start(tau: float) -> tuple[float, ...]:
    return math.sin(math.pi * tau / 2), 7.0


FAMILY = Family(
    "t", ("rho", "df"), (-0.99999, 2.0), (0.99999, 50.0), False, _start, _logpdf, _h, _inverse_h
)
