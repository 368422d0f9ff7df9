"""One night: from a study and the record so far, to the new record and what to say of it."""

import json
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from copulavar.analytics.breaches import breaches_table
from copulavar.analytics.changes import KEY
from copulavar.analytics.copula_tables import as_tables, copula_records
from copulavar.analytics.margin_tables import margin_tables
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.nightly import notices
from copulavar.nightly.holdings import HOLDINGS, Archive
from copulavar.nightly.issue import entries, with_earlier_nights, with_tonight
from copulavar.nightly.limits import current_zone, empty_groups, limits_and_alerts
from copulavar.nightly.moment import Moment
from copulavar.nightly.notices import Notice
from copulavar.nightly.record import IDENTITY, Record
from copulavar.nightly.settle import settled
from copulavar.nightly.track import distributions, track_record
from copulavar.wording import counted

_SETUP = "config_hash", "code_version"


@dataclass(frozen=True)
class NightResult:
    """`tables` are the report's, and `summary` is for latest.json."""

    record: Record
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    notices: list[Notice]


def run_night(
    outlook: RiskRun,
    record: Record,
    archive: Archive,
    moment: Moment,
    revisions: list[str],
    is_first: bool,
    whatif: dict[str, pd.DataFrame],
) -> NightResult:
    """`revisions` say how prices have changed. `is_first` is whether no night has mailed yet."""
    study, config = outlook.study, outlook.config
    close_dates, both = (
        study.history.close_dates,
        entries(outlook.forecasts(is_first), archive, moment),
    )
    fresh = both[both["cutoff"] == close_dates[-1]].assign(origin="issued")
    record = with_tonight(with_earlier_nights(record, outlook, archive, moment), fresh, moment)
    record, lost, unpriced = settled(record, study, archive, moment)

    current = fresh[IDENTITY].merge(record.in_force)
    previous = fresh[KEY].merge(record.in_force[record.in_force["cutoff"] == close_dates[-2]])
    stored = previous[["model", *HOLDINGS]].drop_duplicates().itertuples(index=False)
    held = {name: archive.book_on(close_dates[-2], *rest) for name, *rest in stored}
    same_setup = all((previous[key] == moment.stamp[key]).all() for key in _SETUP)
    same_inputs = same_setup and config.nightly.refine and not revisions
    tables = outlook.tables(current, previous, {n: b for n, b in held.items() if b}, same_inputs)
    past = track_record(fresh[KEY].merge(record.judged), study)

    def book_of(forecast: Any, row: int) -> Book | None:
        return archive.book_on(close_dates[row], *(getattr(forecast, name) for name in HOLDINGS))

    tables |= {"breaches": breaches_table(study, past, book_of)} | whatif
    records = {name: _records(table) for name, table in tables.items()}
    tables |= {"forecasts": past, "data_issues": study.market.issues} | _model_tables(outlook)
    if len(past):
        # Portfolios are told apart by their outcomes, as the config may have changed.
        seed, settings = config.backtest.seed, config.evaluation.model_dump()
        tables |= dict(evaluate_forecasts(past, distributions(past), seed=seed, **settings).items())
    light = current_zone(config, past)
    limits, alerts = limits_and_alerts(config, tables, light)

    amended = notices.amendment_notices(record, study)
    delays = [*notices.late_prices(study, unpriced), *notices.feed_notices(study, moment)]
    if lost:
        text = f"{counted(lost, 'forecast')} cannot be settled: the data lacks an asset or a date."
        delays.append(Notice("unsettled", text))
    yesterday = both[both["cutoff"] < close_dates[-1]]
    every = [
        *amended,
        *delays,
        *(Notice(warning, warning) for warning in study.warnings),
        *(Notice(re.sub(r"[\d.]+", "", caution), caution) for caution in study.cautions),
        *(Notice(re.sub(r"\d{4}-\d\d-\d\d", "", doubt), doubt) for doubt in outlook.doubts),
        *(Notice(text, text) for text in empty_groups(config, tables["groups"])),
        *notices.data_notices(study, is_first),
        *notices.flag_notices(current, yesterday),
    ]
    own = current[current["model"] == config.headline_model]
    book = outlook.book(config.headline_model)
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
        "value": config.portfolio_of(config.headline_model).value,
        "base": book.base,
        "base_kind": book.base_kind,
        "currency": config.portfolio.currency,
        "simulated": False,
        "traffic_light": light,
        "limits": limits,
        "alerts": alerts,
        "revisions": list(dict.fromkeys([*(each.text for each in amended), *revisions])),
        "warnings": [*study.market.warnings, *outlook.warnings, *(each.text for each in delays)],
    }
    return NightResult(record, tables, summary | records, every)


def _model_tables(outlook: RiskRun) -> dict[str, pd.DataFrame]:
    """Tonight's margins and copula: the headline model's, or else the first copula model's."""
    name, study, copulas = (
        outlook.config.headline_model,
        outlook.study,
        outlook.config.copula_models,
    )
    name = copulas[0] if copulas and name not in copulas else name
    if not isinstance(fit := outlook.today.get(name), CopulaFit):
        return {}
    label, model = study.margin_labels[study.margin_specs[name]], study.copula_forecaster(name)
    tables = margin_tables(label, fit.margins, lags=None)
    if fit.copula is not None:
        about, u = {"margins": label, "fit": model.method}, model.data(fit.margins)
        series = fit.margins.day.window.assets
        tables |= as_tables(copula_records(name, fit.copula, u, series, about))
    return tables


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    return json.loads(table.assign(**days).to_json(orient="records", double_precision=15))
