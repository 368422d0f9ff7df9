"""The forecasts that a night owes the ledger: history, missed nights, and its own."""

import json
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from copulavar.nightly.moment import Moment
from copulavar.nightly.record import IDENTITY, NO_OUTCOME, REISSUED, Record
from copulavar.numerics.arrays import Floats
from copulavar.risk import quantile_grid
from copulavar.study.forecasts import Forecasts
from copulavar.study.outlook import KEY, Outlook
from copulavar.study.rolling import rolled, runner_for
from copulavar.study.study import Study, as_days, as_timestamps


def entries(forecasts: Forecasts, moment: Moment) -> pd.DataFrame:
    """Unsettled ledger rows, each with all that it takes to settle it later."""
    tables, config = forecasts.tables(), forecasts.study.config
    stored = tables["distributions"]
    grids = list(stored[quantile_grid.COLUMNS].to_numpy())
    stored = stored[[*IDENTITY[:3], "sigma"]].assign(quantiles=grids)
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
    rows = tables["forecasts"].merge(stored).merge(held)
    return rows.assign(**moment.stamp, **NO_OUTCOME).astype({"settled_date": "datetime64[ns]"})


def held_weights(stored: str, assets: tuple[str, ...]) -> Floats | None:
    """A ledger row's weights on the assets that there are now; None if it holds another."""
    named = _positions(stored)
    return np.array([named.get(a, 0.0) for a in assets]) if named.keys() <= {*assets} else None


def _positions(stored: str) -> dict[str, float]:
    return {asset: weight for asset, weight in json.loads(stored).items() if weight}


def with_earlier_nights(record: Record, outlook: Outlook, moment: Moment) -> Record:
    """A new model, horizon or level gets a history; the others get the nights that they lack."""
    study, lost = _as_held(outlook.study, record)
    if (due := _due(study, record.ledger, lost)).empty:
        return record
    runner = runner_for(study, outlook.resources, outlook.runner.request.horizons)
    edges, parts = study.history.edges, []
    days = np.unique(edges.searchsorted(as_days(due["cutoff"])))
    for run in np.split(days, np.flatnonzero(np.diff(days) > 1) + 1):
        parts.append(entries(rolled(study, runner, range(run[0], run[-1] + 1)), moment))
    return record.with_forecasts(pd.concat(parts).merge(due))


def _as_held(study: Study, record: Record) -> tuple[Study, dict[str, list[int]]]:
    """A missed night holds the positions last issued, unless dated ones say otherwise.

    Also gives, by model, the rows on which those hold something that the data no longer has.
    """
    eves, changed = study.history.edges[:-1], {}
    lost: dict[str, list[int]] = {}
    for name, rows in record.timely.drop_duplicates(IDENTITY[:2]).groupby("model"):
        if (weights := study.weights.get(name)) is None or weights.values is None:
            continue
        rows = rows.sort_values("cutoff")
        latest = as_days(rows["cutoff"]).searchsorted(eves, "right") - 1
        undated = len(eves) if weights.dates is None else weights.first_known
        days = np.flatnonzero(latest[:undated] >= 0)
        stored = rows["weights"].to_numpy()[latest[days]]
        books = {text: held_weights(text, study.history.assets) for text in set(stored)}
        values, lost[name] = weights.values.copy(), []
        for day, text in zip(days.tolist(), stored, strict=True):
            if (book := books[text]) is None:
                lost[name].append(day)
            else:
                values[day] = book
        first = int(days.min(initial=weights.first_known))
        changed[name] = replace(weights, values=values, first_known=first)
    return study.holding(changed), lost


def _due(study: Study, ledger: pd.DataFrame, lost: dict[str, list[int]]) -> pd.DataFrame:
    """The identity and `origin` of each forecast that is owed for a cutoff before tonight's."""
    config, eves = study.config, study.history.edges[:-1]
    issued = {key: as_days(cutoffs) for key, cutoffs in ledger.groupby(KEY)["cutoff"]}
    due = []
    for key in product(config.models, config.backtest.reported_horizons, config.backtest.levels):
        first, origin = len(eves) - config.nightly.history, "backfill"
        if key in issued:
            first, origin = int(eves.searchsorted(issued[key].min())), "catch_up"
        days = np.arange(max(first, study.schedule.first, study.first_known(key[0])), len(eves))
        days = np.setdiff1d(days, lost.get((*config.members(key[0]), key[0])[0], days[:0]))
        cutoffs = as_timestamps(np.setdiff1d(eves[days], issued.get(key, eves[:0])))
        due += [(cutoff, *key, origin) for cutoff in cutoffs]
    return pd.DataFrame(due, columns=[*IDENTITY, "origin"])


def with_tonight(record: Record, fresh: pd.DataFrame, moment: Moment) -> Record:
    """Enter tonight's forecasts, as reissues where others are in force."""
    record = record.with_forecasts(fresh)
    standing = fresh[IDENTITY].merge(record.in_force, "left").set_axis(fresh.index)
    pairs = zip(fresh.itertuples(), standing.itertuples(), strict=True)
    reasons = pd.Series([_reason(new, old) for new, old in pairs], fresh.index)
    if not (changed := reasons != "").any():
        return record
    night = pd.Timestamp(moment.night)
    # On the day forecast, only a desk that issues in the morning is still in time.
    first_nights = fresh[IDENTITY].merge(record.ledger, "left")["as_of"].to_numpy()
    late = (fresh["date"] < night) | ((fresh["date"] == night) & (first_nights < night))
    reissues = fresh.assign(
        kind=REISSUED,
        reason=reasons,
        version=standing["version"] + 1,
        late=late | standing["late"] | moment.has_later_prices(),
        amends=standing["amends"],
        prices_to=fresh["cutoff"],
    )
    return record.with_amendments(reissues[changed])


def _reason(new: Any, old: Any) -> str:
    """What has changed a ledger row's forecast; empty if nothing has."""
    numbers = [[row.var, row.es, *row.quantiles] for row in (new, old)]
    same_book = _positions(new.weights) == _positions(old.weights)
    same_labels = (new.date, new.status, new.aggregate) == (old.date, old.status, old.aggregate)
    if same_book and same_labels and np.allclose(numbers[0], numbers[1], rtol=1e-9, atol=1e-15):
        return ""
    causes = {
        "positions": not same_book,
        "code": new.code_version != old.code_version,
        "settings": new.config_hash != old.config_hash,
    }
    return next((cause for cause, applies in causes.items() if applies), "prices")
