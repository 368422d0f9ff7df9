"""`evaluate`: tests and rankings, for a backtest or for another system's file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import file_digest
from copulavar.config.schema import Config, EvaluationSettings
from copulavar.errors import InputError
from copulavar.evaluation.tables import Evaluation
from copulavar.reader.settings import ReadSettings
from copulavar.stages.backtest import backtest
from copulavar.stages.fingerprints import digest
from copulavar.stages.run import Built, Run, manifest_header, parquet_files
from copulavar.store.folder import Folder
from copulavar.store.results import Results

EXTERNAL = "external"


def evaluate(config: Config, **options: Any) -> Results:
    """Write the backtest's tests, scores and performance, whole and by sub-period."""
    return backtest(config, **options)


def build(run: Run) -> Built:
    """Test and score the backtest's forecasts, and measure what its portfolios earned."""
    from copulavar.evaluation.subperiods import subperiod_tables
    from copulavar.evaluation.suite import evaluate_forecasts
    from copulavar.study.performance import performance_tables

    settings, facts = run.config.evaluation, run.folder.facts("backtest")
    forecasts, distributions = run.table("forecasts"), run.table("distributions")
    keywords = {"portfolios": facts["portfolios"], "seed": run.config.backtest.seed}

    def judge(rows: pd.DataFrame) -> Evaluation:
        return evaluate_forecasts(rows, distributions, **keywords, **settings.of_tests)

    tables = dict(judge(forecasts).items())
    earned, warnings = performance_tables(run.study, forecasts, run.table("weights"))
    if settings.periods:
        parts = {name: period.of(forecasts) for name, period in settings.periods.items()}
        tables |= subperiod_tables({name: rows for name, rows in parts.items() if len(rows)}, judge)
        warnings += [
            f"evaluation.periods: {name!r} is left out, as the backtest's days, {facts['first']} "
            f"to {facts['last']}, have none in it."
            for name, rows in parts.items()
            if rows.empty
        ]
    return Built(parquet_files((tables | earned).items()), {"warnings": warnings})


def evaluate_file(
    forecasts: str | Path,
    out: str | Path,
    level: float | None = None,
    columns: Mapping[str, str] | None = None,
    **reading: Any,
) -> Results:
    """Write the tables of `evaluate` for any system's forecasts.

    `columns` gives the file's labels, as in {"var": "VaR 99"}. `reading` takes reading keys.
    """
    from copulavar.evaluation.external import read_forecasts
    from copulavar.evaluation.suite import evaluate_forecasts

    path, out, keys = Path(forecasts), Path(out), ReadSettings(**reading)
    data_hash, settings = file_digest(path), EvaluationSettings().of_tests
    table = read_forecasts(path, level, keys, columns)
    config = {"forecasts": str(path.absolute()), "level": level, "evaluation": settings}
    if columns:
        config["columns"] = dict(columns)
    header = manifest_header(
        bool(table.attrs.get("simulated")), data_hash, config | keys.model_dump(exclude_none=True)
    )
    with Folder(out, [path]) as folder:
        if set(folder.manifest.get("stages", ())) - {EXTERNAL}:
            raise InputError(
                f"{out} holds a config's results, which this would replace. Choose another --out."
            )
        files = parquet_files(evaluate_forecasts(table, **settings).items())
        folder.stage(EXTERNAL, digest(header), files, {})
        folder.publish(header, {})
        return Results(out, folder.manifest)
