"""Coupon periods, counted back from maturity."""

from typing import NamedTuple

import numpy as np

from copulavar.book.curves import LEAST_PERIOD
from copulavar.book.positions import DAYS_A_YEAR
from copulavar.book.terms import TermArrays
from copulavar.numerics.arrays import Bools, Floats, Ints

FREQUENCIES = (1, 2, 3, 4, 6, 12)
_MONTH_STARTS = np.arange("1600", "2400", dtype="datetime64[M]").astype("M8[D]").astype(np.int64)


class Schedule(NamedTuple):
    """The periods that end after today, by position and then from the last to the first.

    `starts` and `ends` are in years from today, so the running period has a negative start. A
    whole period's accrual is 1 / frequency, and a short one's is its share of that.
    """

    owners: Ints
    starts: Floats
    ends: Floats
    accruals: Floats
    is_last: Bools

    def keeping(self, kept: Bools) -> "Schedule":
        """Return the periods that `kept` marks."""
        return Schedule._make(each[kept] for each in self)

    @property
    def elapsed_shares(self) -> Floats:
        """Return the share of each period that has passed."""
        return np.maximum(-self.starts, 0.0) / (self.ends - self.starts)


def schedule_of(terms: TermArrays, day: int, first_starts: Floats | None = None) -> Schedule:
    """List each position's periods, from its `frequency` and its `maturity` or `term`.

    A maturity on the last day of a month puts every date on the last of its month, unless it
    `keeps_day`. No period starts before `first_starts`, in years from `day`; a constant term starts
    today by default. A frequency of 0 gives one period, which accrues nothing.
    """
    pays, dated = terms["frequency"] > 0, terms["term"] == 0
    if first_starts is None:
        first_starts = np.where(dated, -np.inf, 0.0)
    frequency = np.maximum(terms["frequency"], 1)
    step = 12 // frequency
    end = np.where(dated, terms["maturity"], day)
    end_month = _MONTH_STARTS.searchsorted(end, "right") - 1
    months_left = end_month - (_MONTH_STARTS.searchsorted(day, "right") - 1)
    periods = np.maximum(np.ceil(terms["term"] * frequency - LEAST_PERIOD), 1).astype(np.int64)
    counts = np.where(pays, np.where(dated, months_left // step + 1, periods), 1)
    owners = np.arange(len(counts)).repeat(counts)
    back = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    is_month_end = end == _MONTH_STARTS[end_month + 1] - 1
    is_month_end &= ~terms.get("keeps_day", np.False_)
    day_of_month = np.where(is_month_end, 30, end - _MONTH_STARTS[end_month])[owners]

    def times(periods_back: Ints) -> Floats:
        month = end_month[owners] - periods_back * step[owners]
        dates = np.minimum(_MONTH_STARTS[month] + day_of_month, _MONTH_STARTS[month + 1] - 1)
        constant = terms["term"][owners] - periods_back / frequency[owners]
        return np.where(dated[owners], (dates - day) / DAYS_A_YEAR, constant)

    ends, whole_starts = times(back), times(back + 1)
    starts = np.maximum(whole_starts, first_starts[owners])
    accruals = pays[owners] * (ends - starts) / (ends - whole_starts) / frequency[owners]
    is_due = (ends > 0) & (ends > starts + LEAST_PERIOD)
    return Schedule(owners, starts, ends, accruals, back == 0).keeping(is_due)
