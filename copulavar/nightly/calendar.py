"""The closes on which a ledger's forecasts are judged.

The grid follows what is held, so a trade can change it: a book of shares and a coin that sells the
shares gains its weekends, and one that buys them loses those. A forecast keeps the period that it
was made for.
"""

import numpy as np
import pandas as pd

from copulavar.market.timeline import as_days
from copulavar.market.trading_days import open_weekdays, weekdays
from copulavar.nightly.holdings import HOLDINGS, Archive
from copulavar.numerics.arrays import Dates, Floats
from copulavar.study.study import Study


class LedgerCalendar:
    """Today's grid, amended where it departs from the periods of a ledger's one-day forecasts.

    `passed_over` are the dates on today's grid that lie inside such a period.
    """

    def __init__(self, ledger: pd.DataFrame, study: Study, archive: Archive) -> None:
        close_dates, market = study.history.close_dates, study.market
        grid = close_dates[close_dates <= as_days(market.grid_end)]
        self._dates = as_days(market.own_moves.index)
        self._moves = market.own_moves.to_numpy(float)
        rows = ledger[ledger["horizon"] == 1].drop_duplicates(["cutoff", *HOLDINGS])
        starts, ends = as_days(rows["cutoff"]), as_days(rows["settled_date"].fillna(rows["date"]))

        # A forecast for a usual weekday that proved a holiday runs on to the next close.
        is_kept = rows["settled_date"].notna().to_numpy() | ~open_weekdays(grid)[weekdays(ends)]
        former = np.intersect1d(ends[is_kept], self._dates)

        inside = [grid[:0]]
        firsts, stops = grid.searchsorted(starts, "right"), grid.searchsorted(ends)
        for row in np.flatnonzero((firsts < stops) & (starts >= grid[0])):
            if held := archive.held(*rows[HOLDINGS].iloc[row]):
                days = grid[firsts[row] : stops[row]]
                # A day that now has all the book's prices was missing from the files.
                inside.append(days[~self._all_priced(days, held.columns)])
        self.passed_over = np.unique(np.concatenate(inside))
        self.closes = np.setdiff1d(np.union1d(grid, former), self.passed_over)
        self._own_ends = {
            start: end for start, end in zip(starts, ends, strict=True) if end in self.passed_over
        }

    def _all_priced(self, days: Dates, columns: tuple[int, ...]) -> np.ndarray:
        rows = self._dates.searchsorted(days).clip(max=len(self._dates) - 1)
        has_moves = ~np.isnan(self._moves[np.ix_(rows, np.array(columns, int))]).any(axis=1)
        return has_moves & (self._dates[rows] == days)

    def period(self, cutoff: np.datetime64, horizon: int) -> Dates | None:
        """Return the closes of a forecast's period, or None while it is not over."""
        closes = self.closes[self.closes.searchsorted(cutoff, "right") :][:horizon]
        if cutoff in self._own_ends:
            closes = np.union1d(closes, self._own_ends[cutoff])[:horizon]
        return closes if len(closes) == horizon else None

    def moves(self, cutoff: np.datetime64, closes: Dates, columns: tuple[int, ...]) -> Floats:
        """Return some factors' moves up to each of a period's closes from the one before."""
        rows = slice(*self._dates.searchsorted([cutoff, closes[-1]], "right"))
        moves = np.zeros((len(closes), len(columns)))
        own = np.nan_to_num(self._moves[rows][:, np.array(columns, int)])
        np.add.at(moves, closes.searchsorted(self._dates[rows]), own)
        return moves
