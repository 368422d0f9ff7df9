"""`report` as csv or xlsx in a folder with a ledger: what was issued, with nothing recomputed."""

import shlex
from typing import Any

import pandas as pd

from copulavar.config.schema import Config
from copulavar.report.content import ReportContent
from copulavar.stages.run import Options, Run, opened
from copulavar.store.latest import read_latest
from copulavar.store.ledger import AMENDMENTS, LIMIT_HISTORY, read_ledger
from copulavar.store.results import Results

_DATES = ("date", "cutoff", "from", "to")


def export_ledger(config: Config, format: str, options: Options) -> Results:
    """Export the ledger, its amendments and the last night's tables. No other file changes."""
    from copulavar.report.export import csv_files, workbook

    with opened(config, options) as run:
        content = _content(run, format)
        files = csv_files(content) if format == "csv" else {"report.xlsx": workbook(content)}
        # The question tells this from a backtest's export of the same inputs.
        run.folder.stage(format, run.keys[format], files, {"question": "ledger"})
        run.folder.add(run.header(simulated=False))
        return Results(config.folder, run.folder.manifest)


def _content(run: Run, format: str) -> ReportContent:
    config, path = run.config, run.folder.path
    # latest.json knows if a later run failed. The manifest has the tables if a full disk cut it.
    stored = run.folder.manifest.get("stages", {}).get("nightly", {}).get("facts", {})
    summary = stored.get("summary", {}) | read_latest(path)
    record = {"ledger": read_ledger(path), "amendments": read_ledger(path, AMENDMENTS)}
    stamps = pd.concat(rows[["issued_at", "data_hash", "code_version"]] for rows in record.values())
    if len(history := read_ledger(path, LIMIT_HISTORY)):
        record["limit_history"] = history
    words = ["copulavar", "report", str(config.path), "--format", format]
    return ReportContent(
        name=summary.get("name", config.name),
        nightly=True,
        tables=record | _nights_tables(summary),
        model=summary.get("model", config.headline_model),
        level=summary.get("level", config.headline_level),
        value=summary.get("value"),
        data=summary | {"simulated": False},
        manifest=stamps.sort_values("issued_at").iloc[-1].to_dict(),
        command=shlex.join(words),
        warnings=tuple(summary.get("warnings", ())),
        limits=tuple(summary.get("limits", ())),
        alerts=tuple(summary.get("alerts", ())),
        revisions=tuple(summary.get("revisions", ())),
    )


def _nights_tables(summary: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Return the lists of records in a night's summary as tables, with their dates as dates."""
    tables = {}
    for name, records in summary.items():
        if isinstance(records, list) and records and isinstance(records[0], dict):
            table = pd.DataFrame(records)
            # A position's tag can have any name.
            dated = table.columns.intersection(_DATES if name != "positions" else ())
            tables[name] = table.astype(dict.fromkeys(dated, "datetime64[ns]"))
    return tables
