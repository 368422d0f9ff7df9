"""`backtest`: every model's forecast for every day."""

from typing import Any

import pandas as pd

from copulavar.config.schema import Config
from copulavar.flags import split_status
from copulavar.notices import texts
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def backtest(config: Config, **options: Any) -> Results:
    """Forecast every day, and write the forecasts, each day's estimates and `evaluate`'s tables."""
    return run_stages(config, Options(**options), "backtest", "evaluate")


def build(run: Run) -> Built:
    """Roll every model over the backtest's days."""
    from copulavar.rolling.record import Recorder
    from copulavar.study.notices import holdings_notices
    from copulavar.study.records import distress_of, record_tables
    from copulavar.study.rolling import rolled, runner_for, selection_notices

    study, horizons = run.study, run.config.backtest.horizons
    days = study.days.backtest()
    runner, dates = runner_for(study, run.resources, horizons), study.history.dates
    runner.recorder = Recorder(study.history, distress_of(study))
    forecasts = rolled(study, runner, days)
    tables = forecasts.tables(horizons) | record_tables(forecasts)
    kinds = {kind for name in run.config.models for kind in forecasts.held(name).base_kinds}
    starts = {name: max(days.start, study.books_of(name).first) for name in run.config.models}
    late = [
        f"Model {name!r} starts on {dates[start]}, when its holdings are first known."
        for name, start in starts.items()
        if start > days.start
    ]
    facts = {
        "days": len(days),
        "first": str(dates[days[0]]),
        "last": str(dates[days[-1]]),
        "portfolios": study.portfolios,
        "bases": sorted(kinds) if kinds & {"net", "gross"} else [],
        "flagged": _flagged(tables["forecasts"]),
        "warnings": [*texts(holdings_notices(study)), *late, *texts(selection_notices(runner))],
    }
    return Built(parquet_files(tables.items()), facts)


def _flagged(forecasts: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Count each model's days with a flag, and with each flag."""
    found = {}
    rows = forecasts[forecasts["status"] != "ok"].drop_duplicates(["model", "date", "status"])
    for model, own in rows.groupby("model", sort=False):
        flags = own.assign(flag=own["status"].map(split_status)).explode("flag")
        counts = flags.groupby("flag", sort=False)["date"].nunique()
        found[str(model)] = {"days": own["date"].nunique(), "flags": counts.to_dict()}
    return found
