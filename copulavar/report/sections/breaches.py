"""What made the latest breaches."""

import pandas as pd

from copulavar.report.blocks import Block, Column, Grid, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import aligned, amounts, day, factor_moves, percent
from copulavar.report.sections.record import settled


def build(content: ReportContent) -> list[Block]:
    """Build each recent breach's P&L attribution, folded unless it was on the last day."""
    if (every := content.rows("breaches")).empty:
        return []
    days = list(every.groupby("date", sort=False))
    grids = [_breach(content, rows) for _, rows in days]
    record = settled(content, content.model, 1)
    shown = int(len(record) > 0 and days[0][0] == record["date"].iloc[-1])
    title = f"What made the {'earlier' if shown else 'latest'} breaches"
    return [*grids[:shown], *folded(title, grids[shown:])]


def _breach(content: ReportContent, rows: pd.DataFrame) -> Grid:
    first, tables = rows.iloc[0], []
    base = first["amount"] / first["return"] if content.value_of(content.model) else None
    for by, parts in rows.groupby("by", sort=False):
        columns = [
            Column(str(by).capitalize(), parts["name"], "name"),
            *([Column("Move", factor_moves(parts))] if by == "factor" else []),
            Column("P&L", aligned(parts["return"])),
            *amounts("Amount", parts["return"], base, first["currency"]),
        ]
        tables.append(PageTable(columns))
    sizes = f"a loss of {percent(-first['realized'])} against a VaR of {percent(first['var'])}"
    return Grid(tables, title=f"The breach of {day(first['date'])}: {sizes}")
