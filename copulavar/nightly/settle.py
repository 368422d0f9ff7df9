"""Giving forecasts their outcomes, and correcting those as the prices are corrected."""

from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import as_timestamps
from copulavar.nightly.calendar import LedgerCalendar
from copulavar.nightly.feed import SMALLEST_REVISION, missed_days
from copulavar.nightly.holdings import HOLDINGS, Archive
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import CORRECTED, NO_OUTCOME, SETTLED, Record
from copulavar.risk import quantile_grid
from copulavar.study.outcomes import outcome
from copulavar.study.study import Study

_PERIOD = ["cutoff", "horizon", *HOLDINGS]
# Valuing a stored book again takes time, and prices this old are seldom corrected.
_REVALUED_ROWS = 300
_RECENT_ROWS = 5


def settled(
    record: Record, study: Study, archive: Archive, moment: Moment
) -> tuple[Record, int, set[int]]:
    """Give each forecast that has come due its outcome.

    The ledger takes a row's first outcome, and every later one is an amendment. Also returns the
    number of forecasts that have lately come due and cannot be settled, and the columns whose
    prices some outcome lacks.
    """
    versions = record.versions
    now, lost, unpriced = _outcomes(versions, study, archive)
    old = versions.loc[now.index]
    is_first = old["realized"].isna()
    differs = (
        ((now["realized"] - old["realized"]).abs() > SMALLEST_REVISION)
        | (now["breach"] != old["breach"])
        | (now["settled_date"] != old["settled_date"])
    )
    in_ledger = is_first & (old["version"] == 0)
    counts = old.index.isin(record.in_force.index.union(record.timely.index))
    amended = old[differs & counts & ~in_ledger]
    ledger, firsts = record.ledger.copy(), _with_transforms(old[in_ledger], now)
    for name in NO_OUTCOME:
        ledger.loc[firsts.index, name] = firsts[name]
    amendments = _with_transforms(amended, now).assign(
        **moment.stamp,
        kind=np.where(is_first[amended.index], SETTLED, CORRECTED),
        reason="prices",
        prices_to=pd.Timestamp(study.history.cutoff).as_unit("ns"),
        quantiles=None,
    )
    return replace(record, ledger=ledger).with_amendments(amendments), lost, unpriced


def _with_transforms(rows: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(**outcomes.loc[rows.index])
    grids = np.reshape(rows["quantiles"].tolist(), (len(rows), len(quantile_grid.COLUMNS)))
    return rows.assign(pit=quantile_grid.cdf(grids, rows["realized"].to_numpy()))


def _outcomes(
    rows: pd.DataFrame, study: Study, archive: Archive
) -> tuple[pd.DataFrame, int, set[int]]:
    """Return the outcomes of the rows whose period is over, on the prices as they are now.

    One waits for a late price, which would otherwise count as no move.
    """
    calendar = LedgerCalendar(rows, study, archive)
    late = missed_days(study, study.history.cutoff, study.history.columns)
    unpriced: set[int] = set()
    realized, firsts = np.full(len(rows), np.nan), np.full(len(rows), calendar.closes[0])
    unsettled, bases, lost = rows["realized"].isna().to_numpy(), rows["base"].to_numpy(), 0
    for (cutoff, horizon, *stored), places in rows.groupby(_PERIOD).indices.items():
        day, has_positions = np.datetime64(cutoff, "D"), bool(stored[-1])
        if (closes := calendar.period(day, horizon)) is None:
            continue
        age = len(calendar.closes) - calendar.closes.searchsorted(closes[-1])
        if has_positions and age > _REVALUED_ROWS and not unsettled[places].any():
            continue
        if day < calendar.closes[0] or not (book := archive.book_on(day, *stored)):
            lost += unsettled[places].sum() * (age <= _RECENT_ROWS)
            continue
        lacking = {column for column in late.keys() & book.exposed if late[column][0] <= closes[-1]}
        unpriced |= lacking
        if any(len(late[column]) <= LONG_BREAK for column in lacking):
            continue
        moves = calendar.moves(day, closes, book.columns)
        found = outcome(book, moves, (closes - day).astype(float))
        realized[places] = found * (book.base / bases[places] if has_positions else 1.0)
        firsts[places] = closes[0]
    outcomes = {
        "realized": realized,
        "breach": realized < -rows["var"].to_numpy(),
        "settled_date": as_timestamps(firsts),
    }
    return pd.DataFrame(outcomes, rows.index).dropna(subset="realized"), int(lost), unpriced
