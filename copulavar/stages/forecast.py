"""`forecast`: the day after the data ends."""

from typing import Any

from copulavar.config.schema import Config
from copulavar.notices import texts
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def forecast(config: Config, **options: Any) -> Results:
    """Write next, risk and the tables that explain it, with the config's what-if if it has one."""
    return run_stages(config, Options(**options), "forecast", "whatif")


def build(run: Run) -> Built:
    """Make the next day's forecast, and every analysis of it."""
    from copulavar.analytics.registry import analyse

    tables, notices = analyse(run.risk_run)
    rows = run.risk_run.issued.current
    tables["next"] = rows[rows["horizon"].isin(run.config.backtest.horizons)]
    return Built(parquet_files(tables.items()), {"warnings": texts(notices)})
