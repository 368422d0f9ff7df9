"""From prices on each market's own days to returns on one grid of dates."""

import numpy as np
import pandas as pd

from copulavar.market.settings import Calendar
from copulavar.market.trading_days import QUORUM, WIDEST_DAILY_SPACING
from copulavar.numerics.arrays import DAY
from copulavar.reader.findings import Findings
from copulavar.wording import counted

# From the Thursday before Easter to a month's end on the Monday.
_FURTHEST_STAMP = 4


def weekdays_between(first: pd.Timestamp, last: pd.Timestamp) -> int:
    """Return the number of weekdays after `first`, up to and including `last`."""
    return int(np.busday_count(np.datetime64(first, "D") + DAY, np.datetime64(last, "D") + DAY))


def sparse_spacing(prices: pd.DataFrame) -> float | None:
    """Return the days between the most frequent series' prices, if it is weekly or slower."""
    days = prices.index.to_numpy("datetime64[D]").view(np.int64)
    steps = (np.diff(days[column]) for column in prices.notna().to_numpy().T)
    spacing = min((np.median(each) for each in steps if len(each) > 2), default=1)
    return float(spacing) if spacing > WIDEST_DAILY_SPACING else None


def on_shared_dates(prices: pd.DataFrame, spacing: float, findings: Findings) -> pd.DataFrame:
    """Give weekly or monthly prices that date one period a few days apart the latest such date."""
    days = prices.index.to_numpy("datetime64[D]").view(np.int64)
    priced = prices.notna().to_numpy()
    reach = min(spacing // 3, _FURTHEST_STAMP)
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
    """Return the calendar's dates, given which series have a price on each and their votes."""
    dates = priced.index
    if calendar == "weekdays":
        days = pd.date_range(dates[0], dates[-1], name="date", unit=dates.unit)
        return days[days.day_of_week < 5]
    in_favour = (priced * votes).sum(axis=1)
    return dates[(in_favour > 0) & (in_favour >= QUORUM[calendar] * votes.sum(axis=1))]


def own_moves(prices: pd.DataFrame, absolute: list[str]) -> pd.DataFrame:
    """Return each series' log or absolute change since its previous price; NaN with no price."""
    before = prices.ffill().shift()
    with np.errstate(all="ignore"):
        moves = np.log(prices / before)
    moves[absolute] = prices[absolute] - before[absolute]
    return moves


def sum_onto_grid(own_returns: pd.DataFrame, grid: pd.DatetimeIndex) -> pd.DataFrame:
    """Sum each own return into the first grid date on or after it. None may follow the grid."""
    sums = np.zeros((len(grid), own_returns.shape[1]))
    np.add.at(sums, grid.searchsorted(own_returns.index), own_returns.fillna(0.0).to_numpy())
    return pd.DataFrame(sums, index=grid, columns=own_returns.columns)
