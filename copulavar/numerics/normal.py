"""The normal distribution function and quantile from tables, good to about 1e-11."""

import math
from functools import cache

import numpy as np
from scipy import special

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import elementwise, from_bits, to_bits
from copulavar.numerics.jit import kernel, nothing, out_vector, vector
from copulavar.numerics.table import NODES, QuinticTable, cells_through, in_cell

# The quantile's cells are equal parts of each power of two, so a probability's bits name its cell.
_OCTAVES, _CELL_BITS = 128, 5
_REST_BITS = 52 - _CELL_BITS
_SMALLEST = 2.0 ** -(_OCTAVES + 1)
_FIRST_CELL = (int(np.float64(_SMALLEST).view(np.int64)) >> _REST_BITS) - 1
_ONE_BITS = int(np.float64(1.0).view(np.int64))


@cache
def _probabilities() -> QuinticTable:
    table = QuinticTable.of(special.ndtr, -24.0, 1 / 128, 33 * 128)
    table.cells[0], table.cells[-1, 1] = 0.0, 0.0
    return table


@cache
def _scores() -> Floats:
    parts = 1 + (np.arange(2**_CELL_BITS)[:, None] + NODES) / 2**_CELL_BITS
    lows = _SMALLEST * 2.0 ** np.arange(_OCTAVES)
    return cells_through(special.ndtri(lows[:, None, None] * parts)).ravel()


@kernel(nothing(vector, vector, out_vector))
def _quantile(flat: Floats, p: Floats, out: Floats) -> None:
    found, places = np.empty(len(p), np.int32), np.empty(len(p))
    for i in range(len(p)):
        tail = p[i] if p[i] < 0.5 else 1.0 - p[i]
        bits = to_bits(tail if tail > _SMALLEST else _SMALLEST)
        found[i] = (bits >> _REST_BITS) - _FIRST_CELL
        places[i] = from_bits(((bits & (2**_REST_BITS - 1)) << _CELL_BITS) | _ONE_BITS) - 1.0
    for i in range(len(p)):
        places[i] = in_cell(flat, found[i], places[i])
    for i in range(len(p)):
        out[i] = math.copysign(places[i], p[i] - 0.5) if 0.0 <= p[i] <= 1.0 else math.nan


def cdf(z: Floats) -> Floats:
    """Return the standard normal distribution function, which is taken as zero below -24."""
    return _probabilities()(z)


def quantile(p: Floats) -> Floats:
    """Return the normal score of p, for p between 1e-35 and 1 - 1e-16."""
    return elementwise(_quantile, p, _scores())


def to_scores_in_place(p: Floats) -> None:
    """Overwrite a contiguous vector of probabilities with their normal scores."""
    _quantile(_scores(), p, p)
