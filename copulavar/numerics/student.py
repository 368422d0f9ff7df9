"""Student's t quantile and distribution function by way of normal scores, good to about 1e-9.

With y = sign(x) sqrt(df log(1 + x^2 / df)), the normal score of x is nearly linear in y and smooth
in 1 / df. One Chebyshev expansion in 1 / df therefore gives the table for any df of 2 or more.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import elementwise, expm1, scalar_log1p
from copulavar.numerics.jit import kernel, matrix, nothing, out_vector, real, vector
from copulavar.numerics.table import cells_through, look_up, nodes_of

_SCORE_STEP, _Y_STEP = 1 / 20, 1 / 8
_SCORES, _YS = (nodes_of(0.0, step, round(9 / step)).ravel() for step in (_SCORE_STEP, _Y_STEP))
_ORDERS = 28


def _y_at_scores(df: Floats) -> Floats:
    x = special.stdtrit(df, special.ndtr(-_SCORES))
    return np.sqrt(df * np.log1p(x * x / df))


def _scores_at_y(df: Floats) -> Floats:
    return -special.ndtri(special.stdtr(df, -np.sqrt(df * np.expm1(_YS**2 / df))))


@cache
def _expansion(exact: Callable[[Floats], Floats]) -> Floats:
    nodes = chebyshev.chebpts1(_ORDERS)
    values = exact(4 / (nodes[:, None] + 1))
    coefficients = np.einsum("nk,ng->kg", chebyshev.chebvander(nodes, _ORDERS - 1), values)
    coefficients[0] /= 2
    return np.ascontiguousarray(coefficients * (2 / _ORDERS))


@kernel(nothing(matrix, real, out_vector))
def _add_series(expansion: Floats, x: float, out: Floats) -> None:
    even, odd = 1.0, x
    for k in range(0, len(expansion), 2):
        first, second = expansion[k], expansion[k + 1]
        for i in range(len(out)):
            out[i] += even * first[i] + odd * second[i]
        even = 2 * x * odd - even
        odd = 2 * x * even - odd


def _values(exact: Callable[[Floats], Floats], df: float) -> Floats:
    if df < 2:
        return exact(np.array([df]))
    expansion = _expansion(exact)
    values = np.zeros(expansion.shape[1])
    _add_series(expansion, 4 / df - 1, values)
    return values


@lru_cache(maxsize=256)
def _quantiles(df: float) -> Floats:
    y = _values(_y_at_scores, df)
    return cells_through(np.sqrt(df * expm1(y * y * (1 / df))))


@lru_cache(maxsize=256)
def _normal_scores(df: float) -> Floats:
    return cells_through(_values(_scores_at_y, df))


@kernel(nothing(matrix, vector, out_vector))
def _from_normal(cells: Floats, z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        out[i] = abs(z[i])
    look_up(cells, 0.0, _SCORE_STEP, out, out)
    for i in range(len(z)):
        out[i] = math.copysign(out[i], z[i])


@kernel(nothing(matrix, real, vector, out_vector))
def _to_normal(cells: Floats, df: float, x: Floats, out: Floats) -> None:
    per_df = 1 / df
    for i in range(len(x)):
        out[i] = scalar_log1p(x[i] * x[i] * per_df)
    for i in range(len(x)):
        out[i] = math.sqrt(df * out[i])
    look_up(cells, 0.0, _Y_STEP, out, out)
    for i in range(len(x)):
        out[i] = math.copysign(out[i], x[i])


def from_normal(z: Floats, df: float) -> Floats:
    """The t quantile at the probability whose normal score is z, which is within 9 of zero."""
    return elementwise(_from_normal, z, _quantiles(df))


def to_normal(x: Floats, df: float) -> Floats:
    """The normal score of the t distribution function at x."""
    return elementwise(_to_normal, x, _normal_scores(df), df)


def quantile(p: Floats, df: float) -> Floats:
    """The t quantile."""
    return from_normal(normal.quantile(p), df)


def cdf(x: Floats, df: float) -> Floats:
    """The t distribution function."""
    return normal.cdf(to_normal(x, df))
