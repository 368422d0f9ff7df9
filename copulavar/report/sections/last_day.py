"""The last day's P&L, explained."""

import pandas as pd

from copulavar.report.blocks import Block, Column, Grid, PageTable, Text, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, factor_moves, percent, percents, whole_money
from copulavar.report.headline import Tile
from copulavar.wording import counted

_MOST_ROWS, _OPEN_GROUPINGS = 8, 1
_PARTS = {"time": "Passing of time", "unexplained": "Unexplained"}


def _totals(content: ReportContent) -> pd.DataFrame:
    rows = content.rows("pnl_explained", by="total")
    return rows.set_index("part") if len(rows) else rows


def _size(content: ReportContent, row: pd.Series) -> str:
    if content.value_of(content.model) and row["amount"] != row["return"]:
        return whole_money(row["amount"], row["currency"], "+")
    return ""


def tiles(content: ReportContent) -> list[Tile]:
    """Return a night's tile of the last day's hypothetical P&L, with the actual below it."""
    if not content.nightly or (totals := _totals(content)).empty:
        return []
    own, remark = totals.loc["hypothetical"], "on the positions of the close before"
    if "actual" in totals.index:
        remark = f"hypothetical; the actual was {_size(content, totals.loc['actual'])}"
    figure = percent(own["return"], "+")
    return [Tile(f"P&L on {day(own['date'])}", figure, _size(content, own), remark)]


def build(content: ReportContent) -> list[Block]:
    """Build the last day's P&L by position, by factor and by group."""
    if not content.nightly or (totals := _totals(content)).empty:
        return []
    own = totals.loc["hypothetical"]
    size = _size(content, own) or percent(own["return"], "+")
    words = f"On {day(own['date'])} the positions of the close before made {size}."
    if "actual" in totals.index:
        actual = totals.loc["actual"]
        rest = whole_money(actual["amount"] - own["amount"], own["currency"], "+")
        words += (
            f" The fund's actual P&L was {_size(content, actual)}. The difference, {rest}, is not "
            "explained here: it holds the day's trades, fees and other valuations."
        )
    if (positions := content.rows("pnl_explained", by="position")).empty:
        return [Text(f"{words} That day's book or prices are gone, so it cannot be split.")]
    in_money = bool(_size(content, own))
    factors = content.rows("pnl_explained", by="factor")
    tables = [_table(positions, "Position", in_money), _table(factors, "Factor", in_money)]
    groups = [
        _table(rows, str(tag), in_money)
        for tag, rows in content.rows("pnl_explained", by="group").groupby("tag", sort=False)
        if 2 < len(rows) < len(positions)
    ]
    more = [Grid(groups[_OPEN_GROUPINGS:])] if groups[_OPEN_GROUPINGS:] else []
    return [Text(words), Grid(tables + groups[:_OPEN_GROUPINGS]), *folded("More groups", more)]


def _table(rows: pd.DataFrame, name: str, in_money: bool) -> PageTable:
    """Return the largest parts with losses first, the rest in one row, and the total."""
    is_named, by_factor = ~rows["part"].isin(list(_PARTS)), rows["by"].iloc[0] == "factor"
    parts = rows[is_named & (rows["return"] != 0)].sort_values("return", key=abs, ascending=False)
    most = _MOST_ROWS + (len(parts) == _MOST_ROWS + 1)

    def summed(label: str, of: pd.DataFrame) -> pd.DataFrame:
        return of[["return", "amount"]].sum().to_frame().T.assign(name=label, unit="")

    ends = rows[~is_named & (by_factor | (rows["return"] != 0))]
    shown = pd.concat(
        [
            parts[:most].sort_values("return"),
            *([summed(counted(len(parts) - most, "other"), parts[most:])] * (len(parts) > most)),
            ends.assign(name=ends["part"].map(_PARTS)),
            summed("Total", rows),
        ]
    )
    columns = [Column(name, shown["name"], "name")]
    if by_factor:
        columns.append(Column("Move", factor_moves(shown)))
    columns.append(Column("P&L", percents(shown["return"], "+")))
    if in_money:
        header = ", ".join(filter(None, ["Amount", rows["currency"].iloc[0]]))
        columns.append(Column(header, (whole_money(x, sign="+") for x in shown["amount"])))
    words = "A factor's part is its move alone. Unexplained is what moves add in combination."
    title = f"By {name if rows['by'].iloc[0] == 'group' else name.lower()}"
    return PageTable(columns, title, words if by_factor else "", totals=1)
