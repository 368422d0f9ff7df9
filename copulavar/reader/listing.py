"""Lists: tables that need no dates, found by their header among titles, totals and notes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.findings import Findings
from copulavar.reader.grid import CellGrid
from copulavar.reader.header import cell_at
from copulavar.reader.limits import check_cells
from copulavar.reader.numbers import Cell, as_text, both_readings, has_number, is_number
from copulavar.reader.sections import Rank, SheetSection, sections_of
from copulavar.reader.settings import ReadSettings, RowFilter
from copulavar.reader.sheet import IsLabel, Keys, Sheet
from copulavar.wording import counted, listed, name_key, quoted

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

    def keeping(self, kept: np.ndarray) -> "Listing":
        """Return the list of the rows that `kept` marks."""
        if kept.all():
            return self
        return replace(self, cells=self.cells[kept], numbers=self.numbers[kept])

    def where(self, filters: Mapping[str, RowFilter], findings: Findings) -> "Listing":
        """Return the rows that pass each column's filter, whatever the letter case and spaces."""
        kept = np.ones(len(self.cells), bool)
        for label, wanted in filters.items():
            texts = self.texts(self.column_called(label, "where"))
            keys = np.array(list(map(name_key, texts)), object)
            kept &= ~np.isin(keys, list(map(name_key, wanted.dropped)))
            if wanted.kept is not None:
                kept &= np.isin(keys, list(map(name_key, wanted.kept)))
            if not kept.any():
                raise InputError(
                    f"{self.source}: {self.keys('where')} leaves no row. The column "
                    f"{quoted(label)} has {listed(map(quoted, dict.fromkeys(texts)))}."
                )
        if not kept.all():
            findings.notes.append(
                f"{self.source}: {counted((~kept).sum(), 'row')} left out by {self.keys('where')}."
            )
        return self.keeping(kept)

    def warn_of_short_rows(self, columns: int, findings: Findings) -> None:
        """Warn of lines with fewer than `columns` cells, whose figures may have slipped."""
        lengths = dict(zip(self.sheet.numbers, map(len, self.sheet.rows), strict=True))
        short = [str(n) for n in self.numbers if self.sheet.separator and lengths[n] < columns]
        if short:
            findings.warnings.append(
                f"{self.source} has fewer cells than its header on line {listed(short)}; the last "
                "columns count as empty there. Check that no separator is missing and that the "
                "file is not cut off."
            )


def open_listing(
    path: str | Path,
    settings: ReadSettings,
    keys: Keys,
    is_label: IsLabel,
    findings: Findings,
    rank: Rank = lambda labels: 0,
) -> Listing | None:
    """Open the one list in a file, or return None if no row has a known label.

    Of several tables, it is the one that `rank` puts first, and then that with most known labels.
    """
    sheets = sheets_in(file_content(path), str(path), settings, keys, is_label)

    def merit(section: SheetSection) -> tuple[int, int]:
        return rank(section.labels), sum(map(is_label, section.labels))

    found = [(sheet, sections) for sheet in sheets if (sections := sections_of(sheet, is_label))]
    # One known word, such as "Currency", is as likely on a cover sheet.
    found = [(s, each) for s, each in found if max(map(merit, each))[1] > 1] or found
    found = [(s, each) for s, each in found if max(map(merit, each))[0]] or found
    if len(found) > 1:
        titles = listed(sheet.source.removeprefix(f"{path}, sheet ") for sheet, _ in found)
        raise InputError(
            f"{path} has tables on the sheets {titles}. Choose one with {keys('sheet')}."
        )
    if not found:
        return None
    sheet, sections = found[0]
    findings.warnings.extend(sheet.warnings)
    best = max(sections, key=merit)
    if is_chosen := bool(sheet.separator and (settings.sheet or "").isdecimal()):
        if not 1 <= int(settings.sheet or 0) <= len(sections):
            raise InputError(
                f"{path} has {counted(len(sections), 'table')}. Correct {keys('sheet')}."
            )
        best = sections[int(settings.sheet or 0) - 1]
    for number, other in enumerate(sections, 1):
        if other.continues(best) or not other.rows:
            continue
        place = _place(sheet, other.header)
        if rank(other.labels) and not is_chosen:
            fix = f"; to read it instead, set {keys('sheet')}: {number}" if sheet.separator else ""
            findings.warnings.append(
                f"{place} starts another table of holdings, which is left out. To hold both, put "
                f"them under one header{fix}."
            )
        else:
            findings.notes.append(f"{place} starts another table, which is left out.")
    parts = [section for section in sections if section.continues(best)]
    return Listing(sheet, settings, keys, *_joined(sheet, best, parts, findings))


def _joined(
    sheet: Sheet, main: SheetSection, parts: list[SheetSection], findings: Findings
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the labels, cells and row numbers of a table's parts, matched by their labels."""
    labels, bodies = list(main.labels), [_body(sheet, part, findings) for part in parts]
    count = sum(map(len, bodies))
    width = max([len(labels), *(len(sheet.rows[row]) for body in bodies for row in body)])
    labels += [""] * (width - len(labels))
    others = (label for part in parts for label in part.labels[1:] if label)
    known = set(map(name_key, labels))
    labels += [label for label in dict.fromkeys(others) if name_key(label) not in known]
    check_cells(count, count * len(labels), sheet.source)
    cells, keys = np.full((count, len(labels)), "", dtype=object), list(map(name_key, labels))
    unfilled = iter(cells)
    for part, body in zip(parts, bodies, strict=True):
        _check_lengths(sheet, part.labels, body)
        own = list(map(name_key, part.labels))
        columns = [
            keys.index(key) if key and key in keys and key != keys[column] else column
            for column, key in enumerate(own + [""] * (width - len(own)))
        ]
        for row in body:
            next(unfilled)[columns[: len(sheet.rows[row])]] = sheet.rows[row]
    return labels, cells, np.array([sheet.numbers[row] for body in bodies for row in body], int)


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


def _body(sheet: Sheet, section: SheetSection, findings: Findings) -> list[int]:
    """Return the rows below the header, less its repeats, comments, closing notes and totals."""
    rows, labels = sheet.rows, list(map(name_key, section.labels))
    body, left_out = [], []
    for row in section.rows:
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


def _check_lengths(sheet: Sheet, labels: list[str], body: list[int]) -> None:
    """Refuse lines with too many cells, whose figures may be under the wrong names."""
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
