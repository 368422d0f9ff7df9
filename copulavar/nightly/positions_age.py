"""What a night asks of dated positions and weights: that they are recent, and came in time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from copulavar.errors import StaleDataError
from copulavar.market.requirements import POSITIONS_AHEAD
from copulavar.market.trading_days import is_daily, weekdays
from copulavar.nightly.moment import Moment
from copulavar.nightly.night import NightResult
from copulavar.notices import Notice, texts
from copulavar.numerics.arrays import Dates
from copulavar.store.positions_log import NightsBook
from copulavar.study.study import Study
from copulavar.wording import counted, listed

_FEWEST_GAPS, _RECENT_GAPS = 2, 20
# Short of the longest gap, so that one outage does not become the rhythm.
_USUAL_QUANTILE = 0.9
# Months differ in their number of trading days.
_GRACE = 0.2
_LOGGED_NIGHTS = 100


@dataclass(frozen=True, eq=False)
class _Source:
    """A dated portfolio. `key` is where the config names it, and `place` its file or that key."""

    key: str
    place: str
    dates: Dates

    def in_force(self, day: np.datetime64 | date) -> date:
        """Return the date of the book that is held on a day; the earliest date if there is none."""
        earlier = self.dates[self.dates <= np.datetime64(day)]
        return earlier[-1].item() if len(earlier) else date.min


def _source_of(study: Study, model: str) -> _Source | None:
    if (dates := study.books_of(model).dates) is None:
        return None
    settings = study.config.portfolio_of(model)
    name = "positions" if settings.positions else "weights"
    key = ".".join(map(str, study.config.key_of(model, "portfolio", name)))
    given = getattr(settings, name)
    return _Source(key, str(given) if isinstance(given, Path) else key, dates)


class PositionsAge:
    """The dates of a night's holdings, set against the night and against earlier nights.

    Ages are in closes of the book's calendar, so a holiday makes no file late. `log` comes from
    the last night, and is kept with tonight added.
    """

    def __init__(self, study: Study, moment: Moment, log: list[NightsBook]) -> None:
        self._study, self._moment = study, moment
        self._cutoff = date.fromisoformat(str(study.history.cutoff))
        sources = filter(None, (_source_of(study, model) for model in study.books))
        self._sources = list({source.key: source for source in sources}.values())
        self.log = [night for source in self._sources for night in self._logged(source, log)]

    def _held(self, source: _Source) -> date:
        return source.in_force(self._study.known_on)

    def _trading_days_since(self, day: date) -> int:
        """Count the closes after a day, or the weekdays if the prices are not daily."""
        if is_daily(history := self._study.history):
            return int((history.close_dates > np.datetime64(day)).sum())
        return int(np.busday_count(day, self._cutoff))

    def _logged(self, source: _Source, log: list[NightsBook]) -> list[NightsBook]:
        """Return a source's earlier nights, with any book that has come since, and then tonight."""
        nights = []
        for night in log:
            if night.source == source.key and night.cutoff < self._cutoff:
                if (due := source.in_force(night.cutoff)) > night.dated:
                    night = night._replace(dated=due, arrived=self._cutoff)
                nights.append(night)
        return [*nights[-_LOGGED_NIGHTS:], NightsBook(source.key, self._cutoff, self._held(source))]

    def refuse_too_old(self) -> None:
        """Raise StaleDataError for holdings that are older than `nightly.max_positions_age`."""
        config = self._study.config
        if (most := config.nightly.max_positions_age) is None:
            return
        if not self._sources:
            raise config.refusal(
                ("nightly", "max_positions_age"),
                "the holdings have no dates, so their age is unknown. Give their file a date "
                "column, or remove this key.",
            )
        for source in self._sources:
            held = self._held(source)
            if (age := self._trading_days_since(held)) > most:
                raise StaleDataError(
                    f"{source.place}: the latest positions are dated {held}, "
                    f"{counted(age, 'trading day')} before the prices of {self._cutoff}, so "
                    "nothing is issued. Update the file, or raise nightly.max_positions_age, "
                    f"which is {most}."
                )

    def added_to(self, result: NightResult) -> NightResult:
        """Return a night's result with `positions_date`, and the notices on the holdings' dates."""
        checks = self._overdue, self._arrived_late, self._far_ahead
        found = [notice for source in self._sources for check in checks for notice in check(source)]
        headline = _source_of(self._study, self._study.config.headline_model)
        summary = result.summary | {
            "positions_date": str(self._held(headline)) if headline else None,
            "warnings": [*texts(found), *result.summary["warnings"]],
        }
        return replace(result, summary=summary, notices=[*found, *result.notices])

    def _overdue(self, source: _Source) -> Iterator[Notice]:
        """Yield a notice if a book is due, by the gaps between the recent ones."""
        held, closes = self._held(source), self._study.history.close_dates
        # A file that is overwritten each day has one date, but its nights remember the others.
        seen = np.array([night.dated for night in self.log if night.source == source.key], "M8[D]")
        dates = np.union1d(source.dates, seen)
        dates = dates[(dates >= closes[0]) & (dates <= np.datetime64(held))][-_RECENT_GAPS - 1 :]
        # A book that trades all week may still be filed on working days only.
        closes = closes[np.is_busday(closes) | np.isin(weekdays(closes), weekdays(dates))]
        gaps = np.diff(closes.searchsorted(dates, "right"))
        if len(gaps := gaps[gaps > 0]) < _FEWEST_GAPS:
            return
        usual = int(np.quantile(gaps, _USUAL_QUANTILE, method="higher"))
        age = int((closes > np.datetime64(held)).sum())
        step = "trading day" if is_daily(self._study.history) else "close"
        if overdue := age // (usual + int(_GRACE * usual)):
            text = (
                f"{source.place} is late: its latest positions are dated {held}, "
                f"{counted(age, step)} ago, and it usually has new ones within "
                f"{counted(usual, step)}. The forecast still holds those. Check the feed."
            )
            # New each time the delay doubles, but not each night for a file that always lags.
            yield Notice("positions_overdue", f"{source.key} {overdue.bit_length()}", text)

    def _arrived_late(self, source: _Source) -> Iterator[Notice]:
        """Yield a notice if earlier nights were issued before their books came."""
        late = [n for n in self.log if n.source == source.key and n.arrived == self._cutoff]
        if late:
            dates = listed(sorted({str(night.dated) for night in late}), 3)
            text = (
                f"{source.place}: the positions dated {dates} came after "
                f"{counted(len(late), 'night')} had been issued on older ones. The ledger keeps "
                "those forecasts, and their outcomes are the older positions'. Run nightly after "
                "the file arrives."
            )
            yield Notice("positions_arrived_late", f"{source.key} {len(late)}", text)

    def _far_ahead(self, source: _Source) -> Iterator[Notice]:
        """Yield a notice for rows dated so far ahead that the date is likely mistyped."""
        moment, last = self._moment, source.dates[-1].item()
        if last <= moment.night + POSITIONS_AHEAD:
            return
        # A past night that is run on today's files sees every book since.
        if last <= moment.now.date() + POSITIONS_AHEAD and moment.has_later_prices():
            return
        text = (
            f"{source.place} has rows dated as far ahead as {last}, which are not held until then. "
            f"The forecast holds those of {self._held(source)}. If a date is mistyped, or its day "
            "and month are swapped, correct it."
        )
        yield Notice("positions_far_ahead", f"{source.key} {last}", text)
