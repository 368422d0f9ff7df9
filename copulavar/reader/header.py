"""Finds the dates and the header among a sheet's titles, notes and units."""

import re
from collections.abc import Callable
from typing import NamedTuple

from copulavar.reader.dates import meanings
from copulavar.reader.numbers import Cell, as_text, has_number, is_number
from copulavar.reader.sheet import Sheet
from copulavar.reader.vocabulary import DATES, NAMES, PERIODS, tokens, word
from copulavar.wording import name_key

SEARCHED_ROWS = 120
# Rows of units or field names that may lie between a header and its first date.
_EXTRA_HEADER_ROWS = 6


class Outline(NamedTuple):
    """Where a sheet's dates, header and first row of data are.

    `header` is None if the dates start in the first row.
    """

    date_column: int
    header: int | None
    first_row: int


def find_outline(sheet: Sheet, date_column: str | None) -> Outline | None:
    """Locate the dated table in a sheet, or return None.

    Without `date_column`, the dates are found by their label, their content or their order.
    """
    rows = sheet.rows[:SEARCHED_ROWS]
    if date_column is not None:
        return _by_label(rows, (name_key(date_column),), name_key)
    found = _by_label(rows, DATES, word) or _by_content(rows) or _by_label(rows, PERIODS, word)
    return found or _by_order(rows)


def cell_at(row: list[Cell], column: int) -> Cell:
    """Return a row's cell, or an empty one beyond the row's end."""
    return row[column] if column < len(row) else ""


def _by_label(
    rows: list[list[Cell]], labels: tuple[str, ...], key_of: Callable[[str], str]
) -> Outline | None:
    for index, row in enumerate(rows):
        keys = [key_of(as_text(cell)) for cell in row]
        for label in filter(keys.__contains__, labels):
            if outline := _below_label(rows, index, keys.index(label)):
                return outline
        if meanings(row[0], bare_numbers=False) and has_number(row[1:]):
            break  # The table has begun, under some other label.
    return None


def _below_label(rows: list[list[Cell]], header: int, column: int) -> Outline | None:
    below = range(header + 1, min(len(rows), header + 2 + _EXTRA_HEADER_ROWS))
    first = next((i for i in below if meanings(cell_at(rows[i], column))), None)
    if first is None:
        return None
    between = range(header + 1, first)
    if any(word(as_text(cell_at(rows[i], column))) in DATES for i in between):
        return None  # A note such as "Date: 2020-05-04" above the real header.
    # A row with a broken date belongs to the body, where it is reported.
    return Outline(column, header, next((i for i in between if has_number(rows[i])), first))


def _by_content(rows: list[list[Cell]]) -> Outline | None:
    dated: dict[int, list[int]] = {}
    for index, row in enumerate(rows):
        for column in {*range(min(len(row), 30)), len(row) - 1}:
            if meanings(row[column], bare_numbers=False):
                dated.setdefault(column, []).append(index)
    if not dated:
        return None
    column = max(sorted(dated), key=lambda column: len(dated[column]))
    priced = [i for i in dated[column] if has_number(rows[i][:column] + rows[i][column + 1 :])]
    if not priced:
        return None
    # Volumes such as 20200504 are dates by chance.
    if (
        all(is_number(rows[i][column]) for i in priced)
        and len(priced) < (len(rows) - priced[0]) / 2
    ):
        return None
    first = priced[0]
    while first - 1 in dated[column]:
        first -= 1
    return _under_header(rows, column, first)


def _by_order(rows: list[list[Cell]]) -> Outline | None:
    """Find dates such as Unix times or months like 202405, which lead their rows in order."""
    dated = [
        i for i, row in enumerate(rows)
        if len(as_text(row[0])) > 5 and meanings(row[0]) and has_number(row[1:])
    ]  # fmt: skip
    run = [i for n, i in enumerate(dated) if i == dated[0] + n]
    days = [max(meanings(rows[i][0]).values()) for i in run]
    is_whole = len(run) > 1 and not has_number(row[0] for row in rows[run[-1] + 1 :][:1])
    if is_whole and days in (sorted(days), sorted(days, reverse=True)):
        return _under_header(rows, 0, run[0])
    return None


def _under_header(rows: list[list[Cell]], column: int, first: int) -> Outline:
    """Return the outline of a table whose first date is in the row `first`.

    Between the names and the first date may be a row of signs, or one whose date is broken.
    """

    def cells(row: int) -> str:
        return " ".join(as_text(cell) for i, cell in enumerate(rows[row]) if i != column)

    if first > 1 and re.search(r"[^\W\d]", cells(first - 2)):
        last = cells(first - 1)
        if re.search(r"\d\.\d", last) and not re.search(r"[^\W\d]", last):
            return Outline(column, first - 2, first - 1)
        if last.strip() and not re.search(r"\w", last):
            return Outline(column, first - 2, first)
    return Outline(column, _header_above(rows, column, first), first)


def _header_above(rows: list[list[Cell]], column: int, first: int) -> int | None:
    """Return the header's row: that above the dates, unless it ends facts like `unit, EUR`."""

    def key(row: int) -> str:
        return as_text(cell_at(rows[row], column))

    if not first or not key(first - 1) or {*tokens(key(first - 1))} & {*NAMES, *PERIODS, *DATES}:
        return first - 1 if first else None
    unkeyed = (i for i in range(first - 1) if not key(i) and cell_at(rows[i], column + 1) != "")
    top, fact = next(unkeyed, None), as_text(cell_at(rows[first - 1], column + 1))
    if top is None:
        return first - 1
    facts = sum(bool(key(i)) for i in range(top, first))
    names, last = (sum(cell != "" for cell in rows[i][column + 1 :]) for i in (top, first - 1))
    return top if (facts > 2 and names > last) or re.match(r"[0-9./-]{8,10}\b", fact) else first - 1
