"""Student's t quantile and distribution function by way of normal scores, good to about 1e-9.

With y = sign(x) sqrt(df log(1 + x^2 / df)), the normal score of x is nearly linear in y and smooth
in 1 / df. One Chebyshev expansion in 1 / df therefore gives the table for any df of 2 or more.
Shorter expansions of the tables' own coefficients, over stretches of 1 / df, give them quickly.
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
_ORDERS, _STRETCHES, _SHORT_ORDERS = 28, 32, 8


def _y_at_scores(df: Floats) -> Floats:
    x = special.stdtrit(df, special.ndtr(-_SCORES))
    return np.sqrt(df * np.log1p(x * x / df))


def _scores_at_y(df: Floats) -> Floats:
    return -special.ndtri(special.stdtr(df, -np.sqrt(df * np.expm1(_YS**2 / df))))


def _series(function: Callable[[Floats], Floats], orders: int) -> Floats:
    """Return the Chebyshev coefficients (orders, values) of a function from (n,) to (n, values)."""
    nodes = chebyshev.chebpts1(orders)
    coefficients = np.einsum("nk,ng->kg", chebyshev.chebvander(nodes, orders - 1), function(nodes))
    coefficients[0] /= 2
    return np.ascontiguousarray(coefficients * (2 / orders))


@cache
def _expansion(exact: Callable[[Floats], Floats]) -> Floats:
    return _series(lambda nodes: exact(4 / (nodes[:, None] + 1)), _ORDERS)


@kernel(nothing(matrix, real, out_vector))
def _add_series(expansion: Floats, x: float, out: Floats) -> None:
    even, odd = 1.0, x
    for k in range(0, len(expansion), 2):
        first, second = expansion[k], expansion[k + 1]
        for i in range(len(out)):
            out[i] += even * first[i] + odd * second[i]
        even = 2 * x * odd - even
        odd = 2 * x * even - odd


def _sum(series: Floats, x: float) -> Floats:
    _add_series(series, x, values := np.zeros(series.shape[1]))
    return values


def _slow_cells(exact: Callable[[Floats], Floats], df: float) -> Floats:
    values = exact(np.array([df])) if df < 2 else _sum(_expansion(exact), 4 / df - 1)
    return cells_through(np.sqrt(df * expm1(values**2 / df)) if exact is _y_at_scores else values)


@cache
def _stretch(exact: Callable[[Floats], Floats], number: int) -> Floats:
    def cells(nodes: Floats) -> Floats:
        dfs = 2 * _STRETCHES / (number + (nodes + 1) / 2)
        return np.array([_slow_cells(exact, df).ravel() for df in dfs])

    return _series(cells, _SHORT_ORDERS)


@lru_cache(maxsize=32)
def _cells(exact: Callable[[Floats], Floats], df: float) -> Floats:
    if df < 2:
        return _slow_cells(exact, df)
    place = 2 * _STRETCHES / df
    number = min(int(place), _STRETCHES - 1)
    return _sum(_stretch(exact, number), 2 * (place - number) - 1).reshape(-1, 6)


@kernel(nothing(matrix, vector, out_vector))
def _from_normal(cells: Floats, z: Floats, out: Floats) -> None:
    sizes = np.empty(len(z))
    for i in range(len(z)):
        sizes[i] = abs(z[i])
    look_up(cells, 0.0, _SCORE_STEP, sizes, out)
    for i in range(len(z)):
        out[i] = math.copysign(out[i], z[i])


@kernel(nothing(matrix, real, vector, out_vector))
def _to_normal(cells: Floats, df: float, x: Floats, out: Floats) -> None:
    per_df, y = 1 / df, np.empty(len(x))
    for i in range(len(x)):
        y[i] = scalar_log1p(x[i] * x[i] * per_df)
    for i in range(len(x)):
        y[i] = math.sqrt(df * y[i])
    look_up(cells, 0.0, _Y_STEP, y, out)
    for i in range(len(x)):
        out[i] = math.copysign(out[i], x[i])


def from_normal(z: Floats, df: float) -> Floats:
    """Return the t quantile at the probability whose normal score is z, for |z| up to 9."""
    return elementwise(_from_normal, z, _cells(_y_at_scores, df))


def to_normal(x: Floats, df: float) -> Floats:
    """Return the normal score of the t distribution function at x."""
    return elementwise(_to_normal, x, _cells(_scores_at_y, df), df)


def quantile(p: Floats, df: float) -> Floats:
    """Return the quantiles of Student's t, which is not scaled to unit variance."""
    return from_normal(normal.quantile(p), df)


def cdf(x: Floats, df: float) -> Floats:
    """Return the distribution function of Student's t, which is not scaled to unit variance."""
    return normal.cdf(to_normal(x, df))
