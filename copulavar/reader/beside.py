"""Series pasted side by side, each with its own dates."""

from typing import NamedTuple

from copulavar.reader import vocabulary as words
from copulavar.reader.dates import meanings
from copulavar.reader.numbers import as_text, is_missing, is_number
from copulavar.reader.table import Table
from copulavar.reader.vocabulary import tokens, word

_SURE = 0.9


class Block(NamedTuple):
    """Some columns, in the table as their own dates see it."""

    table: Table
    columns: list[int]


def blocks_of(table: Table) -> list[Block]:
    """A column of dates rules the figures up to the next."""
    width, main = len(table.labels), table.date_column
    starts = [i for i in range(width) if i == main or _dates_a_series(table, i)]

    def split(edges: list[int]) -> list[Block]:
        spans = zip(starts, edges, edges[1:], strict=False)
        return [Block(table.dated_by(s), [i for i in range(a, b) if i != s]) for s, a, b in spans]

    def is_filled(block: Block) -> bool:
        return any(table.readings(i).numeric.any() for i in block.columns)

    # The dates may also follow their figures.
    for edges in ([0, *starts[1:], width], [0, *(start + 1 for start in starts[:-1]), width]):
        if len(starts) > 1 and all(map(is_filled, blocks := split(edges))):
            return blocks
    if (
        len(starts) > 2
        and len(blocks := list(filter(is_filled, split([0, *starts[1:], width])))) > 1
    ):
        return blocks
    return [Block(table, [i for i in range(width) if i != main])]


def _stem(label: str) -> str:
    """Without the number that tells copies of a label apart."""
    return word(label).rstrip("0123456789")


def _dates_a_series(table: Table, column: int) -> bool:
    label, main = table.labels[column], table.date_column
    first = next((cell for cell in table.cells[:10, column] if not is_missing(cell)), "")
    if not meanings(first, bare_numbers=_stem(label) in words.DATES):
        return False
    if {*tokens(label)} & {*words.OTHER_DATES}:
        return False
    own, dated = table.cells[:, column], table.dated_by(column).dated
    if dated.sum() < _SURE * sum(not is_missing(cell) for cell in own) - 1:
        return False
    if len(set(own[dated])) < _SURE * dated.sum():
        return False
    pairs = zip(own[dated], table.cells[dated, main], strict=True)
    if any(a != b and meanings(a) != meanings(b) for a, b in pairs):
        return True
    # With the same dates, only a repeated field shows that the names are elsewhere.
    after = [_stem(each) for i in (column, main) for each in table.labels[i + 1 : i + 2]]
    return len(after) == 2 and after[0] == after[1]


def titles_of(blocks: list[Block]) -> list[str] | None:
    """From the nearest row above that has a different text over each, or one marked as tickers."""
    table = blocks[0].table
    rows = table.sheet.rows[: len(table.sheet.rows) - len(table.cells)][::-1]
    rows.sort(key=lambda row: word(as_text(row[0])) not in words.TICKERS)
    for row in rows:
        titles = [_title(row, block) for block in blocks]
        if all(titles) and len(set(titles)) == len(titles):
            return titles
    return None


def _title(row: list, block: Block) -> str:
    cells = (row[i] for i in sorted([block.table.date_column, *block.columns]) if i < len(row))
    texts = (as_text(c) for c in cells if not (is_missing(c) or is_number(c) or meanings(c)))
    known = (*words.FIELDS, *words.DATES, *words.TICKERS)
    return next((text for text in texts if _stem(text) not in known), "")
