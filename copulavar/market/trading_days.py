"""Which days markets will open, judged from their past and their holiday lists alone."""

import numpy as np

from copulavar.market.history import History, OwnSeries, Voters
from copulavar.numerics.arrays import DAY, Bools, Dates, Ints

# About six weeks: long enough to see past a festival, short enough to follow a new weekend.
RECENT_SESSIONS = 30
WIDEST_DAILY_SPACING = 4
# By calendar, the share of the votes that puts a date on the grid.
QUORUM = {"union": 1e-9, "majority": 0.5 - 1e-9, "common": 1 - 1e-9}
_SATURDAY, _SUNDAY = 5, 6


def weekdays(dates: Dates) -> Ints:
    """Return each date's day of the week, from 0 for Monday."""
    return (dates.view(np.int64) + 3) % 7


def open_weekdays(dates: Dates) -> Bools:
    """Return whether a market with these trading dates usually opens, from Monday to Sunday."""
    counts = np.bincount(weekdays(dates[-RECENT_SESSIONS:]), minlength=7)
    return counts >= min(2, counts.max())


def usual_weeks(sessions: Dates) -> Bools:
    """Return a market's trading week as known after each of its sessions, (sessions, 7).

    This is `open_weekdays`, but for a market's first weeks. Then one session shows a weekday to
    be open. Of those yet to come, Monday to Friday are open, and Sunday is if Saturday is.
    """
    days = weekdays(sessions)
    counts = (days[:, None] == np.arange(7)).cumsum(axis=0)
    counts[RECENT_SESSIONS:] = counts[RECENT_SESSIONS:] - counts[:-RECENT_SESSIONS]
    ages = (sessions - sessions[0]).view(np.int64)
    occurrences = (ages[:, None] - (np.arange(7) - days[0]) % 7) // 7 + 1
    is_open = counts >= (occurrences // 2).clip(1, 2)
    is_open[:, :_SATURDAY] |= occurrences[:, :_SATURDAY] == 0
    is_open[:, _SUNDAY] |= (occurrences[:, _SUNDAY] == 0) & is_open[:, _SATURDAY]
    return is_open


def _is_open(days: Dates, week: Bools, holidays: Dates) -> Bools:
    usual = week[weekdays(days)]
    return usual & ~np.isin(days, holidays) if len(holidays) else usual


def days_missed(own: OwnSeries, last: np.datetime64, today: np.datetime64) -> Dates:
    """Return the usual trading days that a market has had after its `last` price, up to `today`."""
    days = np.arange(last + DAY, today + DAY)
    return days[_is_open(days, open_weekdays(own.dates), own.holidays)]


def usual_spacing(dates: Dates) -> int:
    """Return the median number of days between the latest dates."""
    gaps = np.sort(np.diff(dates[-RECENT_SESSIONS:]).view(np.int64))
    return int(gaps[len(gaps) // 2]) if len(gaps) else 1


def is_daily(history: History) -> bool:
    """Return whether the grid's latest dates are days apart, and not weeks or months."""
    return usual_spacing(history.close_dates) <= WIDEST_DAILY_SPACING


def following_dates(history: History, after: np.datetime64, count: int, calendar: str) -> Dates:
    """Return the `count` grid dates expected after `after`."""
    return coming_grid_dates(history.close_dates, history.voters, after, count, calendar)


def coming_grid_dates(
    closes: Dates, voters: Voters | None, after: np.datetime64, count: int, calendar: str
) -> Dates:
    """Return the dates expected after `after`, from the last close's voters and their holidays."""
    if (spacing := usual_spacing(closes)) > WIDEST_DAILY_SPACING:
        return after + spacing * np.arange(1, count + 1) * DAY
    days = after + np.arange(1, 7 * count + 60) * DAY
    expected = _coming_week(closes, voters, calendar)[weekdays(days)]
    if calendar != "weekdays" and voters and any(map(len, voters.holidays)):
        each = zip(voters.weeks, voters.holidays, strict=True)
        is_open = np.array([_is_open(days, week, holidays) for week, holidays in each])
        enough = expected & voters.carry(is_open, QUORUM[calendar])
        if enough.sum() >= count:
            expected = enough
    return days[expected][:count]


def _coming_week(closes: Dates, voters: Voters | None, calendar: str) -> Bools:
    """Return the grid's weekdays from now on, which differ from its past when the book changes."""
    if calendar != "weekdays" and voters:
        week = voters.carry(voters.weeks, QUORUM[calendar])
        if week.any():
            return week
    return open_weekdays(closes)


def expected_sessions(history: History, targets: Dates, calendar: str) -> list[Dates]:
    """Return each market's own trading days after the cutoff, up to the last of the `targets`."""
    if not is_daily(history):
        return [targets] * len(history.own)
    days = np.arange(history.cutoff + DAY, targets[-1] + DAY)
    grid_week = _coming_week(history.close_dates, history.voters, calendar)
    is_same_week = (grid_week == open_weekdays(history.close_dates)).all()
    skipped = grid_week[weekdays(days)] & ~among(days, targets)
    sessions = []
    for own in history.own:
        if len(own.dates) == 0 or (is_same_week and history.keeps_grid(own)):
            sessions.append(np.setdiff1d(targets, own.holidays) if len(own.holidays) else targets)
            continue
        opens = _is_open(days, open_weekdays(own.dates), own.holidays)
        if skipped.any() and not _trades_on_skipped_days(history, own.dates, grid_week):
            opens &= ~skipped
        sessions.append(days[opens])
    return sessions


def among(days: Dates, ascending: Dates) -> Bools:
    """Return whether each of `days` is one of the `ascending` dates."""
    return ascending.take(ascending.searchsorted(days), mode="clip") == days


def _trades_on_skipped_days(history: History, traded: Dates, grid_week: Bools) -> bool:
    """Return whether a market mostly traded on the weekdays that the grid skipped as holidays."""
    days = np.arange(history.close_dates[0], history.cutoff)
    usual = (grid_week & open_weekdays(traded))[weekdays(days)]
    skipped = np.setdiff1d(days[usual], history.close_dates, assume_unique=True)
    return 2 * int(np.isin(skipped, traded).sum()) >= len(skipped)
