"""`backtest`: every model's forecast for every day."""

from collections import Counter
from itertools import chain
from typing import Any

from copulavar.config.schema import Config
from copulavar.flags import split_status
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def backtest(config: Config, **options: Any) -> Results:
    """forecasts, distributions and weights, and the tables of `evaluate`."""
    return run_stages(config, Options(**options), "backtest", "evaluate")


def build(run: Run) -> Built:
    from copulavar.study.rolling import rolled, runner_for, selection_notes

    study, horizons = run.study, run.config.backtest.horizons
    days = study.backtest_days()
    runner = runner_for(
        study,
        run.resources,
        tuple(sorted({1, *horizons})) if run.config.learns_from_loss else horizons,
    )
    whole_blocks = range(study.schedule.block_start(days.start), days.stop)
    forecasts, dates = rolled(study, runner, whole_blocks).with_ensembles(), study.history.dates
    starts = {name: max(days.start, study.first_known(name)) for name in run.config.models}
    statuses = {
        name: arrays["status"][starts[name] - days.stop :].tolist()
        for name, arrays in forecasts.arrays.items()
    }
    late = [
        f"Model {name!r} starts on {dates[start]}, when its weights are first known."
        for name, start in starts.items()
        if start > days.start
    ]
    facts = {
        "days": len(days),
        "first": str(dates[days[0]]),
        "last": str(dates[days[-1]]),
        "portfolios": study.portfolios,
        "flagged": {
            name: {"days": len(flagged), "flags": Counter(chain(*map(split_status, flagged)))}
            for name, each in statuses.items()
            if (flagged := [status for status in each if status != "ok"])
        },
        "warnings": study.warnings + late + selection_notes(runner),
    }
    return Built(parquet_files(forecasts.tables(horizons).items()), facts)
