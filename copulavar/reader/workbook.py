"""Workbooks: xlsx, xlsb, xls and ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from copulavar.errors import InputError
from copulavar.reader.limits import MAX_CELLS, check_cells
from copulavar.reader.numbers import Cell
from copulavar.reader.sheet import Keys, Percentage, Sheet, stored_cell
from copulavar.reader.text import SIMULATED_MARK
from copulavar.wording import choices, name_key, quoted

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_sheets(
    content: bytes, source: str, wanted: str | None, keys: Keys, formats: bool = False
) -> list[Sheet]:
    """Return the sheet called `wanted`, or else every visible sheet.

    `formats`, for xlsx, keeps what only a cell's format tells: a percent sign, and leading zeros.
    """
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = [p for p in book.sheets_metadata if p.typ == calamine.SheetTypeEnum.WorkSheet]
        visible = [p.name for p in pages if p.visible == calamine.SheetVisibleEnum.Visible]
        titles = _titles([page.name for page in pages], visible, wanted, source, keys)
        rows = _formatted(content, titles) if formats else (_plain(book, t) for t in titles)
        formula_warnings = _formula_warnings(content, source)
        return _sheets(zip(titles, rows, strict=True), source, formula_warnings, formats)
    except calamine.PasswordError:
        raise InputError(f"{source} is protected by a password. Save it without one.") from None
    except calamine.CalamineError as error:
        check_cells(0, (MAX_CELLS + 1) * ("limit exceeded" in str(error)), source)
        if content.startswith(b"PK"):
            raise
    return _sheets(_old_excel(content, wanted, source, keys), source, (), False)


def _old_excel(
    content: bytes, wanted: str | None, source: str, keys: Keys
) -> Iterator[tuple[str, Iterator[list[Cell]]]]:
    """Yield the sheets of an xls file by xlrd, which reads some that calamine rejects."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return stored_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else stored_cell(cell.value)

    visible = [page.name for page in book.sheets() if not page.visibility]
    for title in _titles(book.sheet_names(), visible, wanted, source, keys):
        yield title, (list(map(value, row)) for row in book.sheet_by_name(title).get_rows())


def _titles(
    every: list[str], visible: list[str], wanted: str | None, source: str, keys: Keys
) -> list[str]:
    if wanted is None:
        return visible
    if titles := [title for title in every if name_key(title) == name_key(wanted)]:
        return titles
    raise InputError(
        f"{source} has no sheet {quoted(wanted)} ({keys('sheet')}). " + choices(wanted, every)
    )


def _plain(book: Any, title: str) -> Iterator[list[Cell]]:
    page = book.get_sheet_by_name(title)
    for row in page.iter_rows() if page.start else ():
        while row and row[-1] == "":
            row.pop()
        yield list(map(stored_cell, [""] * page.start[1] * bool(row) + row))


def _formatted(content: bytes, titles: list[str]) -> Iterator[Iterator[list[Cell]]]:
    """Yield each sheet's rows as their formats show them, by openpyxl, as calamine gives none."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for title in titles:
            book[title].reset_dimensions()  # Some programs state a wrong size.
            yield (list(map(_as_shown, row)) for row in book[title].iter_rows())


def _sheets(
    pages: Iterable[tuple[str, Iterator[list[Cell]]]],
    source: str,
    formula_warnings: tuple[str, ...],
    formats: bool,
) -> list[Sheet]:
    sheets, row_count, cell_count = [], 0, 0
    for title, lines in pages:
        rows, numbers = [], []
        for number, cells in enumerate(lines, 1):
            row_count, cell_count = row_count + 1, cell_count + len(cells)
            check_cells(row_count, cell_count, source)
            if any(cell != "" for cell in cells):
                rows.append(cells)
                numbers.append(number)
        simulated = bool(rows) and str(rows[0][0]).startswith(SIMULATED_MARK)
        place = f"{source}, sheet {quoted(title)}"
        sheets.append(Sheet(place, rows, numbers, None, simulated, formula_warnings, not formats))
    return sheets


def _as_shown(cell: Any) -> Cell:
    value = stored_cell(cell.value)
    if isinstance(value, str):
        return value
    # A quoted or escaped sign is only decoration: 4.25 shows as 4.25%.
    form = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in form:
        return Percentage(value)
    if re.fullmatch("00+", form) and value.is_integer():
        return f"{int(value):0{len(form)}d}"
    return value


def _formula_warnings(content: bytes, source: str) -> tuple[str, ...]:
    if not content.startswith(b"PK"):
        return ()
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in parts):
        return (
            f"{source} has formulas that were never calculated; they count as empty cells. "
            "Open it in a spreadsheet program and save it.",
        )
    return ()
