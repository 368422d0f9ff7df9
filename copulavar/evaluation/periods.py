"""Which forecasts over several days can be tested together: those that do not overlap.

A row's `ended` is a date by which its period is over, so that the next may start on it. NaT means
that no later row is clear of it.
"""

import numpy as np
import pandas as pd

from copulavar.numerics.arrays import Dates, Ints

_WEEK = 5
_MONTH = 21
_LONGEST_MONTH = 31
# The rows around each one that say how far apart rows usually are.
_NEIGHBOURS = 15
# Between daily rows a gap is taken for holidays, up to two weeks and a tenth of the horizon.
_LONGEST_CLOSURE, _HOLIDAY_SHARE = 10, 0.1


def clear_of_each_other(dates: pd.Series | pd.Index, ended: pd.Series) -> Ints:
    """Return the indices of periods that do not overlap.

    They are the first row, then the first that starts once it has ended, and so on.
    """
    following = np.searchsorted(dates.to_numpy(), ended.to_numpy()).tolist()
    rows, row = [], 0
    while row < len(following):
        rows.append(row)
        row = max(following[row], row + 1)
    return np.array(rows, dtype=np.int64)


def ended_by_spacing(dates: pd.Series, horizon: int) -> pd.Series:
    """Infer each row's `ended` from the spacing of ascending dates, on an unknown calendar.

    The rows may have any frequency.

    A period takes as many rows as its horizon needs at the usual spacing; fewer where rows are
    missing, and more where there are extra ones.
    """
    if len(dates) < 2:
        return dates.shift(-1)
    days = dates.to_numpy().astype("datetime64[D]")
    gaps = np.maximum(np.busday_count(days[:-1], days[1:], _trading_week(days, horizon)), 1)
    clock = np.concatenate([[0], np.cumsum(gaps)])
    around = pd.Series([*gaps, np.nan]).rolling(_NEIGHBOURS, min_periods=1, center=True)
    step = np.ceil(around.median().to_numpy()).astype(np.int64)
    # A month is called 21, 22 or 23 days, whatever its length.
    rows = np.where(horizon <= step + step // _MONTH, 1, -(-horizon // step))
    # Holidays and short months move a weekly or monthly date by up to a fifth of the step.
    usual = rows * step - step // _WEEK
    surely = np.where(step < _WEEK, horizon * (1 + _HOLIDAY_SHARE) + _LONGEST_CLOSURE, usual)
    following = np.minimum(np.arange(len(days)) + rows, clock.searchsorted(clock + surely))
    following = np.maximum(following, clock.searchsorted(clock + np.minimum(horizon, usual)))
    return dates.reset_index(drop=True).reindex(following).set_axis(dates.index)


def _trading_week(days: Dates, horizon: int) -> list[bool]:
    """Return which weekdays count toward a horizon, Monday first: five unless dates show more."""
    index = pd.DatetimeIndex(days)
    counts = np.bincount(index.day_of_week, minlength=7)
    # Back-to-back periods may miss some weekdays, but are whole horizons apart in their own week.
    days_off = np.flatnonzero((counts == 0) & counts[_WEEK:].any())
    for week in ([day != off for day in range(7)] for off in [None, *days_off]):
        if not (np.busday_count(days[:-1], days[1:], week) % horizon).any():
            return week
    # A month's first or last day falls on weekends too, whether or not they trade.
    if horizon > _LONGEST_MONTH and (index.is_month_start | index.is_month_end).all():
        return [True] * _WEEK + [False] * 2
    length = max(_WEEK, int((counts > counts.mean() / 3).sum()))
    return np.isin(np.arange(7), np.argsort(-counts, kind="stable")[:length]).tolist()
