"""The summary page of several funds."""

import math
from datetime import date
from typing import Any
from urllib.parse import quote

import pandas as pd

from copulavar.report.blocks import Cell, Column, PageTable
from copulavar.report.formats import MISSING, day, limit_use, percent, whole_money
from copulavar.report.headline import Finding
from copulavar.report.page import rendered
from copulavar.report.sections.limits import limit_tone
from copulavar.wording import counted, level_name

_STATUSES = {
    "ok": Cell("within limits", "pass"),
    "limit": Cell("in breach", "fail"),
    "running": Cell("not finished", "borderline"),
}
_UNFINISHED = "The run has not reached the end of this fund."


def render_funds(funds: pd.DataFrame, night: date) -> str:
    """Render index.html from the table in funds.parquet."""
    rows = list(funds.itertuples())
    columns = [
        Column("Fund", map(_name, rows), "name"),
        Column("Status", map(_status, rows), "words"),
        Column("Limit used", map(_use, rows), "words"),
        Column("VaR", map(_var, rows), "words"),
        Column("Leverage", map(percent, funds["leverage"])),
        Column("Traffic light", map(_light, rows), "words"),
    ]
    words = (
        "The limit is each fund's most used. The light is the worse of those on hypothetical and "
        "actual P&L. A fund that failed shows no figures."
    )
    return rendered(
        name="Funds",
        kind="Daily risk summary",
        subtitle=f"The night of {day(str(night))} · {counted(len(funds), 'fund')}",
        findings=_findings(funds),
        sections=[("funds", "Each fund", [PageTable(columns, note=words, stacks=True)])],
        footer="VaR is a loss. These are figures, and no finding of compliance.",
    )


def _findings(funds: pd.DataFrame) -> list[Finding]:
    def lines(rows: pd.DataFrame) -> list[str]:
        return [f"{row.name}: {row.message or _UNFINISHED}" for row in rows.itertuples()]

    found = []
    if len(failed := funds[~funds["status"].isin(["ok", "limit"])]):
        title = f"No figures for {counted(len(failed), 'fund')}"
        found.append(Finding("fail", title, lines(failed)))
    if len(over := funds[funds["status"] == "limit"]):
        found.append(Finding("fail", f"{counted(len(over), 'fund')} in breach", lines(over)))
    return found or [Finding("pass", "No fund has tripped a limit", [])]


def _name(row: Any) -> Cell:
    if not row.report:
        return Cell(row.name)
    return Cell(row.name, below=f"prices to {day(row.cutoff)}", link=f"./{quote(row.report)}")


def _status(row: Any) -> Cell:
    cell = _STATUSES.get(row.status, Cell(row.status, "fail"))
    if row.status == "ok" and not row.limit:
        cell = Cell("issued")
    has_warnings = row.report and row.warnings
    return Cell(cell.text, cell.tone, counted(row.warnings, "warning") if has_warnings else "")


def _use(row: Any) -> Cell:
    if not row.limit:
        return Cell(MISSING)
    run = f"; {counted(row.days_over, 'day')} over" if row.days_over else ""
    tone = limit_tone(row.limit_use, bool(row.days_over))
    return Cell(limit_use(row.limit_use), tone, row.limit_label + run, caveat=row.caveats)


def _var(row: Any) -> Cell:
    if not row.report:
        return Cell(MISSING)
    below = f"{row.horizon}-day {level_name(row.level)}"
    if math.isfinite(row.var_amount):
        below += ", " + whole_money(row.var_amount, row.currency).replace(" ", "\u00a0")
    return Cell(percent(row.var), below=below, caveat="" if row.limit else row.caveats)


def _light(row: Any) -> Cell:
    if not row.light:
        return Cell(MISSING)
    below = f"{counted(row.breaches, 'breach')} in {counted(row.days, 'day')}"
    if not pd.isna(row.actual_breaches):
        below += f"; {row.actual_breaches:,} on actual P&L"
    return Cell(row.light, row.light, below)
