"""A night's page and its summary for other programs, from the ledger."""

import json
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.report.page import render_page
from copulavar.stages import ledger_entries
from copulavar.stages.night_checks import current_zone, limits_and_alerts
from copulavar.stages.report import report_content
from copulavar.stages.run import Run
from copulavar.study.copula_tables import as_tables, copula_records
from copulavar.study.margin_tables import margin_tables
from copulavar.study.outlook import KEY, MEASURES, Outlook

_JUDGED_DAYS = 1000


def describe_night(
    run: Run, outlook: Outlook, ledger: pd.DataFrame, fresh: pd.DataFrame, notes: list[str]
) -> tuple[str, dict[str, Any]]:
    """`fresh` is tonight's forecast as just computed; where it differs, the ledger holds."""
    config, study = run.config, run.study
    rows = fresh[KEY].merge(ledger_entries.as_known(ledger, study.history), on=KEY)
    rows = rows[rows["cutoff"] >= rows["cutoff"].drop_duplicates().nlargest(_JUDGED_DAYS + 1).min()]
    is_tonight = rows["cutoff"] == study.history.cutoff
    current, past = rows[is_tonight], rows[~is_tonight].drop_duplicates(["date", *KEY])
    if not np.allclose(current[list(MEASURES)], fresh[list(MEASURES)], rtol=1e-9, atol=0):
        notes = [*notes, _ALREADY_ISSUED]
    previous = past[past["cutoff"] == past["cutoff"].max()]
    held = ledger_entries.held_weights(previous, study.history.assets)
    tables = outlook.tables(current, previous, held)
    tables |= {"forecasts": past, "data_issues": study.market.issues} | _model_tables(run, outlook)
    if len(past):
        # Portfolios are told apart by their outcomes, as the config may have changed.
        evaluation = evaluate_forecasts(
            past,
            ledger_entries.distributions(past),
            seed=config.backtest.seed,
            **config.evaluation.model_dump(),
        )
        tables |= dict(evaluation.items())
    light = current_zone(config, past)
    limits, alerts = limits_and_alerts(config, tables["risk"], light)
    warnings = [*study.market.warnings, *outlook.warnings, *_delays(run, current)]
    run.warn([*study.warnings, *_news(run, current)])
    content = report_content(
        run,
        "nightly",
        study.market.facts(),
        tables=tables,
        warnings=tuple(warnings),
        limits=tuple(limits),
        alerts=tuple(alerts),
        revisions=tuple(dict.fromkeys(notes)),
    )
    headline = current[current["model"] == config.headline_model].iloc[0]
    summary = {
        "name": config.name,
        "status": "limit" if alerts else "ok",
        "date": f"{headline['date']:%Y-%m-%d}",
        "cutoff": f"{headline['cutoff']:%Y-%m-%d}",
        "issued_at": headline["issued_at"].isoformat(),
        "model": config.headline_model,
        "level": config.headline_level,
        "value": content.value,
        "simulated": False,
        "traffic_light": light,
        "limits": limits,
        "alerts": alerts,
        "revisions": list(content.revisions),
        "warnings": warnings,
    }
    for name in ("risk", "risk_changes", "contributions", "stress", "worst_days"):
        summary[name] = _records(tables[name])
    return render_page(content), summary


_ALREADY_ISSUED = (
    "This night's forecast was first issued from other prices or settings. The VaR and ES shown "
    "are those issued; contributions and stress come from the present prices and config."
)


def _model_tables(run: Run, outlook: Outlook) -> dict[str, pd.DataFrame]:
    """Tonight's margins and copula: the headline model's, or else the first copula model's."""
    name, study, copulas = run.config.headline_model, run.study, run.config.copula_models
    name = copulas[0] if copulas and name not in copulas else name
    if not isinstance(fit := outlook.today.get(name), CopulaFit):
        return {}
    label, model = study.margin_labels[fit.margins.spec], study.copula_forecaster(name)
    tables = margin_tables(label, fit.margins, lags=None)
    if fit.copula is not None:
        about, u = {"margins": label, "fit": model.method}, model.data(fit.margins)
        tables |= as_tables(copula_records(name, fit.copula, u, study.history.assets, about))
    return tables


def _delays(run: Run, current: pd.DataFrame) -> list[str]:
    """Within the config's tolerance, and often just a holiday, so these are not mailed."""
    delays = [
        f"{asset} has no price since before {day}: a holiday, or a late feed. It counts as "
        "unchanged tonight, and outcomes from that day wait for its next price."
        for asset, day in ledger_entries.awaited_prices(run.study).items()
    ]
    if (day := current["date"].min().date()) < (run.as_of or date.today()):
        delays.append(f"The prices end early: the day forecast, {day}, has already passed.")
    return delays


def _news(run: Run, current: pd.DataFrame) -> list[str]:
    """What is wrong tonight. Old findings stay in the report, or cron would mail them daily."""
    issues, edges = run.study.market.issues, run.study.history.edges
    recent = issues[issues["date"] >= edges[-2]]
    flagged = current[current["status"] != "ok"].drop_duplicates("model")
    return [
        *(
            f"{row.asset} on {row.date:%Y-%m-%d}: {row.kind}, {row.detail}"
            for row in recent.itertuples()
        ),
        *(f"Model {row.model!r} is flagged: {row.status}" for row in flagged.itertuples()),
    ]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    days = {
        name: table[name].dt.strftime("%Y-%m-%d") for name in ("date", "cutoff") if name in table
    }
    return json.loads(table.assign(**days).to_json(orient="records", double_precision=15))
