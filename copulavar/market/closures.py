"""The chance that a market is shut on a day that no list of holidays settles.

A holiday that seems to recur is given the chance that its record supports. Other closures are
drawn from the window's own days, so markets that shut together do so in the scenarios too.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from copulavar.market.history import History, OwnSeries
from copulavar.market.trading_days import among, is_daily, open_weekdays, weekdays
from copulavar.numerics.arrays import DAY, Bools, Dates, Floats, Ints

# The chance that an occasion is a holiday, before any evidence; and that one is kept in a year.
_PRIOR, _KEPT = 0.01, 0.85
_FEWEST_WEEKS = 3
# A horizon may run into the next year, which a list need not cover.
_DAYS_AHEAD = 365
_NO_OCCASION = 0
_OCCASIONS = 512
# From Carnival to Corpus Christi.
_BEFORE_EASTER, _AFTER_EASTER = 50, 61


@dataclass(frozen=True)
class Closures:
    """The chances that markets are shut on some coming `days`.

    `chances` (days, assets) are those of a recurring holiday. `patterns` (count, days, assets) are
    equally likely: the closures that nothing foretold on comparable past days.
    """

    days: Dates
    chances: Floats
    patterns: Bools

    @property
    def chances_open(self) -> Floats:
        """Return the probability that each market is open, (days, assets)."""
        return (1 - self.chances) * (1 - self.patterns.mean(axis=0))

    def is_open(self, day: int, asset: int, u: Floats) -> Bools:
        """Return whether a market is open on a day, in each scenario.

        All markets share the uniforms `u` (2, n), so the same holiday shuts them alike.
        """
        picked = (u[1] * len(self.patterns)).astype(np.int64)
        return (u[0] >= self.chances[day, asset]) & ~self.patterns[:, day, asset][picked]


@lru_cache(maxsize=32)
def _occasions_of_years(first: int, last: int) -> Ints:
    """Code each day's date, nth weekday, last weekday and distance from Easter: (4, days)."""
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31", unit="s")
    month, day, weekday = (np.asarray(part) for part in (days.month, days.day, days.day_of_week))
    easters = [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(first, last + 1)]
    easter = np.array([each.day_of_year for each in easters])[days.year - first]
    after = np.asarray(days.day_of_year) - easter
    near = (after >= -_BEFORE_EASTER) & (after <= _AFTER_EASTER)
    return np.array(
        [
            32 * month + day,
            35 * month + 7 * ((day - 1) // 7) + weekday,
            np.where(day + 7 > days.days_in_month, 7 * month + weekday, _NO_OCCASION),
            np.where(near, after + _BEFORE_EASTER + 1, _NO_OCCASION),
        ],
        dtype=np.int64,
    )


def _occasions(days: Dates) -> Ints:
    first, last = days[[0, -1]].astype("datetime64[Y]")
    table = _occasions_of_years(int(str(first)), int(str(last)))
    return table[:, (days - first.astype("datetime64[D]")).view(np.int64)]


def _recurring_chances(occasions: Ints, usual: Bools, shut: Bools) -> Floats:
    """Return the chance that each occasion is a holiday, (rules, occasions, assets).

    It is by Bayes' rule, between a holiday and closures by accident.
    """
    rules, assets = len(occasions), usual.shape[1]
    chances = np.zeros((rules, _OCCASIONS, assets))
    rates = np.clip(shut.sum(axis=0) / np.maximum(usual.sum(axis=0), 1), 0.01, 0.5)
    for rule, keys in enumerate(occasions):
        cells = keys[:, None] * assets + np.arange(assets)
        closed = np.bincount(cells[shut], minlength=_OCCASIONS * assets)
        seen = np.flatnonzero(closed[assets:]) + assets
        closed, rate = closed[seen], rates[seen % assets]
        opened = np.bincount(cells[usual], minlength=_OCCASIONS * assets)[seen] - closed
        evidence = closed * np.log(_KEPT / rate) + opened * np.log((1 - _KEPT) / (1 - rate))
        chances[rule].flat[seen] = _KEPT / (1 + np.exp(-evidence) * (1 - _PRIOR) / _PRIOR)
    return chances


def _is_listed(own: OwnSeries, days: Dates) -> Bools:
    """Mark the days that a holiday list covers: from its first date on, in years that it has."""
    if not len(own.holidays):
        return np.zeros(len(days), bool)
    years = own.holidays.astype("datetime64[Y]")
    return (days >= own.holidays[0]) & among(days.astype("datetime64[Y]"), years)


class ClosureRecord:
    """What a window shows of closures on the days when a market usually trades."""

    def __init__(self, window: History, unsure: list[int]) -> None:
        self._window, self._unsure = window, unsure
        self._days = days = np.arange(window.close_dates[0] + DAY, window.cutoff + DAY)
        padded = np.zeros((len(days) + 28, len(unsure)), np.int8)
        for column, asset in enumerate(unsure):
            padded[14 + (window.own[asset].dates - days[0]).view(np.int64), column] = 1
        traded = padded[14:-14] > 0
        # Judged by the weeks around, as a market may have changed its weekend.
        usual = padded[:-28] + padded[7:-21] + padded[21:-7] + padded[28:] >= 2
        self._on_grid = among(days, window.close_dates)
        # A holiday that takes a date off the grid only lengthens the period, which then has its
        # session. That counts against the years when a stray price kept the date on the grid.
        counts = self._on_grid | ~open_weekdays(window.close_dates)[weekdays(days)]
        shut, occasions = usual & ~traded & counts[:, None], _occasions(days)
        self._chances = _recurring_chances(occasions, usual, shut)
        rows = np.flatnonzero(shut.any(axis=1))
        shut[rows] &= self._chances_of(occasions[:, rows]) < _KEPT / 2
        self._unforeseen = shut

    def _chances_of(self, occasions: Ints) -> Floats:
        return self._chances[np.arange(len(occasions))[:, None], occasions].max(axis=0)

    def on(self, days: Dates) -> Closures | None:
        """Return the closure probabilities of consecutive days that end on a coming grid date.

        None means that no closure is uncertain.
        """
        alike = self._on_grid.copy()
        if len(days) > 1:
            alike &= weekdays(self._days) == weekdays(days[-1:])
        rows = np.flatnonzero(alike[len(days) - 1 :])[:, None] + np.arange(len(days))
        past = self._unforeseen[rows] if len(rows) else np.zeros((1, len(days), 1), bool)
        unlisted = np.ones((len(days), len(self._unsure)), bool)
        for column, asset in enumerate(self._unsure):
            if len((own := self._window.own[asset]).holidays):
                unlisted[:, column] = ~_is_listed(own, days)
        past = past & unlisted
        # With like patterns side by side, evenly spread draws give each its exact share.
        past = past[np.lexsort(np.packbits(past.reshape(len(past), -1), axis=1).T)]
        chances = np.zeros((len(days), len(self._window.own)))
        patterns = np.zeros((len(past), *chances.shape), bool)
        chances[:, self._unsure] = self._chances_of(_occasions(days)) * unlisted
        patterns[:, :, self._unsure] = past
        return Closures(days, chances, patterns) if chances.any() or patterns.any() else None


def closure_record(window: History) -> ClosureRecord | None:
    """Return the window's closures; None if each market keeps the grid or has a list."""
    coming = window.cutoff + np.array([1, _DAYS_AHEAD]) * DAY
    unsure = [
        asset
        for asset, own in enumerate(window.own)
        if not (window.keeps_grid(own) or _is_listed(own, coming).all())
    ]
    return ClosureRecord(window, unsure) if unsure and is_daily(window) else None


def chance_of_trading(window: History, own: OwnSeries, start: np.datetime64) -> float:
    """Return the chance that a market trades after `start`, though no session is expected.

    It may open on a day off, or the period may run on over another market's holiday. The chance is
    how often that happened after this weekday, since the market last traded there as a rule.
    """
    traded = np.zeros(len(window), bool)
    traded[window.dates.searchsorted(own.dates)] = True
    alike = traded[weekdays(window.close_dates[:-1]) == weekdays(np.array([start]))]
    runs = np.flatnonzero(alike[:-2] & alike[1:-1] & alike[2:])
    since = alike[runs[-1] + 3 :] if len(runs) else alike
    return float(since.mean()) if len(since) >= _FEWEST_WEEKS else 0.0
