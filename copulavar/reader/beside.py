"""Series pasted side by side, each with its own dates."""

from typing import NamedTuple

from copulavar.errors import InputError
from copulavar.reader import vocabulary as words
from copulavar.reader.dates import meanings
from copulavar.reader.numbers import as_text, is_missing, is_number
from copulavar.reader.table import Table
from copulavar.reader.vocabulary import tokens, word


class DatedColumns(NamedTuple):
    """A run of columns, with the table dated by the dates that belong to them."""

    table: Table
    columns: list[int]


def blocks_of(table: Table) -> list[DatedColumns]:
    """Split a table into runs of columns that each have their own column of dates.

    A column of dates applies to the figures up to the next. Most tables are one run.
    """
    width, main = len(table.labels), table.date_column
    starts = [i for i in range(width) if i == main or _is_twin(table, i)]

    def split(edges: list[int]) -> list[DatedColumns]:
        spans = zip(starts, edges, edges[1:], strict=False)
        return [
            DatedColumns(table.dated_by(s), [i for i in range(a, b) if i != s]) for s, a, b in spans
        ]

    def is_filled(block: DatedColumns) -> bool:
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
    return [DatedColumns(table, [i for i in range(width) if i != main])]


def _stem(label: str) -> str:
    """Return a label without the number that tells copies of it apart."""
    return word(label).rstrip("0123456789")


def _holds_dates(table: Table, column: int, bare_numbers: bool) -> bool:
    first = next(
        (cell for cell in table.cells[:, column] if cell != "" and not is_missing(cell)), ""
    )
    return bool(meanings(first, bare_numbers=bare_numbers))


def _differs(table: Table, column: int) -> bool:
    pairs = table.cells[table.dated_by(column).dated][:, [column, table.date_column]]
    return any(a != b and meanings(a) != meanings(b) for a, b in pairs)


def _is_twin(table: Table, column: int) -> bool:
    """Return whether a column holds dates, labelled in the pattern of the first that does."""
    places = column, table.date_column
    own, first = (table.labels[i] for i in places)
    if not _holds_dates(table, column, bool({*tokens(own)} & {*words.DATES, *words.PERIODS})):
        return False
    beside = ["".join(table.labels[i + 1 : i + 2]) for i in places]
    same_fields = _stem(beside[0]) == _stem(beside[1]) and column + 1 < len(table.labels)
    if _stem(own) == _stem(first):
        return same_fields or _differs(table, column)
    named = all({*tokens(a)} & {*tokens(b)} for a, b in zip((own, first), beside, strict=True))
    return same_fields or named


def refuse_other_dates(table: Table, columns: list[int]) -> None:
    """Raise InputError if another column of different dates stands before some figures.

    Dates under another kind of label may be those of the figures beside them, or may not.
    """
    for column in () if table.settings.date_column else columns[:-1]:
        is_labelled = _stem(table.labels[column]) in words.DATES
        if not (_holds_dates(table, column, is_labelled) and table.has_numbers(column + 1)):
            continue
        if (is_labelled or not table.has_numbers(column)) and _differs(table, column):
            raise InputError(
                f"{table.source} has different dates in columns {table.date_column + 1} and "
                f"{column + 1}. If the second are those of the figures beside them, label both "
                f"columns Date. If they date no figures, name the first with "
                f"{table.keys('date_column')}."
            )


def titles_of(blocks: list[DatedColumns]) -> list[str] | None:
    """Return a name for each block of columns, or None if no header row gives them.

    They come from a row marked as tickers, or else the first with a different text over each.
    """
    table = blocks[0].table
    rows = table.sheet.rows[: len(table.sheet.rows) - len(table.cells)]
    rows.sort(key=lambda row: word(as_text(row[0])) not in words.TICKERS)
    for row in rows:
        titles = [_title(row, block) for block in blocks]
        if all(titles) and len(set(titles)) == len(titles):
            return titles
    return None


def _title(row: list, block: DatedColumns) -> str:
    cells = (row[i] for i in sorted([block.table.date_column, *block.columns]) if i < len(row))
    texts = (as_text(c) for c in cells if not (is_missing(c) or is_number(c) or meanings(c)))
    known = (*words.FIELDS, *words.DATES, *words.TICKERS)
    return next((text for text in texts if _stem(text) not in known), "")
