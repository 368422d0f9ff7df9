"""From prices on each market's own days to returns on one grid of dates."""

import numpy as np
import pandas as pd

from copulavar.market.settings import Calendar
from copulavar.numerics.arrays import DAY
from copulavar.reader.findings import Findings
from copulavar.wording import counted

# From the Thursday before Easter to a month's end on the Monday.
_FURTHEST_STAMP = 4


def weekdays_between(first: pd.Timestamp, last: pd.Timestamp) -> int:
    """The number of weekdays after `first`, up to and including `last`."""
    return int(np.busday_count(np.datetime64(first, "D") + DAY, np.datetime64(last, "D") + DAY))


def is_sparse(dates: pd.DatetimeIndex) -> bool:
    """Whether they are weekly or further apart."""
    return len(dates) > 3 and dates.to_series().diff().median() > pd.Timedelta(days=_FURTHEST_STAMP)


def on_shared_dates(prices: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Weekly or monthly series that date one period a few days apart get the latest of them."""
    days = prices.index.to_numpy().astype("datetime64[D]").view(np.int64)
    priced = prices.notna().to_numpy()
    steps = (np.diff(days[column]) for column in priced.T)
    spacing = min((np.median(each) for each in steps if len(each) > 2), default=1)
    reach = min(spacing // 3, _FURTHEST_STAMP) if spacing > 4 else 0
    moved = np.arange(len(days))
    for row in np.flatnonzero(np.diff(days) <= reach)[::-1]:
        last = moved[row + 1]
        if days[last] - days[row] <= reach and priced[row : last + 1].sum(axis=0).max() == 1:
            moved[row] = last
    if not len(early := np.flatnonzero(moved != np.arange(len(days)))):
        return prices
    dates = prices.index
    findings.warnings.append(
        f"The series are dated up to {counted((days[moved] - days).max(), 'day')} apart in "
        f"{counted(len(set(moved[early])), 'period')} (first: {dates[early[0]]:%Y-%m-%d} and "
        f"{dates[moved[early[0]]]:%Y-%m-%d}). Each period's prices are joined on its last date."
    )
    return prices.groupby(dates[moved]).first()


def grid_dates(priced: pd.DataFrame, votes: pd.DataFrame, calendar: Calendar) -> pd.DatetimeIndex:
    """The calendar's dates. Both are (dates, series): which have a price, and their say."""
    dates = priced.index
    if calendar == "weekdays":
        days = pd.date_range(dates[0], dates[-1], name="date", unit=dates.unit)
        return days[days.day_of_week < 5]
    share = {"union": 0.0, "majority": 0.5, "common": 1.0}[calendar]
    cast = (priced * votes).sum(axis=1)
    return dates[(cast > 0) & (cast >= share * votes.sum(axis=1) - 1e-9)]


def own_moves(prices: pd.DataFrame, absolute: list[str]) -> pd.DataFrame:
    """Each series' log or absolute change since its own previous price; NaN where it has none."""
    before = prices.ffill().shift()
    with np.errstate(all="ignore"):
        moves = np.log(prices / before)
    moves[absolute] = prices[absolute] - before[absolute]
    return moves


def sum_onto_grid(own_returns: pd.DataFrame, grid: pd.DatetimeIndex) -> pd.DataFrame:
    """Sums each own return into the first grid date on or after it. None may follow the grid."""
    sums = np.zeros((len(grid), own_returns.shape[1]))
    np.add.at(sums, grid.searchsorted(own_returns.index), own_returns.fillna(0.0).to_numpy())
    return pd.DataFrame(sums, index=grid, columns=own_returns.columns)
