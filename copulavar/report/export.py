"""The tables for a spreadsheet. A name is always text there, never a formula."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from copulavar.evaluation.verdict import overview
from copulavar.report.content import ReportContent
from copulavar.report.workbook import FORMULA, NOT_XML, workbook_of

SHEET_ROWS = 1_048_576
_FIRST = (
    "about",
    "ledger",
    "amendments",
    "limit_history",
    "overview",
    "risk",
    "risk_changes",
    "contributions",
    "groups",
    "relative",
    "whatif",
    "whatif_trades",
    "positions",
    "sensitivities",
    "shocks",
    "stress",
    "reverse_stress",
    "replays",
    "stressed",
    "tail_moves",
    "breaches",
    "worst_days",
)
_FACTS = (
    *("source", "credit", "first", "last", "status", "as_of", "cutoff", "positions_date"),
    *("model", "horizon", "level", "currency"),
)


def csv_files(content: ReportContent) -> dict[str, bytes]:
    """Return a CSV file for each table, keyed by its path in the results folder.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    files = {}
    for name, table in _tables(content):
        words = {column: table[column].map(_defused) for column in _text_columns(table)}
        header = [_defused(column) for column in table.columns]
        table = _replaced(table, words)
        text = table.to_csv(index=False, header=header, lineterminator="\r\n")
        # Without the byte order mark, Excel takes UTF-8 for a local encoding.
        files[f"csv/{name}.csv"] = text.encode("ascii" if text.isascii() else "utf-8-sig")
    return files


def workbook(content: ReportContent) -> bytes:
    """Return an xlsx file with a sheet for each table.

    A table that is too long goes on in sheets numbered from 2.
    """
    return workbook_of(_sheets(content))


def _sheets(content: ReportContent) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, table in _tables(content):
        # A row for every day, model and parameter is too much for a spreadsheet; the CSV has them.
        if name == "parameters":
            continue
        for part, start in enumerate(range(0, max(len(table), 1), SHEET_ROWS - 1), 1):
            yield name if part == 1 else f"{name} {part}", table.iloc[start:][: SHEET_ROWS - 1]


def _tables(content: ReportContent) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the tables to export, summaries first, with lists joined and simulated rows marked."""
    tables = {"about": _about(content), **content.tables}
    if len(tests := content.rows("tests")):
        tables["overview"] = overview(tests, content.rows("scores"))
    for name in [*(n for n in _FIRST if n in tables), *(n for n in tables if n not in _FIRST)]:
        table = tables[name]
        changed = {column: table[column].map(_as_text) for column in _text_columns(table)}
        for column in table.select_dtypes("datetimetz"):
            changed[column] = table[column].dt.tz_convert(None)
        table = _replaced(table, changed)
        if content.simulated and name != "about":
            label = "data_label"
            while label in table:
                label += "_"
            table.insert(0, label, "SIMULATED")
        yield name, table


def _about(content: ReportContent) -> pd.DataFrame:
    data, manifest = content.data, content.manifest
    facts = [
        ("name", content.name),
        ("data_label", "SIMULATED" if content.simulated else "real"),
        *((key, data[key]) for key in _FACTS if data.get(key)),
        ("units", "Returns and risks are fractions, not percent. VaR and ES are positive losses."),
        ("command", content.command),
        *((key, manifest[key]) for key in ("data_hash", "code_version")),
        *(("alert", alert) for alert in content.alerts),
        *(("limit", limit) for limit in content.limits),
        *(("revision", revision) for revision in content.revisions),
        *(("warning", warning) for warning in content.warnings),
    ]
    return pd.DataFrame(facts, columns=["key", "value"], dtype=object)


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, dtype in table.dtypes.items() if dtype.kind in "OU"]


def _replaced(table: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: columns.get(name, column) for name, column in table.items()})


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        value = ", ".join(map(str, value))
    return NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value


def _defused(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * bool(FORMULA.match(value)) + _as_text(value)
