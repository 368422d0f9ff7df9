"""One night: from a study and the record so far, to the new record and what to say of it."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY
from copulavar.analytics.copula_tables import as_tables, copula_records
from copulavar.analytics.margin_tables import margin_tables
from copulavar.analytics.registry import analyse
from copulavar.analytics.run import Issued, RiskRun
from copulavar.book.protocol import Book
from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.market.timeline import as_days
from copulavar.nightly import notices
from copulavar.nightly.calendar import LedgerCalendar
from copulavar.nightly.holdings import HOLDINGS, Archive, Stored
from copulavar.nightly.issue import entries, with_earlier_nights, with_tonight
from copulavar.nightly.light import traffic_light
from copulavar.nightly.limit_history import PastNights, with_night
from copulavar.nightly.limits import empty_groups, limit_rows, limit_tests, rule_thresholds
from copulavar.nightly.missed_tests import MissedTests
from copulavar.nightly.moment import Moment
from copulavar.nightly.overview import overview_of
from copulavar.nightly.period import with_use
from copulavar.nightly.record import IDENTITY, Record
from copulavar.nightly.revisions import Revisions
from copulavar.nightly.settle import Settler
from copulavar.nightly.track import distributions, track_record
from copulavar.notices import Notice, texts
from copulavar.store.last_night import LastNight
from copulavar.study.study import Study

_SETUP = "config_hash", "code_version"
_LIMIT_USE = ["limit", "label", "unit", "value", "threshold", "use", "tripped"]
_LIMIT_USE += ["days_over", "days_untested", "text"]


@dataclass(frozen=True)
class NightResult:
    """What one night produces. `tables` are the report's, and `summary` is for latest.json.

    `overview` is the night's row among several funds'.
    """

    record: Record
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    notices: list[Notice]
    limit_history: pd.DataFrame
    overview: dict[str, Any]


def run_night(
    run: RiskRun,
    record: Record,
    limit_history: pd.DataFrame,
    causes: pd.DataFrame,
    archive: Archive,
    moment: Moment,
    revisions: Revisions,
    last: LastNight,
    extras: tuple[dict[str, pd.DataFrame], list[Notice]],
) -> NightResult:
    """Issue tonight's forecasts, settle earlier ones, analyse the risk and test the limits.

    `last` is what the last whole night saw and mailed. `extras` are further tables and notices.
    """
    study, config, is_first = run.study, run.config, last.conditions is None
    close_dates, both = (
        study.history.close_dates,
        entries(run.forecasts(is_first), archive, moment),
    )
    fresh = both[both["cutoff"] == close_dates[-1]].assign(origin="issued")
    # Outcomes come first, as they decide which dates were closes, and so which nights are owed.
    settler = Settler(study, archive, moment)
    record = settler.settled(record, revisions)
    if (filled := with_earlier_nights(record, run, archive, moment)) is not record:
        record = settler.settled(filled)
    record = with_tonight(record, fresh, archive, moment)

    current = fresh[IDENTITY].merge(record.in_force)
    previous = fresh[KEY].merge(record.in_force[record.in_force["cutoff"] == close_dates[-2]])
    stored = previous[["model", *HOLDINGS]].drop_duplicates().itertuples(index=False)
    held = {name: archive.book_on(close_dates[-2], Stored(*rest)) for name, *rest in stored}
    same_setup = all((previous[key] == moment.stamp[key]).all() for key in _SETUP)
    same_inputs = same_setup and config.nightly.refine and not revisions.sentences
    calendar = LedgerCalendar(record.in_force, study)
    past = track_record(fresh[KEY].merge(record.judged), study, calendar)

    def book_of(forecast: Any, row: int) -> Book | None:
        return archive.book_on(close_dates[row], Stored(*(getattr(forecast, n) for n in HOLDINGS)))

    books = {name: book for name, book in held.items() if book}
    known = causes[causes["model"] == config.headline_model].set_index("date")["cause"].to_dict()
    issued = Issued(current, previous, past, book_of, books, same_inputs, known)
    tables, of_run = analyse(reporting := run.reporting_on(issued))
    tables, of_run = tables | extras[0], of_run + extras[1]
    records = {name: _records(table) for name, table in tables.items()}
    tables |= {"forecasts": past, "data_issues": study.market.issues} | _model_tables(run)
    if len(past):
        # Portfolios are told apart by their outcomes, as the config may have changed.
        seed, settings = config.backtest.seed, config.evaluation.of_tests
        settings |= {"seed": seed, "every_test": config.nightly.tests == "all"}
        tables |= dict(evaluate_forecasts(past, distributions(past), **settings).items())
    light = traffic_light(config, past, tables.get("actual_pnl"))
    book = run.book(config.headline_model)
    tests = limit_tests(config, tables, light, book)
    limits = list(dict.fromkeys(test.text for test in tests))
    alerts = [test.text for test in tests if test.tripped]
    tonight = limit_rows(config, tests, tables, book)
    retests = MissedTests(reporting, record, archive, moment.stamp["config_hash"])
    missed = _past_nights(study, calendar, record, archive, retests)
    limit_history, use = with_night(limit_history, tonight, missed, moment.stamp)
    tables["limit_use"] = use = with_use(use)[_LIMIT_USE].reset_index(drop=True)
    records["limit_use"] = _records(use)
    of_run += rule_thresholds(config, use, light)

    amended = notices.amendment_notices(record, study, last.amendments)
    delays = [
        *notices.late_prices(study, settler.obstacles.unpriced),
        *notices.feed_notices(study, moment),
        *notices.unchanged_prices(book, current, previous, archive),
        *notices.obstacle_notices(settler.obstacles),
        *notices.uncovered_days(record, study),
        *notices.lost_books(record, archive.on_disk | archive.added.keys()),
    ]
    yesterday = both[both["cutoff"] < close_dates[-1]]
    every = [
        *amended,
        *delays,
        *of_run,
        *empty_groups(config, tables["groups"]),
        *notices.data_notices(study, is_first),
        *notices.flag_notices(current, yesterday),
    ]
    own = current[current["model"] == config.headline_model]
    summary = {
        "name": config.name,
        "status": "limit" if alerts else "ok",
        "date": f"{own['date'].iloc[0]:%Y-%m-%d}",
        "cutoff": str(close_dates[-1]),
        "as_of": str(moment.night),
        "issued_at": own["issued_at"].max().isoformat(),
        "amended": bool(own["version"].any()),
        "model": config.headline_model,
        "level": config.headline_level,
        "value": study.value_of(config.headline_model),
        "base": book.base,
        "base_kind": book.base_kind,
        "currency": study.currency or None,
        "simulated": False,
        "traffic_light": light,
        "limits": limits,
        "alerts": alerts,
        "revisions": list(dict.fromkeys([*(each.text for each in amended), *revisions.sentences])),
        "warnings": [*study.market.warnings, *texts([*of_run, *delays])],
    }
    assert summary.keys().isdisjoint(records), "an analysis has the name of a summary's key"
    overview = overview_of(summary, tonight, tables)
    return NightResult(record, tables, summary | records, every, limit_history, overview)


def _past_nights(
    study: Study, calendar: LedgerCalendar, record: Record, archive: Archive, retests: MissedTests
) -> PastNights:
    def book_of(forecast: Any) -> Book | None:
        stored = Stored(*(getattr(forecast, name) for name in HOLDINGS))
        entry = archive.entry(stored)
        return entry.book(np.datetime64(forecast.cutoff.date())) if entry else None

    def value_of(forecast: Any) -> float | None:
        row = int(study.history.close_dates.searchsorted(as_days(forecast.cutoff.date())))
        return study.value_of(study.config.headline_model, row)

    return PastNights(calendar.closes, record.in_force, book_of, value_of, retests.of)


def _model_tables(run: RiskRun) -> dict[str, pd.DataFrame]:
    """Return tonight's margins and copula: the headline's, or else the first copula model's."""
    copulas, models = run.copulas, run.study.models
    if not copulas:
        return {}
    name = run.config.headline_model
    name = name if name in copulas else next(iter(copulas))
    fit, model = copulas[name], models.copula_forecaster(name)
    label = models.margin_labels[model.margins]
    tables = margin_tables(label, fit.margins, lags=None)
    if fit.copula is not None:
        about, u = {"margins": label, "fit": model.method}, model.data(fit.margins)
        series = fit.margins.day.window.assets
        tables |= as_tables(copula_records(name, fit.copula, u, series, about))
    return tables


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    return json.loads(table.assign(**days).to_json(orient="records", double_precision=15))
