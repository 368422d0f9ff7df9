"""Giving forecasts their outcomes, and correcting those when their own prices are revised."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import as_days, as_timestamps
from copulavar.nightly.calendar import LedgerCalendar
from copulavar.nightly.entry import Entry
from copulavar.nightly.feed import missed_days
from copulavar.nightly.holdings import HOLDINGS, Archive, Stored
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import CORRECTED, NO_OUTCOME, SETTLED, Record
from copulavar.nightly.revisions import SMALLEST_REVISION, Revisions
from copulavar.numerics.arrays import Bools, Dates
from copulavar.risk import quantile_grid
from copulavar.study.study import Study

_PERIOD = ["cutoff", "horizon", *HOLDINGS]
# With no record of the prices that outcomes stand on, those of this many closes are checked.
_RECHECKED_CLOSES = 300
# Series that have been gone for longer than this many closes are no longer news.
_RECALLED_CLOSES = 30
_SAME_PROFIT = 1e-3


@dataclass
class Obstacles:
    """What keeps outcomes from being entered.

    `unpriced` are the columns whose late prices some outcome lacks, and `absent` the series that
    the data no longer has. `unvalued` are the cutoffs of an earlier release's books that tonight's
    declarations do not fit.
    """

    unpriced: set[int] = field(default_factory=set)
    absent: set[str] = field(default_factory=set)
    unvalued: set[np.datetime64] = field(default_factory=set)


class _Period(NamedTuple):
    """The forecasts with one cutoff, horizon and book, which share an outcome."""

    cutoff: np.datetime64
    horizon: int
    stored: Stored
    calendar: LedgerCalendar


class _Outcome(NamedTuple):
    """A period's P&L, which is NaN if the data lacks a series, and its closes."""

    profit: float
    closes: Dates


@dataclass
class Settler:
    """Enters a night's outcomes. It values only the rows that are unsettled or were revised."""

    study: Study
    archive: Archive
    moment: Moment
    obstacles: Obstacles = field(default_factory=Obstacles)

    def settled(self, record: Record, revisions: Revisions | None = None) -> Record:
        """Give each forecast that has come due its outcome, and with `revisions` correct others.

        The ledger takes a row's first outcome, and every later one is an amendment.
        """
        versions, calendar = record.versions, LedgerCalendar(record.in_force, self.study)
        is_first = versions["realized"].isna()
        in_ledger = is_first & (versions["version"] == 0)
        counts = versions.index.isin(record.in_force.index.union(record.timely.index))
        is_due = is_first & (versions["cutoff"] < self.study.history.cutoff)
        if revisions:
            is_due |= ~is_first & _may_be_revised(versions, calendar, revisions)
        now = self._outcomes(versions[is_due & (counts | in_ledger)], calendar, revisions)
        if now.empty:
            return record
        old = versions.loc[now.index]
        differs = (
            ((now["realized"] - old["realized"]).abs() > SMALLEST_REVISION)
            | (now["breach"] != old["breach"])
            | (now["settled_date"] != old["settled_date"])
        )
        ledger, firsts = record.ledger.copy(), _with_transforms(old[in_ledger[old.index]], now)
        for name in NO_OUTCOME:
            ledger.loc[firsts.index, name] = firsts[name]
        amended = old[differs & ~in_ledger[old.index]]
        amendments = _with_transforms(amended, now).assign(
            **self.moment.stamp,
            kind=np.where(is_first[amended.index], SETTLED, CORRECTED),
            reason="prices",
            prices_to=pd.Timestamp(self.study.history.cutoff).as_unit("ns"),
            quantiles=None,
        )
        return replace(record, ledger=ledger).with_amendments(amendments)

    def _outcomes(
        self, rows: pd.DataFrame, calendar: LedgerCalendar, revisions: Revisions | None
    ) -> pd.DataFrame:
        """Return the outcomes of those rows that can be given one, on the prices as they are."""
        history = self.study.history
        late = missed_days(self.study, history.cutoff, history.columns) if len(rows) else {}
        realized, firsts = np.full(len(rows), np.nan), np.full(len(rows), history.cutoff)
        earlier, bases = rows["realized"].to_numpy(), rows["base"].to_numpy()
        for (cutoff, horizon, *held), places in rows.groupby(_PERIOD).indices.items():
            period = _Period(np.datetime64(cutoff, "D"), horizon, Stored(*held), calendar)
            # An outcome is a share of the base that was issued, whatever the book's is now.
            scales = 1 / bases[places] if period.stored.book else np.ones(len(places))
            if np.isnan(earlier[places]).any():
                found = self._first_outcome(period, late)
            else:
                assert revisions is not None
                found = self._correction(period, revisions, (earlier[places] / scales)[0])
            if found is not None:
                realized[places], firsts[places] = found.profit * scales, found.closes[0]
        outcomes = {
            "realized": realized,
            "breach": realized < -rows["var"].to_numpy(),
            "settled_date": as_timestamps(firsts),
        }
        return pd.DataFrame(outcomes, rows.index).dropna(subset="realized")

    def _closes(self, period: _Period) -> tuple[list[str], Dates | None]:
        """Return the series that a period may need, and its closes if it is over."""
        if (names := self.archive.series(period.stored)) is None:
            return [], None
        present = [name for name in names if name in self.study.timeline.factors.column_of]
        return names, period.calendar.period(period.cutoff, period.horizon, present)

    def _entry(self, period: _Period, closes: Dates) -> Entry | None:
        entry = self.archive.entry(period.stored)
        if entry is None and not period.stored.is_self_contained and _is_recent(period, closes):
            self.obstacles.unvalued.add(period.cutoff)
        return entry

    def _first_outcome(self, period: _Period, late: dict[int, Dates]) -> _Outcome | None:
        """Value a period that is over. It waits for a `late` price, which would be no move."""
        _, closes = self._closes(period)
        entry = None if closes is None else self._entry(period, closes)
        if closes is None or entry is None or (book := entry.book(period.cutoff)) is None:
            return None
        column_of = self.study.timeline.factors.column_of
        columns = {column_of.get(name, -1) for i in book.exposed for name, _ in entry.sources[i]}
        lacking = {c: late[c] for c in columns & late.keys() if late[c][0] <= closes[-1]}
        self.obstacles.unpriced |= lacking.keys()
        if any(len(days) <= LONG_BREAK for days in lacking.values()):
            return None
        profit = entry.profit(period.cutoff, closes, by_proxy=True)
        if np.isnan(profit) and _is_recent(period, closes):
            is_absent = np.isnan(entry.moves(period.cutoff, closes, True).sum(axis=0))
            names = entry.market.factors.names
            self.obstacles.absent |= {names[column] for column in book.columns if is_absent[column]}
        return _Outcome(profit, closes)

    def _correction(self, period: _Period, revisions: Revisions, profit: float) -> _Outcome | None:
        """Value a settled period again, if one of its own prices may have been revised."""
        names, closes = self._closes(period)
        if closes is None:
            return None
        if revisions.is_complete and not revisions.touch(names, period.cutoff, closes[-1]):
            return None
        is_trusted, is_known = period.stored.is_self_contained, revisions.before is not None
        if not (is_trusted or is_known) or (entry := self._entry(period, closes)) is None:
            return None
        if not is_trusted:
            # Tonight's declarations stand in for the book's own, if they give what it had.
            names = [entry.market.factors.names[column] for column in entry.holdings.columns]
            if not revisions.touch(names, period.cutoff, closes[-1]):
                return None
            prices = replace(entry.prices, quotes=revisions.before)
            then = replace(entry, prices=prices).profit(period.cutoff, closes)
            if not np.isclose(then, profit, rtol=_SAME_PROFIT):
                self.obstacles.unvalued.add(period.cutoff)
                return None
        return _Outcome(entry.profit(period.cutoff, closes), closes)


def _is_recent(period: _Period, closes: Dates) -> bool:
    return bool((period.calendar.closes > closes[-1]).sum() <= _RECALLED_CLOSES)


def _may_be_revised(rows: pd.DataFrame, calendar: LedgerCalendar, revisions: Revisions) -> Bools:
    """Mark the rows whose period may hold a revised date, without reading any book."""
    closes, cutoffs = calendar.closes, as_days(rows["cutoff"])
    # A weekday period is up to 7/5 as long in a ledger that has since gained weekends.
    lasts = closes.searchsorted(cutoffs, "right") + (3 * rows["horizon"].to_numpy()) // 2 + 2
    revised, ends = revisions.every_date, closes[lasts.clip(max=len(closes) - 1)]
    is_touched = revised.searchsorted(ends, "right") > revised.searchsorted(cutoffs, "right")
    if revisions.is_complete:
        return is_touched
    return is_touched | (cutoffs >= closes[-_RECHECKED_CLOSES:][0]) | rows["corrected"].to_numpy()


def _with_transforms(rows: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(**outcomes.loc[rows.index])
    grids = np.reshape(rows["quantiles"].tolist(), (len(rows), len(quantile_grid.COLUMNS)))
    return rows.assign(pit=quantile_grid.cdf(grids, rows["realized"].to_numpy()))
