"""Giving forecasts their outcomes, and correcting those as the prices are corrected."""

from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.market.sample import LONG_BREAK
from copulavar.market.timeline import as_days, as_timestamps
from copulavar.nightly.feed import SMALLEST_REVISION, missed_days
from copulavar.nightly.holdings import HOLDINGS, Archive
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import CORRECTED, NO_OUTCOME, SETTLED, Record
from copulavar.numerics.arrays import Floats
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
    history = study.history
    grid = history.close_dates[history.close_dates <= as_days(study.market.grid_end)]
    late = missed_days(study, history.cutoff, history.columns)
    # Closes that a change of calendar has taken off the grid, such as a coin's weekends.
    off_grid = np.setdiff1d(as_days(rows["settled_date"].dropna()), grid)
    former_closes = np.intersect1d(off_grid, as_days(study.market.levels.index))
    unpriced: set[int] = set()
    realized, starts = np.full(len(rows), np.nan), np.zeros(len(rows), np.int64)
    unsettled, bases, lost = rows["realized"].isna().to_numpy(), rows["base"].to_numpy(), 0
    for (cutoff, horizon, *stored), places in rows.groupby(_PERIOD).indices.items():
        day, has_positions = np.datetime64(cutoff, "D"), bool(stored[-1])
        start = int(grid.searchsorted(day, "right")) - 1
        if (end := start + horizon) >= len(grid):
            continue
        if has_positions and end < len(grid) - _REVALUED_ROWS and not unsettled[places].any():
            continue
        if ((former_closes > day) & (former_closes <= grid[end])).any():
            # Settled again on today's grid, it would be judged over more than it forecast.
            places = places[unsettled[places]]
        if start < 0 or not (book := archive.book_on(day, *stored)):
            lost += unsettled[places].sum() * (end >= len(grid) - _RECENT_ROWS)
            continue
        lacking = {column for column in late.keys() & book.exposed if late[column][0] <= grid[end]}
        unpriced |= lacking
        if any(len(late[column]) <= LONG_BREAK for column in lacking):
            continue
        moves = history.returns[start:end, book.columns]
        if grid[start] < day:
            moves[0] -= _moves_between(study, book.columns, grid[start], day)
        found = outcome(book, moves, (grid[start + 1 : end + 1] - day).astype(float))
        realized[places] = found * (book.base / bases[places] if has_positions else 1.0)
        starts[places] = start
    outcomes = {
        "realized": realized,
        "breach": realized < -rows["var"].to_numpy(),
        "settled_date": as_timestamps(grid[starts + 1]),
    }
    return pd.DataFrame(outcomes, rows.index).dropna(subset="realized"), int(lost), unpriced


def _moves_between(
    study: Study, columns: tuple[int, ...], first: np.datetime64, last: np.datetime64
) -> Floats:
    own = [study.history.own[column] for column in columns]
    return np.array(
        [each.returns[(each.dates > first) & (each.dates <= last)].sum() for each in own]
    )
