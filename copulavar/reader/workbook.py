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
        titles = [p.name for p in pages if p.visible == calamine.SheetVisibleEnum.Visible]
        if wanted is not None:
            titles = [page.name for page in pages if name_key(page.name) == name_key(wanted)]
            if not titles:
                raise InputError(
                    f"{source} has no sheet {quoted(wanted)} ({keys('sheet')}). "
                    + choices(wanted, book.sheet_names)
                )
        rows = _formatted(content, titles) if formats else (_plain(book, t) for t in titles)
        formula_warnings = _formula_warnings(content, source)
        return _sheets(zip(titles, rows, strict=True), source, formula_warnings, formats)
    except calamine.PasswordError:
        raise InputError(f"{source} is protected by a password. Save it without one.") from None
    except calamine.CalamineError as error:
        check_cells(0, (MAX_CELLS + 1) * ("limit exceeded" in str(error)), source)
        raise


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
