"""Lists: tables that need no dates, found by their header among titles, totals and notes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.findings import Findings
from copulavar.reader.grid import CellGrid
from copulavar.reader.header import SEARCHED_ROWS, cell_at
from copulavar.reader.limits import check_cells
from copulavar.reader.numbers import Cell, as_text, both_readings, has_number, is_number
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import IsLabel, Keys, Sheet
from copulavar.wording import listed, name_key, quoted

_TOTAL = re.compile(r"(grand |portfolio |fund )?(totals?|sum|summe|gesamt|totale)\b.*", re.I)
_MOST_NOTES_NAMED = 3


@dataclass
class Listing(CellGrid):
    """A list whose rows need no dates, such as positions.

    The caller fills `numeric`, as codes such as 1.10 must not settle a decimal mark.
    """

    numeric: list[int] = field(default_factory=list)

    def number_columns(self) -> list[int]:
        """Return the columns that the caller has marked as numeric."""
        return self.numeric


def find_header(sheet: Sheet, is_label: IsLabel) -> int | None:
    """Return the first of the top rows that have the most known labels, or None."""
    counts = [
        0 if has_number(row[:2]) else sum(is_label(as_text(cell)) for cell in row)
        for row in sheet.rows[:SEARCHED_ROWS]
    ]
    return counts.index(max(counts)) if any(counts) else None


def open_listing(
    path: str | Path, settings: ReadSettings, keys: Keys, is_label: IsLabel, findings: Findings
) -> Listing | None:
    """Open the one list in a file, or return None if no row has a known label."""
    sheets = sheets_in(file_content(path), str(path), settings, keys, is_label)
    headers = [(sheet, find_header(sheet, is_label)) for sheet in sheets]
    found = [(sheet, header) for sheet, header in headers if header is not None]
    # One known word, such as "Currency", is as likely on a cover sheet.
    found = [(s, h) for s, h in found if sum(is_label(as_text(c)) for c in s.rows[h]) > 1] or found
    if len(found) > 1:
        titles = listed(sheet.source.removeprefix(f"{path}, sheet ") for sheet, _ in found)
        raise InputError(
            f"{path} has tables on the sheets {titles}. Choose one with {keys('sheet')}."
        )
    if not found:
        return None
    sheet, header = found[0]
    findings.warnings.extend(sheet.warnings)
    labels = list(map(as_text, sheet.rows[header]))
    body = _body(sheet, header, findings)
    _check_lengths(sheet, labels, body, findings)
    width = max(len(sheet.rows[row]) for row in [header, *body])
    check_cells(len(body), len(body) * width, sheet.source)
    cells = np.full((len(body), width), "", dtype=object)
    for cells_row, row in zip(cells, body, strict=True):
        cells_row[: len(sheet.rows[row])] = sheet.rows[row]
    labels += [""] * (width - len(labels))
    return Listing(sheet, settings, keys, labels, cells, np.array(sheet.numbers)[body])


def listing_of(
    rows: Sequence[Mapping[str, object]], source: str, settings: ReadSettings, keys: Keys
) -> Listing:
    """Make a list from a config's rows, whose numbers have a decimal point by default."""
    labels = list(dict.fromkeys(key for row in rows for key in row))
    check_cells(len(rows), len(rows) * len(labels), source)
    cells = np.full((len(rows), len(labels)), "", dtype=object)
    for cells_row, row in zip(cells, rows, strict=True):
        cells_row[:] = ["" if row.get(key) is None else str(row[key]).strip() for key in labels]
    settings = settings.over(ReadSettings(decimal="point"))
    names = [str(label).strip() for label in labels]
    return Listing(Sheet(source, [], []), settings, keys, names, cells, np.arange(len(rows)) + 1)


def _place(sheet: Sheet, row: int) -> str:
    return f"{sheet.source}, {sheet.unit} {sheet.numbers[row]}"


def _body(sheet: Sheet, header: int, findings: Findings) -> list[int]:
    """Return the rows below the header, less its repeats, comments, closing notes and totals."""
    rows, labels = sheet.rows, [name_key(as_text(cell)) for cell in sheet.rows[header]]
    body, left_out = [], []
    for row in range(header + 1, len(rows)):
        _check_quotes(sheet, row, len(labels))
        first = as_text(rows[row][0])
        if first.startswith("# "):
            left_out.append(row)
        elif name_key(first) != labels[0] or [name_key(as_text(c)) for c in rows[row]] != labels:
            body.append(row)
    while body and (_is_note(sheet, body[-1], len(labels)) or _is_total(rows, body)):
        left_out.append(body.pop())
    for row in sorted(left_out)[:_MOST_NOTES_NAMED]:
        text = next(as_text(cell) for cell in rows[row] if cell != "")
        findings.notes.append(f"{_place(sheet, row)} ({quoted(text)}) is left out.")
    if (more := len(left_out) - _MOST_NOTES_NAMED) > 0:
        findings.notes.append(f"{sheet.source}: {more:,} more notes or totals are left out.")
    return body


def _is_note(sheet: Sheet, row: int, width: int) -> bool:
    """Return whether a closing row is prose.

    A name without its figure is an entry, and a mistake.
    """
    cells = [cell for cell in sheet.rows[row] if cell != ""]
    text = as_text(cells[0])
    if text.endswith(":") and len(cells) <= 2:
        return True
    if has_number(cells) or has_number(re.split(r"[\t;|]", str(cells[0]))[1:]):
        return False
    is_prose = len(text.split()) > 3 or ": " in text or text[0] in "#*©"
    if len(cells) > 1:
        return is_prose and (len(sheet.rows[row]) != width or ": " in text)
    after_gap = sheet.numbers[row] > sheet.numbers[row - 1] + 1
    is_sentence = " " in text and (after_gap or text.endswith("."))
    return is_prose or is_sentence or bool(_TOTAL.fullmatch(text) and not text.isupper())


def _is_total(rows: list[list[Cell]], body: list[int]) -> bool:
    """Return whether the last row is a total.

    TOTAL and SUM are tickers too, so it must also add up.
    """
    last = rows[body[-1]]
    texts = [as_text(cell) for cell in last if cell != "" and not is_number(cell)]
    if len(body) < 3 or (texts and not _TOTAL.fullmatch(texts[0])):
        return False
    for column, cell in enumerate(last):
        if is_number(cell):
            above = np.array([both_readings(cell_at(rows[row], column)) for row in body[:-1]])
            sums = zip(np.nansum(above, axis=0), both_readings(cell), strict=True)
            if any(stated and math.isclose(total, stated, rel_tol=2e-3) for total, stated in sums):
                return True
    return False


def _check_quotes(sheet: Sheet, row: int, width: int) -> None:
    """Refuse a quotation mark left open, which swallows the rows that follow."""
    if not sheet.separator:
        return
    for cell in sheet.rows[row]:
        for line in cell.split("\n")[1:]:
            parts = [part.strip(' "') for part in line.split(sheet.separator)]
            if len(parts) == width and has_number(parts):
                raise InputError(
                    f"{_place(sheet, row)}: a quotation mark is never closed. Close or remove it."
                )


def _check_lengths(sheet: Sheet, labels: list[str], body: list[int], findings: Findings) -> None:
    """Refuse lines with too many cells, and warn of those with too few.

    Either may have its figures under the wrong names.
    """
    if not sheet.separator:
        return
    named = max(column for column, label in enumerate(labels) if label) + 1
    for row in body:
        cells = sheet.rows[row]
        if any(cells[len(labels) :]) or has_number(cells[named:]):
            raise InputError(
                f"{_place(sheet, row)} has {len(cells)} cells, and the header names {named}. "
                "Name every column, and quote cells that contain the separator."
            )
    if short := [str(sheet.numbers[row]) for row in body if len(sheet.rows[row]) < named]:
        findings.warnings.append(
            f"{sheet.source} has fewer cells than its header on line {listed(short)}; the last "
            "columns count as empty there. Check that no separator is missing and that the file "
            "is not cut off."
        )
