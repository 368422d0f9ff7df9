"""The closes on which a ledger's forecasts are judged.

The grid follows what is held, so a trade can change it: a book of shares and a coin that sells the
shares gains its weekends, and one that buys them loses those. The ledger's past keeps the calendar
that it had, and each forecast the period that it was made for.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from copulavar.market.timeline import as_days
from copulavar.market.trading_days import WIDEST_DAILY_SPACING, weekdays
from copulavar.numerics.arrays import DAY, Bools, Dates
from copulavar.study.study import Study

# So many closes show a trading week.
_WEEK_SHOWN_BY = 10


def stored_closes(closes: Dates) -> str:
    """Return a period's closes as the ledger's column has them."""
    return " ".join(map(str, closes))


def _strictly_inside(days: Dates, starts: Dates, ends: Dates) -> Bools:
    """Mark the ascending days that lie within any of the periods, but at neither end."""
    edges = np.zeros(len(days) + 1, int)
    firsts, stops = days.searchsorted(starts, "right"), days.searchsorted(ends)
    np.add.at(edges, firsts[firsts < stops], 1)
    np.add.at(edges, stops[firsts < stops], -1)
    return edges.cumsum()[:-1] > 0


class LedgerCalendar:
    """The closes of a ledger's settled one-day forecasts, and elsewhere those of tonight's grid.

    `rows` are the forecasts in force.
    """

    def __init__(self, rows: pd.DataFrame, study: Study) -> None:
        close_dates, market = study.history.close_dates, study.market
        self._rows, self._market = rows, market
        self._grid = close_dates[close_dates <= as_days(market.grid_end)]
        self._dates = as_days(market.own_moves.index)
        one_day = rows[rows["horizon"] == 1]
        self._starts = as_days(one_day["cutoff"])
        self._ends = as_days(one_day["settled_date"].fillna(one_day["date"]))
        is_settled = one_day["settled_date"].notna().to_numpy()
        starts, ends = self._starts[is_settled], self._ends[is_settled]
        new = self._grid[~_strictly_inside(self._grid, starts, ends)]
        self.closes = np.union1d(ends[ends <= close_dates[-1]], new)

    def is_passed_over(self, days: Dates) -> Bools:
        """Mark the ascending days that lie inside a one-day period, so were no closes then."""
        return _strictly_inside(days, self._starts, self._ends) & ~np.isin(days, self._ends)

    def period(self, cutoff: np.datetime64, horizon: int, held: Sequence[str]) -> Dates | None:
        """Return the closes of a forecast's period, or None while it is not over.

        They are the ledger's closes in the forecast's own trading week. A day on which everything
        `held` has a price counts too, if it was expected or is on tonight's grid.
        """
        expected, reach = self._expected(cutoff), cutoff + (7 * horizon + 60) * DAY
        closes = self.closes[self.closes > cutoff]
        if np.median(np.diff(expected, prepend=cutoff)) <= WIDEST_DAILY_SPACING * DAY:
            others = np.union1d(expected, self._grid[(self._grid > cutoff) & (self._grid <= reach)])
            closes = np.union1d(closes, others[self._all_priced(others, held)])
            closes = closes[np.isin(weekdays(closes), weekdays(expected))]
        return closes[:horizon] if len(closes) >= horizon else None

    def _expected(self, cutoff: np.datetime64) -> Dates:
        """Return the closes that were expected after a cutoff, over its longest horizon.

        The first ledgers stored only the next, so there the closes before it show the week.
        """
        rows = self._rows[self._rows["cutoff"] == cutoff]
        expected = as_days(max(rows["closes"], key=len).split())
        if len(expected) and expected[0] > cutoff:
            return expected if len(expected) >= _WEEK_SHOWN_BY else self._with_week(expected)
        return self._with_week(as_days(rows["date"].iloc[:1]))

    def _with_week(self, expected: Dates) -> Dates:
        """Continue some closes with those of the two weeks before, two weeks on."""
        first, weeks = expected[0], 14 * DAY
        before = self.closes[(self.closes > first - weeks) & (self.closes <= first)]
        return np.union1d(expected, before + weeks)

    def _all_priced(self, days: Dates, held: Sequence[str]) -> Bools:
        rows = self._dates.searchsorted(days).clip(max=len(self._dates) - 1)
        has_moves = self._market.own_moves.iloc[rows][list(held)].notna().all(axis=1).to_numpy()
        return has_moves & (self._dates[rows] == days) & (days <= as_days(self._market.data_end))
