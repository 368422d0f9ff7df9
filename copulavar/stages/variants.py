"""The runs that `paper.variants` stands for, and a grid of them side by side."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import pandas as pd

from copulavar.config.paper_runs import Plan, PlannedRun, overruled, planned_runs
from copulavar.errors import CopulavarError
from copulavar.stages.run import Built, Options, Run, parquet_files, run_stages
from copulavar.store.folder import Folder
from copulavar.store.results import Results


def run_plan(plan: Plan, parent: Run) -> dict[tuple[str, ...], Results]:
    """Do each run in a folder of its own, so that a finished one survives an interruption.

    A grid shares its study's finished blocks, as a variant often repeats some of that work.
    """
    cache_of = parent.folder if parent.config.has_grid else None
    with _each_warning_once(parent.warned):
        return {names: _run(names, each, parent.options, cache_of) for names, each in plan.items()}


def _run(
    names: tuple[str, ...], planned: PlannedRun, options: Options, cache_of: Folder | None
) -> Results:
    if tell := options.progress:
        prefix = " ".join(names)
        options = replace(options, progress=lambda what, *done: tell(f"{prefix}: {what}", *done))
    try:
        return run_stages(planned.config, options, *planned.stages, cache_of=cache_of)
    except CopulavarError as error:
        error.args = (f"Variant {'-'.join(names)}: {error}",)
        raise


def build(run: Run) -> Built:
    """Run a grid, and stack its backtests' verdicts, scores and performance."""
    from copulavar.evaluation.subperiods import ranked_overview, stacked
    from copulavar.report.latex.grid import grid_files

    plan = planned_runs(run.config)
    runs = run_plan(plan, run)
    tested = {
        "-".join(names): each for names, each in runs.items() if "evaluate" in plan[names].stages
    }
    overviews, performance = {}, {}
    for name, each in tested.items():
        facts, label = each.facts("backtest"), {"simulated": each.simulated}
        about = {"window": each.manifest["config"]["backtest"]["window"]}
        about |= {end: pd.Timestamp(facts[end]).as_unit("ns") for end in ("first", "last")}
        overviews[name] = ranked_overview(each["tests"], each["scores"]).assign(**about, **label)
        performance[name] = each["performance"].assign(**label)
    if not tested:
        raise run.config.refusal(("paper", "variants"), "no variant runs backtest; add it to run.")
    tables = {
        "variants": stacked(overviews, "variant"),
        "variant_performance": stacked(performance, "variant"),
    }
    files = parquet_files(tables.items()) | grid_files(tables["variants"])
    of_runs = (
        runs[names].facts(stage).get("warnings", ())
        for names, each in plan.items()
        for stage in ("prepare", *each.stages)
    )
    return Built(files, {"warnings": list(dict.fromkeys(chain(overruled(run.config), *of_runs)))})


@contextmanager
def _each_warning_once(seen: set[str]) -> Iterator[None]:
    """Drop repeated warnings, as the runs share their data."""

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    logger = logging.getLogger("copulavar")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
