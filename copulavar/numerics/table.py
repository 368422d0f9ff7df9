"""Smooth functions as a quintic in each of many small cells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import elementwise
from copulavar.numerics.jit import (
    inline,
    kernel,
    matrix,
    nothing,
    out_matrix,
    out_vector,
    real,
    vector,
)

# Chebyshev's extreme points include a cell's ends, so neighbouring quintics meet.
NODES = (1 - np.cos(np.arange(6) * np.pi / 5)) / 2
_TO_POWERS = np.linalg.inv(NODES[1:, None] ** np.arange(1, 6))
_FAR = 1e150


@kernel(nothing(vector, out_matrix))
def _fit(values: Floats, cells: Floats) -> None:
    for i in range(len(cells) - 2):
        cell, first = cells[i + 1], values[6 * i]
        cell[0] = first
        for power in range(5):
            total = 0.0
            for node in range(5):
                total += _TO_POWERS[power, node] * (values[6 * i + node + 1] - first)
            cell[power + 1] = total
    for power in range(6):
        cells[0, power] = cells[-1, power] = 0.0
    cells[0, 0], cells[0, 1] = values[0] - cells[1, 1], cells[1, 1]
    cells[-1, 0], cells[-1, 1] = values[-1], values[-1] - values[-6]


def cells_through(values: Floats) -> Floats:
    """Return the coefficients (cells + 2, 6) of quintics through each cell's values at NODES.

    The outer two are straight lines, for beyond the ends.
    """
    cells = np.empty((values.size // 6 + 2, 6))
    _fit(values.ravel(), cells)
    return cells


@inline
def in_cell(flat: Floats, cell: int, t: float) -> float:
    """Return one cell's quintic at the position t within it, from flattened coefficients."""
    at = np.uint64(cell) * np.uint64(6)
    high = flat[at + np.uint64(3)] + t * (flat[at + np.uint64(4)] + t * flat[at + np.uint64(5)])
    return flat[at] + t * (flat[at + np.uint64(1)] + t * (flat[at + np.uint64(2)] + t * high))


@kernel(nothing(matrix, real, real, vector, out_vector))
def look_up(cells: Floats, start: float, step: float, x: Floats, out: Floats) -> None:
    """Fill `out` with the tabulated function at x.

    The cells are found first, as that part vectorises, unless `out` is `x`.
    """
    flat, found = cells.ravel(), np.empty(len(x), np.int32)
    last, per_step = len(cells) - 1.0, 1.0 / step
    for i in range(len(x)):
        wanted = (x[i] - start) * per_step + 1.0
        wanted = _FAR if wanted > _FAR else wanted
        wanted = -_FAR if wanted < -_FAR else wanted
        position = wanted if wanted > 0.0 else 0.0
        position = np.floor(position if position < last else last)
        found[i], out[i] = np.int32(position), wanted - position
    for i in range(len(x)):
        out[i] = in_cell(flat, found[i], out[i])


def nodes_of(start: float, step: float, count: int) -> Floats:
    """Return the points (count, 6) at which a table needs its function's values."""
    return start + step * (np.arange(count)[:, None] + NODES)


class QuinticTable(NamedTuple):
    """A smooth function tabulated as piecewise quintics, and linear beyond the ends.

    Its cells are `step` wide, from `start` on.
    """

    cells: Floats
    start: float
    step: float

    @classmethod
    def of(
        cls, function: Callable[[Floats], Floats], start: float, step: float, count: int
    ) -> "QuinticTable":
        """Tabulate `function` over `count` cells."""
        return cls(cells_through(function(nodes_of(start, step, count))), start, step)

    def __call__(self, x: Floats) -> Floats:
        """Return the tabulated function at each of `x`."""
        return elementwise(look_up, x, *self)
