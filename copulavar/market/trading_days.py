"""Which days markets will open, judged from their past and their holiday lists alone."""

import numpy as np

from copulavar.market.history import History, OwnSeries
from copulavar.numerics.arrays import DAY, Bools, Dates, Ints

# About six weeks: long enough to see past a festival, short enough to follow a new weekend.
_RECENT_DAYS = 30
_WIDEST_DAILY_SPACING = 4


def weekdays(dates: Dates) -> Ints:
    return (dates.view(np.int64) + 3) % 7


def open_weekdays(dates: Dates) -> Bools:
    """Monday to Sunday: whether a market with these trading dates usually opens."""
    counts = np.bincount(weekdays(dates[-_RECENT_DAYS:]), minlength=7)
    return counts >= min(2, counts.max())


def _is_open(days: Dates, traded: Dates, holidays: Dates) -> Bools:
    usual = open_weekdays(traded)[weekdays(days)]
    return usual & ~np.isin(days, holidays) if len(holidays) else usual


def days_missed(own: OwnSeries, last: np.datetime64, today: np.datetime64) -> Dates:
    """The usual trading days that a market has had after its `last` price, up to `today`."""
    days = np.arange(last + DAY, today + DAY)
    return days[_is_open(days, own.dates, own.holidays)]


def usual_spacing(dates: Dates) -> int:
    """The median number of days between the latest dates."""
    gaps = np.sort(np.diff(dates[-_RECENT_DAYS:]).view(np.int64))
    return int(gaps[len(gaps) // 2]) if len(gaps) else 1


def is_daily(history: History) -> bool:
    return usual_spacing(history.close_dates) <= _WIDEST_DAILY_SPACING


def following_dates(history: History, after: np.datetime64, count: int, calendar: str) -> Dates:
    """The grid dates expected after `after`."""
    if not is_daily(history):
        return after + usual_spacing(history.close_dates) * np.arange(1, count + 1) * DAY
    days = after + np.arange(1, 7 * count + 60) * DAY
    expected = open_weekdays(history.close_dates)[weekdays(days)]
    if calendar != "weekdays" and any(len(series.holidays) for series in history.own):
        share = np.mean([_is_open(days, own.dates, own.holidays) for own in history.own], axis=0)
        enough = share >= {"union": 1e-9, "majority": 0.5, "common": 1.0}[calendar]
        if (expected & enough).sum() >= count:
            expected &= enough
    return days[expected][:count]


def expected_sessions(history: History, targets: Dates, calendar: str) -> list[Dates]:
    """Each market's own trading days from the cutoff up to the last of the coming grid dates."""
    if not is_daily(history):
        return [targets] * len(history.own)
    days = np.arange(history.cutoff + DAY, targets[-1] + DAY)
    grid_weekdays = open_weekdays(history.close_dates)
    skipped = grid_weekdays[weekdays(days)] & ~among(days, targets)
    sessions = []
    for own in history.own:
        if len(own.dates) == 0 or history.keeps_grid(own):
            sessions.append(np.setdiff1d(targets, own.holidays) if len(own.holidays) else targets)
            continue
        opens = _is_open(days, own.dates, own.holidays)
        if skipped.any() and not _trades_on_skipped_days(history, own.dates, grid_weekdays):
            opens &= ~skipped
        sessions.append(days[opens])
    return sessions


def among(days: Dates, ascending: Dates) -> Bools:
    return ascending.take(ascending.searchsorted(days), mode="clip") == days


def _trades_on_skipped_days(history: History, traded: Dates, grid_weekdays: Bools) -> bool:
    """A weekday that the grid skips is a holiday in most markets, but not in all."""
    days = np.arange(history.close_dates[0], history.cutoff)
    usual = (grid_weekdays & open_weekdays(traded))[weekdays(days)]
    skipped = np.setdiff1d(days[usual], history.close_dates, assume_unique=True)
    return 2 * int(np.isin(skipped, traded).sum()) >= len(skipped)
