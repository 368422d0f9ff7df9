"""The series that a margin is fitted to, on its own sessions or on the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.forecasters.reopening import break_kinds
from copulavar.market.history import History, OwnSeries
from copulavar.numerics.arrays import Dates, Floats, Ints


@dataclass(frozen=True)
class Series:
    """One factor's sessions, as its margin is fitted to them.

    `returns` are the log returns divided by `scales`. `exogenous` is as in OwnSeries.
    """

    dates: Dates
    returns: Floats
    scales: Floats
    exogenous: Floats
    grid: Dates

    @cached_property
    def rows(self) -> Ints:
        """Return the grid's row that each session falls in."""
        if self.dates.tobytes() == self.grid.tobytes():
            return np.arange(len(self.grid))
        return self.grid.view(np.int64).searchsorted(self.dates.view(np.int64))


def series_of(clock: str, window: History, asset: int, reopening: Sequence[float]) -> Series:
    """Return an asset's series on the `grid` clock or its `own`, with its reopening scales."""
    own, grid = window.own[asset], window.dates
    if clock == "grid":
        moves = window.returns[:, asset].copy()
        return Series(grid, moves, np.ones(len(grid)), _exogenous_on_grid(own, grid), grid)
    scales = np.array(reopening)[break_kinds(own.gaps)]
    return Series(own.dates, own.returns / scales, scales, own.exogenous, grid)


def _exogenous_on_grid(own: OwnSeries, grid: Dates) -> Floats:
    if not len(own.exogenous):
        return own.exogenous
    rows, found = grid.searchsorted(own.dates), np.full((len(grid), 2), np.nan)
    found[rows, 0] = np.sqrt(np.bincount(rows, own.exogenous[:, 0] ** 2))[rows]
    found[:, 1] = np.append(np.nan, own.exogenous[:, 1])[own.dates.searchsorted(grid, "right")]
    return found
