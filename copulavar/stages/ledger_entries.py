"""Adding forecasts to the ledger, settling them, and reading it as a backtest."""

import json
from typing import Any

import numpy as np
import pandas as pd

from copulavar.forecasters.history import History
from copulavar.forecasters.trading_days import days_missed
from copulavar.numerics.arrays import Floats
from copulavar.risk import quantile_grid
from copulavar.risk.portfolio import asset_returns
from copulavar.study.forecasts import Forecasts
from copulavar.study.study import Study, as_days, as_timestamps

IDENTITY = ["cutoff", "model", "horizon", "level"]
_PERIOD = IDENTITY[:3]
_RECENT_ROWS = 5
_OUTCOME = {"realized": np.nan, "pit": np.nan, "breach": False, "settled_date": pd.NaT}


def entries(forecasts: Forecasts, stamp: dict[str, Any]) -> pd.DataFrame:
    """Unsettled ledger rows, each with all that it takes to settle it later."""
    tables, config = forecasts.tables(), forecasts.study.config
    stored = tables["distributions"]
    grids = list(stored[quantile_grid.COLUMNS].to_numpy())
    stored = stored[[*_PERIOD, "sigma"]].assign(quantiles=grids)
    assets, cutoffs = forecasts.study.history.assets, as_timestamps(forecasts.cutoffs)
    held = pd.DataFrame(
        {
            "cutoff": cutoff,
            "model": model,
            "aggregate": config.portfolio_of(model).aggregate,
            "weights": json.dumps(dict(zip(assets, weights.tolist(), strict=True))),
        }
        for model, arrays in forecasts.arrays.items()
        for cutoff, weights in zip(cutoffs, arrays["weights"], strict=True)
    )
    rows = tables["forecasts"].merge(stored, on=_PERIOD).merge(held, on=IDENTITY[:2])
    return rows.assign(**stamp, **_OUTCOME).astype({"settled_date": "datetime64[ns]"})


def appended(ledger: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A forecast that is already in the ledger stays as it is."""
    if ledger.empty:
        return rows[ledger.columns].reset_index(drop=True)
    joined = pd.concat([ledger, rows[ledger.columns]], ignore_index=True)
    return joined.drop_duplicates(IDENTITY, ignore_index=True)


def awaited_prices(study: Study) -> dict[str, np.datetime64]:
    """The assets whose price is overdue at the cutoff, each with the first day that it lacks."""
    history, awaited = study.history, {}
    for asset, own in zip(history.assets, history.own, strict=True):
        last = np.datetime64(study.market.last_price_dates[asset].date())
        if len(missed := days_missed(own, last, history.cutoff)):
            awaited[asset] = missed[0]
    return awaited


def held_weights(rows: pd.DataFrame, assets: tuple[str, ...]) -> dict[str, Floats]:
    """Each model's weights in rows of one cutoff, on the assets that there are now."""
    named = {row.model: json.loads(row.weights) for row in rows.itertuples()}
    return {model: np.array([w.get(a, 0.0) for a in assets]) for model, w in named.items()}


def settled(ledger: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, int]:
    """Fill in each outcome that has come, once. Also counts the recent ones that cannot be.

    An outcome waits for a late price, which would otherwise count for ever as no move.
    """
    history, awaited = study.history, awaited_prices(study)
    column = {asset: i for i, asset in enumerate(history.assets)}
    due, realized, dates, lost = [], [], [], 0
    for row in ledger[ledger["realized"].isna()].itertuples():
        start = int(history.edges.searchsorted(as_days(row.cutoff)))
        if start + row.horizon > len(history):
            continue
        weights = {asset: w for asset, w in json.loads(row.weights).items() if w}
        if history.edges[start] != as_days(row.cutoff) or not weights.keys() <= column.keys():
            lost += start + row.horizon > len(history) - _RECENT_ROWS
            continue
        end = history.edges[start + row.horizon]
        if any(day <= end for asset, day in awaited.items() if asset in weights):
            continue
        moves = history.returns[start : start + row.horizon].sum(axis=0)
        moves = asset_returns(moves[[column[asset] for asset in weights]], row.aggregate)
        due.append(row.Index)
        realized.append(float(moves @ np.array(list(weights.values()))))
        dates.append(pd.Timestamp(history.dates[start]))
    if due:
        ledger, outcomes = ledger.copy(), np.array(realized)
        grids = np.stack(ledger.loc[due, "quantiles"].tolist())
        ledger.loc[due, "realized"] = outcomes
        ledger.loc[due, "pit"] = quantile_grid.cdf(grids, outcomes)
        ledger.loc[due, "breach"] = outcomes < -ledger.loc[due, "var"].to_numpy()
        ledger.loc[due, "settled_date"] = dates
    return ledger, lost


def as_known(ledger: pd.DataFrame, history: History) -> pd.DataFrame:
    """The ledger as it could be known at the history's end, each row dated as it turned out."""
    rows = ledger[ledger["cutoff"] <= history.cutoff].copy()
    days_since = len(history) - history.edges.searchsorted(as_days(rows["cutoff"]))
    pending = (days_since < rows["horizon"]) & (rows["cutoff"] >= history.edges[0])
    for name, blank in _OUTCOME.items():
        rows.loc[pending, name] = blank
    return rows.assign(date=rows["settled_date"].fillna(rows["date"]))


def distributions(rows: pd.DataFrame) -> pd.DataFrame:
    """The stored distributions, with their outcomes, of rows from `as_known`."""
    rows = rows.drop_duplicates(["date", "model", "horizon"], ignore_index=True)
    grids = pd.DataFrame(rows["quantiles"].tolist(), columns=quantile_grid.COLUMNS)
    return rows[["date", "model", "horizon", "sigma", "realized"]].join(grids)
