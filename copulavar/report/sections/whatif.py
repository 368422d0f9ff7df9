"""The risk with some proposed trades."""

import pandas as pd

from copulavar.book.table import price_style
from copulavar.report.blocks import Block, Cell, Column, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import amounts, number, numbers, percents
from copulavar.report.sections.summary import MEASURES
from copulavar.wording import counted, level_name

_OPEN_ROWS, _MOST_ROWS = 10, 1000


def build(content: ReportContent) -> list[Block]:
    """Build the tables of risk before and after the trades, and of each trade's effect alone."""
    if not (models := content.models_in("whatif")):
        return []
    key = {"model": models[0], "level": content.level}
    rows, trades = content.rows("whatif", **key), content.rows("whatif_trades", horizon=1, **key)
    # A flat book has no base of its own, but its trades do.
    value = None if rows["base_kind"].iloc[0] == "unit" else float(rows["base"].iloc[0])

    def column(header: str, money: pd.Series, sign: str = "") -> Column:
        if value:
            return amounts(header, money / value, value, content.currency, sign)[0]
        return Column(header, percents(money, sign))

    columns = [Column("Days", rows["horizon"])]
    for measure, name in MEASURES.items():
        before, after = rows[f"{measure}_before"], rows[f"{measure}_after"]
        columns += [
            column(f"{name} now", before),
            column(f"{name} after", after),
            column("Change", after - before, "+"),
        ]
    about = f"at {level_name(content.level)}, model {models[0]}"
    title = f"With {counted(len(trades), 'proposed trade')}, {about}"
    blocks: list[Block] = [PageTable(columns, title, "They are in no other figure on this page.")]

    def each(shown: pd.DataFrame) -> list[Column]:
        sizes = zip(numbers(shown["best_multiple"]), shown["best_quantity"], strict=True)
        best = (Cell(x, below=number(q, price_style(q)) * bool(value)) for x, q in sizes)
        return [
            Column("Trade", shown["trade"], "name"),
            column("VaR change", shown["var_change"], "+"),
            column("ES change", shown["es_change"], "+"),
            Column("Best size", best),
            column("ES at that size", shown["es_at_best"]),
        ]

    trades = trades.sort_values("es_change", key=abs, ascending=False, kind="stable")
    words = "The best size is the multiple of the trade that gives the least ES"
    words += "; below it is that quantity." if value else "."
    blocks.append(PageTable(each(trades[:_OPEN_ROWS]), "Each trade alone, over one day", words))
    rest = trades[_OPEN_ROWS:_MOST_ROWS]
    return blocks + folded(
        counted(len(rest), "more trade"), [PageTable(each(rest))] * bool(len(rest))
    )
