"""Giving forecasts their outcomes, and correcting those as the prices are corrected."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from copulavar.market.sample import LONG_BREAK
from copulavar.nightly.feed import SMALLEST_REVISION, missed_days
from copulavar.nightly.issue import held_weights
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import CORRECTED, NO_OUTCOME, SETTLED, Record
from copulavar.numerics.arrays import Floats
from copulavar.risk import quantile_grid
from copulavar.risk.portfolio import asset_returns
from copulavar.study.study import Study, as_days, as_timestamps

_PERIOD = ["cutoff", "horizon", "weights", "aggregate"]
_RECENT_ROWS = 5


def settled(record: Record, study: Study, moment: Moment) -> tuple[Record, int]:
    """Also counts the forecasts that have lately come due and cannot be settled.

    The ledger takes a row's first outcome. Every later one is an amendment.
    """
    versions = record.versions
    now, lost = _outcomes(versions, study)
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
    return replace(record, ledger=ledger).with_amendments(amendments), lost


def _with_transforms(rows: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(**outcomes.loc[rows.index])
    grids = np.reshape(rows["quantiles"].tolist(), (len(rows), len(quantile_grid.COLUMNS)))
    return rows.assign(pit=quantile_grid.cdf(grids, rows["realized"].to_numpy()))


def _outcomes(rows: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, int]:
    """Of the rows whose period is over and priced, on the prices as they are now.

    One waits for a late price, which would otherwise count as no move.
    """
    history = study.history
    grid = history.edges[history.edges <= as_days(study.market.grid_end)]
    awaited = {
        history.assets.index(asset): days[0]
        for asset, days in missed_days(study, history.cutoff).items()
        if len(days) <= LONG_BREAK
    }
    weights_of = cache(lambda stored: held_weights(stored, history.assets))
    realized, starts = np.full(len(rows), np.nan), np.zeros(len(rows), np.int64)
    unsettled, lost = rows["realized"].isna().to_numpy(), 0
    for (cutoff, horizon, stored, aggregate), places in rows.groupby(_PERIOD).indices.items():
        day = np.datetime64(cutoff, "D")
        start = int(grid.searchsorted(day, "right")) - 1
        if start + horizon >= len(grid):
            continue
        if start < 0 or (weights := weights_of(stored)) is None:
            lost += unsettled[places].sum() * (start + horizon >= len(grid) - _RECENT_ROWS)
            continue
        if any(weights[asset] and due <= grid[start + horizon] for asset, due in awaited.items()):
            continue
        moves = history.returns[start : start + horizon].sum(axis=0)
        if grid[start] < day:
            moves = moves - _moves_between(study, grid[start], day)
        realized[places], starts[places] = asset_returns(moves, aggregate) @ weights, start
    outcomes = {
        "realized": realized,
        "breach": realized < -rows["var"].to_numpy(),
        "settled_date": as_timestamps(grid[starts + 1]),
    }
    return pd.DataFrame(outcomes, rows.index).dropna(subset="realized"), int(lost)


def _moves_between(study: Study, first: np.datetime64, last: np.datetime64) -> Floats:
    own = study.history.own
    return np.array(
        [each.returns[(each.dates > first) & (each.dates <= last)].sum() for each in own]
    )
