"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

from copulavar.errors import InputError
from copulavar.reader.limits import check_cells
from copulavar.reader.numbers import Cell
from copulavar.reader.sheet import Keys, Percentage, Sheet, stored_cell
from copulavar.reader.text import SIMULATED_MARK
from copulavar.wording import choices, name_key, quoted

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_sheets(
    content: bytes, source: str, wanted: str | None, keys: Keys, formats: bool = False
) -> list[Sheet]:
    """The sheet called `wanted`, or else every visible sheet.

    `formats` keeps what only a cell's format tells: a percent sign, and leading zeros.
    """
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        if wanted is None:
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
        else:
            pages = [page for page in book.worksheets if name_key(page.title) == name_key(wanted)]
            if not pages:
                raise InputError(
                    f"{source} has no sheet {quoted(wanted)} ({keys('sheet')}). "
                    + choices(wanted, book.sheetnames)
                )
        return _read_pages(pages, source, _formula_warnings(content, source), formats)


def _read_pages(
    pages: list[Any], source: str, cautions: tuple[str, ...], formats: bool
) -> list[Sheet]:
    sheets, row_count, cell_count = [], 0, 0
    for page in pages:
        page.reset_dimensions()  # Some programs state a wrong size.
        rows, numbers = [], []
        for number, values in enumerate(page.iter_rows(values_only=not formats), 1):
            row_count, cell_count = row_count + 1, cell_count + len(values)
            check_cells(row_count, cell_count, source)
            cells = list(map(_as_shown if formats else stored_cell, values))
            if any(cell != "" for cell in cells):
                rows.append(cells)
                numbers.append(number)
        simulated = bool(rows) and str(rows[0][0]).startswith(SIMULATED_MARK)
        place = f"{source}, sheet {quoted(page.title)}"
        sheets.append(Sheet(place, rows, numbers, None, simulated, cautions))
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
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in parts):
        return (
            f"{source} has formulas that were never calculated; they count as empty cells. "
            "Open it in a spreadsheet program and save it.",
        )
    return ()
