"""A grid's variants side by side."""

from collections.abc import Iterator

import pandas as pd

from copulavar.report.content import ReportContent
from copulavar.report.latex.parts import RECORD_NOTE, frame_of, record_columns, stem
from copulavar.report.paper_tables import PaperTable, as_csv, as_latex, as_markdown
from copulavar.wording import level_name

_WRITERS = {"md": as_markdown, "csv": as_csv, "tex": as_latex}


def variants(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the grid's table for each horizon and level."""
    if len(rows := content.rows("variants")):
        yield from _tables(rows)


def grid_files(rows: pd.DataFrame) -> dict[str, str]:
    """Return the `variants` table's files, in the formats of a paper's tables."""
    return {
        f"tables/{table.number}.{suffix}": write(table, "")
        for table in _tables(rows)
        for suffix, write in _WRITERS.items()
    }


def _tables(rows: pd.DataFrame) -> Iterator[PaperTable]:
    for (horizon, level), own in rows.groupby(["horizon", "level"]):
        names = own["variant"].mask(own["simulated"], own["variant"] + " (SIMULATED)")
        spans = "; ".join(
            f"{row.variant}, {row.first:%Y-%m-%d} to {row.last:%Y-%m-%d} on {row.window:,} days"
            for row in own.drop_duplicates("variant").itertuples()
        )
        yield PaperTable(
            stem("variants", horizon, level),
            f"Backtests by variant, {horizon}-day {level_name(level)} VaR",
            frame_of({"Variant": names} | record_columns(own)),
            keys=2,
            note=f"Days forecast, and windows: {spans}. {RECORD_NOTE}",
        )
