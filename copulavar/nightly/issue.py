"""The forecasts that a night owes the ledger: history, missed nights, and its own."""

import json
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY
from copulavar.analytics.run import RiskRun
from copulavar.book.portfolio import Portfolio
from copulavar.book.protocol import Holdings
from copulavar.book.weights import WeightsBook
from copulavar.market.timeline import Timeline, as_days, as_timestamps
from copulavar.nightly.calendar import LedgerCalendar, stored_closes
from copulavar.nightly.holdings import HOLDINGS, NO_WEIGHTS, Archive, Stored, named_weights
from copulavar.nightly.moment import Moment
from copulavar.nightly.record import IDENTITY, NO_OUTCOME, REISSUED, Record
from copulavar.numerics.arrays import Dates, Floats, Ints
from copulavar.risk import quantile_grid
from copulavar.study.forecasts import Forecasts
from copulavar.study.outcomes import book_on
from copulavar.study.rolling import rolled, runner_for
from copulavar.study.study import Study

RISK_RUNS = 25


def entries(forecasts: Forecasts, archive: Archive, moment: Moment) -> pd.DataFrame:
    """Return forecasts as unsettled ledger rows, each with all that it takes to settle it later."""
    tables, config = forecasts.tables(), forecasts.study.config
    stored = tables["distributions"]
    grids = list(stored[quantile_grid.COLUMNS].to_numpy())
    stored = stored[[*IDENTITY[:3], "sigma"]].assign(quantiles=grids)
    cutoffs = as_timestamps(forecasts.cutoffs)
    held = pd.DataFrame(
        {"cutoff": cutoff, "model": model, "aggregate": config.portfolio_of(model).aggregate}
        | _holdings(forecasts, model, day, archive)
        for model in forecasts.arrays
        for day, cutoff in enumerate(cutoffs)
    )
    rows = tables["forecasts"].merge(stored).merge(held)
    rows["closes"] = _closes(forecasts.study, rows)
    return rows.assign(**moment.stamp, **NO_OUTCOME).astype({"settled_date": "datetime64[ns]"})


def _closes(study: Study, rows: pd.DataFrame) -> list[str]:
    """Return the closes that each forecast is made for: the grid's, and then those expected."""
    closes = study.history.close_dates
    known = closes[closes <= as_days(study.market.grid_end)]
    dates = np.append(known, study.coming_dates(int(rows["horizon"].to_numpy().max(initial=1))))
    periods = zip(
        dates.searchsorted(as_days(rows["cutoff"]), "right"), rows["horizon"], strict=True
    )
    return [stored_closes(dates[first : first + horizon]) for first, horizon in periods]


def _holdings(forecasts: Forecasts, model: str, day: int, archive: Archive) -> dict[str, str]:
    study, row, chosen = forecasts.study, forecasts.days[day], forecasts.arrays[model].get("chosen")
    if isinstance(held := study.books_of(model).snapshot(row).held, Portfolio):
        names = {"book": archive.book_name(held), "market": archive.market_name(held, row)}
        return {"weights": NO_WEIGHTS} | names
    book = book_on(study, model, row, None if chosen is None else chosen[day])
    weights = json.dumps(dict(zip(book.ids, book.weights.tolist(), strict=True)))
    return {"weights": weights, "book": "", "market": archive.market_of_weights(weights)}


def with_earlier_nights(record: Record, run: RiskRun, archive: Archive, moment: Moment) -> Record:
    """Enter the forecasts that are owed for earlier cutoffs.

    A new model, horizon or level gets a history; the others get the nights that they lack.
    """
    close_dates = run.study.history.close_dates
    skipped = close_dates[LedgerCalendar(record.in_force, run.study).is_passed_over(close_dates)]
    if (due := _due(run.study, record.ledger, skipped, only_held=False)).empty:
        return record
    days = np.unique(close_dates.searchsorted(as_days(due["cutoff"])))
    study = as_held(run.study, record, archive, days)
    if (due := _due(study, record.ledger, skipped, only_held=True)).empty:
        return record
    horizons, parts = run.runner.request.horizons, []
    rows = close_dates.searchsorted(as_days(due["cutoff"]))
    # Recent missed nights get what they would have issued. So does the night before a ledger's
    # first, as tonight's figure is set against it.
    first = max(
        rows[due["origin"] == "catch_up"].min(initial=len(close_dates) - 2),
        len(close_dates) - RISK_RUNS,
    )
    days = np.unique(rows)
    for stretch in np.split(days, np.flatnonzero((np.diff(days) > 1) | (days[1:] == first)) + 1):
        risk_runs_from = close_dates[first] if stretch[0] >= first else None
        runner = runner_for(study, run.resources, horizons, risk_runs_from)
        parts.append(
            entries(rolled(study, runner, range(stretch[0], stretch[-1] + 1)), archive, moment)
        )
    return record.with_forecasts(pd.concat(parts).merge(due))


def as_held(study: Study, record: Record, archive: Archive, due: Ints) -> Study:
    """Return the study with the books that were held on the rows that are `due`.

    Those are the positions last issued, unless dated ones say otherwise.
    """
    timeline, changed = study.timeline, {}
    issued = dict(list(record.timely.drop_duplicates(IDENTITY[:2]).groupby("model")))
    # Each such night would have fitted its way up from a selection on its own book.
    is_fitted = np.zeros(len(timeline.close_dates), bool)
    for day in due.tolist():
        is_fitted[study.days.schedule.selection_day(day) : day + 1] = True
    days = np.flatnonzero(is_fitted)
    held_on = cache(archive.held)
    for name, books in study.books.items():
        # A new model's history is on the books that its fellows held.
        fellows = (name, *(other for other in study.books if study.books[other] is books))
        rows = next((issued[other] for other in fellows if other in issued), None)
        # Weights that drift are dated by their prices.
        if rows is None or not books.last or study.config.portfolio_of(name).rebalance != 1:
            continue
        rows, changes = rows.sort_values("cutoff"), {}
        next_due = timeline.close_dates[due[due.searchsorted(days)]]
        latest = as_days(rows["cutoff"]).searchsorted(next_due, "right") - 1
        is_undated = days < (len(timeline.close_dates) if books.dates is None else books.first)
        values = _dated_values(study, name)
        stored, bases = rows[HOLDINGS].to_numpy(), rows["base"].to_numpy()
        for day, last in np.column_stack([days, latest])[is_undated & (latest >= 0)].tolist():
            held = _holdable(held_on(Stored(*stored[last])), timeline, day)
            if isinstance(held, WeightsBook):
                held = held.worth(bases[last] if bases[last] > 0 else books.last.base)
            if isinstance(held, Portfolio | WeightsBook) and not np.isnan(values[day]):
                held = held.worth(values[day])
            changes[day] = held
        changed[name] = books.holding(changes)
    return study.holding(changed)


def _dated_values(study: Study, model: str) -> Floats:
    """Return the base that a dated `portfolio.value` gives each row, or NaN where it gives none."""
    dated, closes = study.inputs.sources[model].value.dated, study.timeline.close_dates
    if dated is None or study.config.portfolio_of(model).base == "gross":
        return np.full(len(closes), np.nan)
    return dated.known_on(closes)


def _holdable(held: Holdings | None, timeline: Timeline, row: int) -> Holdings | None:
    levels, day = timeline.levels[row], timeline.close_dates[row]
    if isinstance(held, Portfolio):
        return None if held.unpriced(levels, day) else held
    return held if held and (levels[list(held.columns)] > 0).all() else None


def _due(study: Study, ledger: pd.DataFrame, skipped: Dates, only_held: bool) -> pd.DataFrame:
    """Return the identity and `origin` of each forecast owed for a cutoff before tonight's.

    None is owed for the `skipped` dates, which were no closes when the ledger passed them.
    """
    config, as_of_dates = study.config, study.history.close_dates[:-1]
    issued = {key: as_days(cutoffs) for key, cutoffs in ledger.groupby(KEY)["cutoff"]}
    due = []
    for key in product(config.models, config.reported_horizons, config.backtest.levels):
        first, origin = len(as_of_dates) - config.nightly.history, "backfill"
        if key in issued:
            first, origin = int(as_of_dates.searchsorted(issued[key].min())), "catch_up"
        days = np.arange(max(first, study.days.schedule.first), len(as_of_dates))
        days = days[study.books_of(key[0]).known[days]] if only_held else days
        done = np.union1d(issued.get(key, skipped), skipped)
        cutoffs = as_timestamps(np.setdiff1d(as_of_dates[days], done))
        due += [(cutoff, *key, origin) for cutoff in cutoffs]
    return pd.DataFrame(due, columns=[*IDENTITY, "origin"])


def with_tonight(record: Record, fresh: pd.DataFrame, archive: Archive, moment: Moment) -> Record:
    """Enter tonight's forecasts, as reissues where others are in force."""
    record = record.with_forecasts(fresh)
    standing = fresh[IDENTITY].merge(record.in_force, "left").set_axis(fresh.index)
    pairs = zip(fresh.itertuples(), standing.itertuples(), strict=True)
    reasons = pd.Series([_reason(new, old, archive) for new, old in pairs], fresh.index)
    if not (changed := reasons != "").any():
        return record
    night = pd.Timestamp(moment.night)
    # On the day forecast, only a desk that issues in the morning is still in time.
    first_nights = fresh[IDENTITY].merge(record.ledger, "left")["as_of"].to_numpy()
    late = fresh["date"] <= pd.Timestamp(moment.last_close_due)
    late |= (fresh["date"] == night) & (first_nights < night)
    reissues = fresh.assign(
        kind=REISSUED,
        reason=reasons,
        version=standing["version"] + 1,
        late=late | standing["late"] | moment.has_later_prices(),
        amends=standing["amends"],
        prices_to=fresh["cutoff"],
    )
    return record.with_amendments(reissues[changed])


def _reason(new: Any, old: Any, archive: Archive) -> str:
    """Return what has changed a ledger row's forecast; empty if nothing has."""
    numbers = [[row.var, row.es, *row.quantiles] for row in (new, old)]
    same_base = not abs(new.base - old.base) > 1e-9 * new.base
    same_book = named_weights(new.weights) == named_weights(old.weights)
    same_book &= archive.same_positions(new.book, old.book)
    same_labels = (new.date, new.status, new.aggregate) == (old.date, old.status, old.aggregate)
    same_numbers = same_base and np.allclose(
        numbers[0], numbers[1], rtol=1e-9, atol=1e-15, equal_nan=True
    )
    if same_book and same_labels and same_numbers:
        return ""
    causes = {
        "positions": not same_book,
        "code": new.code_version != old.code_version,
        "settings": new.config_hash != old.config_hash,
        "value": not same_base and new.data_hash == old.data_hash,
    }
    return next((cause for cause, applies in causes.items() if applies), "prices")
