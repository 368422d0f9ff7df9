"""`forecast`: the day after the data ends."""

from typing import Any

from copulavar.config.schema import Config
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.results import Results


def forecast(config: Config, **options: Any) -> Results:
    """next, risk and the tables that explain it, with the config's what-if if it has one."""
    return run_stages(config, Options(**options), "forecast", "whatif")


def build(run: Run) -> Built:
    from copulavar.analytics.breaches import breaches_table
    from copulavar.analytics.run import RiskRun

    outlook = RiskRun(run.study, run.resources)
    forecasts = outlook.forecasts().tables()["forecasts"]
    is_next = forecasts["cutoff"] == forecasts["cutoff"].max()
    tables = outlook.tables(forecasts[is_next], forecasts[~is_next])
    tables["breaches"] = breaches_table(run.study, forecasts, lambda *_: outlook.last_book)
    wanted = is_next & forecasts["horizon"].isin(run.config.backtest.horizons)
    tables["next"] = forecasts[wanted]
    return Built(parquet_files(tables.items()), {"warnings": outlook.warnings})
