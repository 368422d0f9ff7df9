"""The tables of a sheet that has several, each under a header of its own."""

from collections.abc import Callable
from typing import NamedTuple

from copulavar.reader.header import SEARCHED_ROWS, cell_at
from copulavar.reader.numbers import as_text, has_number
from copulavar.reader.sheet import IsLabel, Sheet
from copulavar.wording import name_key

Rank = Callable[[list[str]], int]
"""How well a header's labels fit the table that the caller wants; 0 if not at all."""

# The records that open and close a file, an account and a section in a batch file.
_ENVELOPE = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")


class SheetSection(NamedTuple):
    """A header's row and labels, and the rows under it.

    `name` is the text that the header and all its rows repeat in one column, if there is one.
    """

    header: int
    labels: list[str]
    rows: list[int]
    name: str

    def continues(self, other: "SheetSection") -> bool:
        """Return whether this is more of the other's table, as for another account."""
        start = 1 if self.name and other.name else 0
        own, others = ([name_key(x) for x in each.labels[start:] if x] for each in (self, other))
        return own == others or bool(self.name and self.name == other.name)


def find_header(sheet: Sheet, is_label: IsLabel) -> int | None:
    """Return the first of the top rows that have the most known labels, or None."""
    counts = [
        0 if has_number(row[:2]) else sum(is_label(as_text(cell)) for cell in row)
        for row in sheet.rows[:SEARCHED_ROWS]
    ]
    return counts.index(max(counts)) if any(counts) else None


def sections_of(sheet: Sheet, is_label: IsLabel) -> list[SheetSection]:
    """Split a sheet at each row that has no number and two known labels."""
    rows, best = sheet.rows, find_header(sheet, is_label)
    headers = [
        number
        for number, row in enumerate(rows)
        if number == best
        or (not has_number(row) and sum(is_label(as_text(cell)) for cell in row) > 1)
    ]
    envelope = _ENVELOPE if rows and rows[0][0] == _ENVELOPE[0] else ()
    sections = []
    for header, end in zip(headers, [*headers[1:], len(rows)], strict=False):
        labels = list(map(as_text, rows[header]))
        body = [row for row in range(header + 1, end) if rows[row][0] not in envelope]
        name = ""
        for column, label in enumerate(labels[:2] if body else ()):
            if label and not is_label(label) and cell_at(rows[body[0]], column) == label:
                name, body = label, [row for row in body if cell_at(rows[row], column) == label]
                break
        sections.append(SheetSection(header, labels, body, name))
    return sections
