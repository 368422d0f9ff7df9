"""From a file to the one dated table in it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.beside import blocks_of
from copulavar.reader.dates import meanings
from copulavar.reader.files import file_content, sheets_in
from copulavar.reader.frame_names import is_frame_name
from copulavar.reader.frames import sheet_of
from copulavar.reader.header import SEARCHED_ROWS, Outline, cell_at, find_outline
from copulavar.reader.limits import check_cells
from copulavar.reader.numbers import as_text, has_number
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys, Sheet
from copulavar.reader.stacked import chosen_part, stacked_parts
from copulavar.reader.table import Table
from copulavar.reader.vocabulary import DATES, PERIODS, word
from copulavar.wording import listed, quoted

_LINES_COMPARED = 10
_TENOR_UNITS = ("years", "months")


def open_table(path: str | Path, settings: ReadSettings, keys: Keys) -> Table:
    """Open the one dated table in a file or a named DataFrame, or raise InputError."""
    if is_frame_name(path):
        return find_table([sheet_of(str(path))], str(path), settings, keys)
    sheets = sheets_in(file_content(path), str(path), settings, keys)
    return find_table(sheets, str(path), settings, keys)


def find_table(sheets: list[Sheet], source: str, settings: ReadSettings, keys: Keys) -> Table:
    """Return the one dated table among a file's sheets, or raise InputError."""
    outlines = [(sheet, find_outline(sheet, settings.date_column)) for sheet in sheets]
    found = [(sheet, outline) for sheet, outline in outlines if outline]
    if len(found) > 1:
        titles = listed(sheet.source.removeprefix(f"{source}, sheet ") for sheet, _ in found)
        raise InputError(
            f"{source} has dated tables on the sheets {titles}. Choose one with {keys('sheet')}."
        )
    if not found:
        rows = max((sheet.rows for sheet in sheets), key=len, default=[])
        raise InputError(f"{source}{_why_no_table(rows, settings, keys)}")
    found[0] = _without_cut_line(*found[0]), found[0][1]
    table = _table(*found[0], settings, keys)
    if len(parts := stacked_parts(table)) > 1:
        outline, wanted = found[0][1], settings.sheet if parts[0].separator else None
        part = chosen_part(parts, outline.header, wanted, keys)
        if part.numbers[0] != parts[0].numbers[0]:
            column = outline.date_column
            first = next(i for i, row in enumerate(part.rows) if meanings(cell_at(row, column)))
            outline = Outline(column, first - 1, first)
        table = _table(part, outline, settings, keys)
    if table.sheet.separator and len(blocks_of(table)) == 1:
        _check_lengths(table, table.sheet.rows[-len(table.cells) :])
    return table


def _without_cut_line(sheet: Sheet, outline: Outline) -> Sheet:
    """Leave out a last line that a download broke off in, with a warning.

    It has no line break, and either lacks cells or ends in a number that has lost its decimals
    and some digits before them.
    """
    earlier = sheet.rows[outline.first_row : -1][-_LINES_COMPARED:]
    if not sheet.ends_in_mid_line or len(earlier) < _LINES_COMPARED:
        return sheet
    last, width = sheet.rows[-1], min(map(len, earlier))
    if not re.match(r"\d", last[0]) and not meanings(cell_at(last, outline.date_column)):
        return sheet
    if len(last) >= width:
        wholes = [
            re.fullmatch(r"(\d+)[.,]\d+", as_text(cell_at(row, len(last) - 1))) for row in earlier
        ]
        digits = min(len(match[1]) if match else 0 for match in wholes)
        if not (last[-1].isdecimal() and len(last[-1]) < digits):
            return sheet
    warning = (
        f"{sheet.source} ends in the middle of line {sheet.numbers[-1]}, which is left out. Later "
        "rows may be missing; download it again."
    )
    return replace(
        sheet, rows=sheet.rows[:-1], numbers=sheet.numbers[:-1], warnings=(*sheet.warnings, warning)
    )


def _why_no_table(rows: list[list], settings: ReadSettings, keys: Keys) -> str:
    if len(rows) < 2:
        return " has no rows of data. It needs a header, then a row for each date."
    top = rows[:SEARCHED_ROWS]
    if any(sum(bool(meanings(c, bare_numbers=False)) for c in row[:20]) > 2 for row in top):
        return " has its dates along a row. Transpose it, so that each date has a row."
    start = "; ".join(quoted(",".join(map(as_text, row[:9]))) for row in rows[:2])
    if settings.date_column:
        column = f"{quoted(settings.date_column)} ({keys('date_column')})"
        return f" has no column {column} that holds dates. It starts: {start}."
    return (
        f" has no column of dates beside numbers. It starts: {start}. Write dates like "
        f"2020-05-04, or name their column with {keys('date_column')}."
    )


def _table(sheet: Sheet, outline: Outline, settings: ReadSettings, keys: Keys) -> Table:
    date_column, header, first = outline
    body = sheet.rows[first:]
    top = sheet.rows[max(0, (header or 0) - 2) : first]
    # Spaces split a title into more cells than the table has.
    width = max(map(len, sheet.rows[header or 0 :] if sheet.separator == " " else top + body))
    top = [row[:width] for row in top]
    check_cells(len(body), len(body) * width, sheet.source)

    def padded(row: list) -> list:
        return row if len(row) == width else row + [""] * (width - len(row))

    headers = [list(map(as_text, padded(row))) for row in top]
    labels = [""] * width if header is None else _labels(sheet.rows, outline, width)
    if header is not None and _lacks_date_label(sheet, outline, width):
        labels = ["", *map(as_text, sheet.rows[header])]
    cells = np.empty((len(body), width), dtype=object)
    cells[:] = list(map(padded, body))
    numbers = np.array(sheet.numbers[first:])
    return Table(sheet, settings, keys, labels, cells, numbers, headers, date_column)


def _lacks_date_label(sheet: Sheet, outline: Outline, width: int) -> bool:
    """Return whether the header has no cell above the dates, as when R writes row names.

    With commas as separators this is never assumed, since a decimal comma looks the same.
    """
    header = sheet.rows[outline.header or 0]
    return (
        sheet.separator not in (None, ",")
        and outline.date_column == 0
        and len(header) == width - 1
        and word(header[0]) not in ("", *DATES, *PERIODS)
        and any(row[-1] for row in sheet.rows[outline.first_row :] if len(row) == width)
    )


def _labels(rows: list[list], outline: Outline, width: int) -> list[str]:
    date_column, header, first = outline
    assert header is not None
    date_label = as_text(cell_at(rows[header], date_column))
    # Under "Date,,," and a row of units, the names are further up.
    while header > 0 and all(c == "" for i, c in enumerate(rows[header]) if i != date_column):
        header -= 1
    # A curve's tenors may stand above a row of buttons or errors, as the Bank of England's do.
    if len({cell for cell in rows[header][date_column + 1 :] if cell != ""}) == 1:
        above = range(max(0, header - 2), header)
        header = next((i for i in above if word(as_text(rows[i][0])) in _TENOR_UNITS), header)
    labels = list(map(as_text, rows[header][:width]))
    labels += [""] * (width - len(labels))
    labels[date_column] = date_label
    is_numeric = any("." in label and has_number([label]) for label in labels)
    if (
        header == outline.header == first - 1
        and is_numeric
        and word(date_label) not in _TENOR_UNITS
    ):
        return [""] * width  # Numbers, so not a header.
    return labels


def _check_lengths(table: Table, body: list[list[str]]) -> None:
    """Refuse a line with a cell too many or too few, whose numbers are under the wrong names."""
    named = [i + 1 for i, label in enumerate(table.labels) if label and i != table.date_column]
    if not named:
        return
    lengths = np.array(list(map(len, body)))
    usual = int(np.bincount(lengths[table.dated]).argmax())
    expected = max(named[-1], table.date_column + 1)
    has_extra = (table.cells[:, expected:] != "").any(axis=1)
    for row in np.flatnonzero(table.dated & ((lengths < expected) | has_extra)).tolist():
        rest = body[row][expected:] if has_extra[row] else body[row]
        if has_extra[row] and lengths[row] == usual and not has_number(rest):
            continue
        if has_extra[row] or any(c for i, c in enumerate(rest) if i != table.date_column):
            fix = "Name every column, and quote numbers that contain the separator."
            if not has_extra[row]:
                fix = "Keep the separator of an empty cell; if the file is cut off, get it again."
            raise InputError(
                f"{table.place(row)} has {lengths[row]} cells, and the header names {expected}. "
                + fix
            )
