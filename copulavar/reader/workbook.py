"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

from copulavar.errors import InputError
from copulavar.reader.limits import check_cells
from copulavar.reader.sheet import Keys, Sheet, stored_cell
from copulavar.reader.text import SIMULATED_MARK
from copulavar.wording import choices, name_key, quoted

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_sheets(content: bytes, source: str, wanted: str | None, keys: Keys) -> list[Sheet]:
    """The sheet called `wanted`, or else every visible sheet."""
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
        return _read_pages(pages, source, _formula_warnings(content, source))


def _read_pages(pages: list[Any], source: str, cautions: tuple[str, ...]) -> list[Sheet]:
    sheets, row_count, cell_count = [], 0, 0
    for page in pages:
        page.reset_dimensions()  # Some programs state a wrong size.
        rows, numbers = [], []
        for number, values in enumerate(page.iter_rows(values_only=True), 1):
            row_count, cell_count = row_count + 1, cell_count + len(values)
            check_cells(row_count, cell_count, source)
            cells = list(map(stored_cell, values))
            if any(cell != "" for cell in cells):
                rows.append(cells)
                numbers.append(number)
        simulated = bool(rows) and str(rows[0][0]).startswith(SIMULATED_MARK)
        place = f"{source}, sheet {quoted(page.title)}"
        sheets.append(Sheet(place, rows, numbers, None, simulated, cautions))
    return sheets


def _formula_warnings(content: bytes, source: str) -> tuple[str, ...]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in parts):
        return (
            f"{source} has formulas that were never calculated; they count as empty cells. "
            "Open it in a spreadsheet program and save it.",
        )
    return ()
