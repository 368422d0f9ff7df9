"""The positions as they were valued."""

import pandas as pd

from copulavar.book.table import against_statement, price_style, tag_columns, totals_by_currency
from copulavar.report.blocks import Block, Cell, Column, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import number, numbers
from copulavar.wording import base_name, counted

_OPEN_ROWS = 15
_MOST_ROWS = 1000
_MOST_TAGS = 3


def has_quantities(book: pd.DataFrame) -> bool:
    """Return whether the book has quantities, and so deserves a section.

    Plain weights have nothing to show that the contributions do not.
    """
    return bool(len(book) and book["quantity"].notna().any())


def build(content: ReportContent) -> list[Block]:
    """Build the tables of positions, largest exposure first, and of totals by currency."""
    if not has_quantities(book := content.rows("positions")):
        return []
    base, kind = content.base_of(content.model)
    style = "z,.0f" if base else "z.2%"
    book = book.sort_values("exposure", key=abs, ascending=False, kind="stable")
    words = "A future has exposure but no value; an option's exposure is its delta's."
    if base:
        words = f"Percentages are of the {base_name(kind)}, unless they say otherwise. {words}"
    home = content.currency * bool(base)
    title = f"Positions at the last close{f', in {home}' * bool(home)}"
    title += f": the {_OPEN_ROWS} largest" * (len(book) > _OPEN_ROWS)
    blocks: list[Block] = [PageTable(_columns(book[:_OPEN_ROWS], style), title, words)]
    if len(rest := book[_OPEN_ROWS:_MOST_ROWS]):
        blocks += folded(
            f"The next {counted(len(rest), 'position')}",
            [PageTable(_columns(rest, style), f"In {home}" * bool(home))],
        )
    if len(totals := totals_by_currency(book)) > 1:
        columns = [
            Column("Currency", totals.index, "name"),
            Column("In that currency", numbers(totals["local_value"], style)),
            Column(f"Value{f', {home}' * bool(home)}", numbers(totals["value"], style)),
            Column(f"Gross exposure{f', {home}' * bool(home)}", numbers(totals["exposure"], style)),
        ]
        blocks.append(PageTable(columns, "By currency", totals=1))
    if len(gaps := against_statement(book)):
        columns = [
            Column("Position", gaps.index, "name"),
            Column(f"Value{f', {home}' * bool(home)}", numbers(gaps["value"], style)),
            Column("Stated", numbers(gaps["stated_value"], style)),
            Column("Gap", numbers(gaps["gap"], style)),
        ]
        words = "The largest gaps, which include the market's move since the file was made."
        blocks.append(PageTable(columns, "Against the file's own values", words, totals=1))
    return blocks


def _columns(book: pd.DataFrame, style: str) -> list[Column]:
    tags = book[tag_columns(book)[:_MOST_TAGS]].to_numpy()
    names = (
        Cell(name, below=" · ".join(filter(None, own)))
        for name, own in zip(book["id"], tags, strict=True)
    )
    return [
        Column("Position", names, "name"),
        Column("Type", book["type"], "words"),
        Column("Currency", book["currency"], "words"),
        *(
            Column(name.capitalize(), (number(x, price_style(x)) for x in book[name]))
            for name in ("quantity", "price")
        ),
        *(Column(name.capitalize(), numbers(book[name], style)) for name in ("value", "exposure")),
    ]
