"""`report`: a backtest's page, tables for a spreadsheet, or a LaTeX document."""

import shlex
from typing import Any

import pandas as pd

from copulavar.config.paper_runs import planned_runs
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.report.content import ReportContent
from copulavar.stages.ledger_export import export_ledger
from copulavar.stages.run import Built, Options, Run, run_stages
from copulavar.store.ledger import LEDGER
from copulavar.store.results import Results

REPORT_FORMATS = {"html": "report", "csv": "csv", "xlsx": "xlsx", "latex": "latex"}
_STAGES = ("prepare", "margins", "copulas", "forecast", "backtest", "evaluate")


def report(config: Config, format: str = "html", **options: Any) -> Results:
    """Run every stage, then write report.html, the tables as csv or xlsx, or latex/main.tex.

    In a folder with a ledger, report.html is the night's. The page is then backtest.html, and csv
    and xlsx export the ledger without running anything.
    """
    if format not in REPORT_FORMATS:
        raise InputError(f"{format!r} is not a report format; choose html, csv, xlsx or latex.")
    if format in ("csv", "xlsx") and (config.folder / LEDGER).exists():
        return export_ledger(config, format, Options(**options))
    stages = ["backtest", "evaluate", "margins", "copulas"]
    if format != "latex":
        stages += ["forecast", "whatif"]
    if config.has_grid:
        # A mistake in the grid should not wait for the backtest.
        planned_runs(config)
        stages.append("variants")
    return run_stages(config, Options(**options), *stages, REPORT_FORMATS[format])


def report_content(run: Run, command: str, data: dict[str, Any], **parts: Any) -> ReportContent:
    """Gather what a page or an export is made from."""
    config = run.config
    words = ["copulavar", command, str(config.path)]
    words += [word for override in config.overrides for word in ("--set", override)]
    words += ["--as-of", str(run.as_of)] if run.as_of else []
    in_python = f"copulavar.stages.{command}(config)  # from Python"
    # A dated value reaches the page as the `base` of the tables.
    stated = config.portfolio_of(config.headline_model).value
    return ReportContent(
        name=config.name,
        nightly=command == "nightly",
        model=config.headline_model,
        level=config.headline_level,
        value=stated if isinstance(stated, float) else None,
        data=data,
        manifest=run.header(data["simulated"]),
        command=in_python if config.needs_python else shlex.join(words),
        **parts,
    )


def _content(run: Run, with_next_day: bool = True) -> ReportContent:
    folder = run.folder
    stages = [stage for stage in _STAGES if with_next_day or stage != "forecast"]
    if with_next_day and run.has_whatif:
        stages.append("whatif")
    if run.config.has_grid:
        stages.append("variants")
    files = [name for stage in stages for name in folder.files(stage)]
    names = [name.removesuffix(".parquet") for name in files if name.endswith(".parquet")]
    warnings = [warning for stage in stages for warning in folder.facts(stage).get("warnings", ())]
    tables = {name: run.table(name) for name in names}
    return report_content(
        run,
        "report",
        folder.facts("prepare"),
        tables=tables | {"breaches": _breaches(run, tables)},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _breaches(run: Run, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Explain the backtest's latest breaches, where `forecast` knows only of the last day's."""
    from copulavar.analytics.breaches import backtest_breaches

    return backtest_breaches(run.study, tables["forecasts"], tables["weights"])


def build_page(run: Run) -> Built:
    """Render the backtest's page, beside the night's if the folder has one."""
    from copulavar.report.page import render_page

    page, path = render_page(_content(run)), run.folder.path
    if not ((path / LEDGER).exists() or "nightly" in run.folder.manifest.get("stages", ())):
        return Built({"report.html": page})
    warning = f"{path / 'report.html'} is the nightly report, so the backtest's is backtest.html."
    return Built({"backtest.html": page}, {"warnings": [warning]})


def build_csv(run: Run) -> Built:
    """Export each table as a CSV file."""
    from copulavar.report.export import csv_files

    return Built(csv_files(_content(run)))


def build_latex(run: Run) -> Built:
    """Write the study as a LaTeX document, with a file for each table and figure."""
    from copulavar.report.latex.document import latex_files

    return Built(latex_files(_content(run, with_next_day=False)))


def build_xlsx(run: Run) -> Built:
    """Export the tables as one workbook."""
    from copulavar.report.export import workbook

    return Built({"report.xlsx": workbook(_content(run))})
