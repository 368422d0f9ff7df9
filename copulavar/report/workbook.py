"""Tables as an xlsx workbook. A name is always text there, never a formula.

openpyxl lays the workbook out, with its styles and each sheet's header. The rows below are written
here, a column at a time, as openpyxl's object for each cell takes minutes on a long backtest.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from numbers import Real
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.writer.excel import ExcelWriter

FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
"""How text begins that a spreadsheet would run."""
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# The zip format's first day stands in for the clock, so that equal tables give equal files.
_EPOCH = datetime(1980, 1, 1)
_END_OF_ROWS = b"</sheetData>"
_LONGEST_TEXT = 32_767
_ROWS_AT_ONCE = 5_000


class _Styles(NamedTuple):
    """The numbers of the styles for a date, a time, and text that looks like a formula."""

    day: int
    time: int
    quoted: int


def workbook_of(sheets: Iterable[tuple[str, pd.DataFrame]]) -> bytes:
    """Return an xlsx file with these sheets. Their text must be free of `NOT_XML`."""
    book = Workbook(write_only=True)
    book.properties.creator = "copulavar"
    book.properties.created = book.properties.modified = _EPOCH
    tables = {}
    for number, (name, table) in enumerate(sheets, 1):
        _write_header(book.create_sheet(name), table)
        tables[f"xl/worksheets/sheet{number}.xml"] = table
    styles = _add_styles(book.worksheets[0])
    outline, whole = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, ZipFile(outline, "w")).save()
    with ZipFile(outline) as source, ZipFile(whole, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name in tables:
                rows = b"".join(_rows(tables[name], styles))
                content = content.replace(_END_OF_ROWS, rows + _END_OF_ROWS)
            target.writestr(ZipInfo(name, _EPOCH.timetuple()[:6]), content, ZIP_DEFLATED, 2)
    return whole.getvalue()


def _write_header(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    header = []
    for number, (name, column) in enumerate(table.items(), 1):
        title = WriteOnlyCell(sheet, NOT_XML.sub("\ufffd", str(name)))
        title.data_type, title.font = "s", Font(bold=True)
        title.quotePrefix = bool(FORMULA.match(title.value))
        header.append(title)
        widths = [len(str(each)) for each in column.unique()] if column.dtype.kind in "OU" else []
        width = min(max(10, len(title.value), *widths) + 2, 80)
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.append(header)


def _add_styles(sheet: Any) -> _Styles:
    day, time, quoted = (WriteOnlyCell(sheet, each) for each in (_EPOCH.date(), _EPOCH, ""))
    # The prefix keeps it text even after someone edits the cell.
    quoted.quotePrefix = True
    return _Styles(day.style_id, time.style_id, quoted.style_id)


def _rows(table: pd.DataFrame, styles: _Styles) -> Iterator[bytes]:
    """Yield the XML of the rows under the header, some thousands at a time."""
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[start : start + _ROWS_AT_ONCE]
        numbers = [str(row) for row in range(start + 2, start + 2 + len(part))]
        columns = [[f'<row r="{row}">' for row in numbers]]
        for number, (_, column) in enumerate(part.items(), 1):
            letter, cells = get_column_letter(number), _cells(column, styles)
            each = zip(numbers, cells, strict=True)
            columns.append([cell and f'<c r="{letter}{row}"{cell}</c>' for row, cell in each])
        yield "".join("".join(row) + "</row>" for row in zip(*columns, strict=True)).encode()


def _cells(column: pd.Series, styles: _Styles) -> list[str]:
    """Return each value's `_cell`, made once for each distinct value."""
    if column.dtype == object:
        # Here True and 1 would count as one value.
        return [_cell(value, styles) for value in column.tolist()]
    codes, distinct = pd.factorize(column)
    cells = [_cell(value, styles) for value in distinct.tolist()]
    # A missing value has the code -1.
    return np.array([*cells, ""], object)[codes].tolist()


def _cell(value: Any, styles: _Styles) -> str:
    """Return the XML that follows a cell's address, or nothing for an empty cell."""
    if isinstance(value, float) and math.isfinite(value):
        return f"><v>{float(value)!r}</v>"
    if pd.isna(value) or value == "":
        return ""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, Real) and math.isfinite(value):
        return f"><v>{value}</v>"
    if isinstance(value, date):
        moment = pd.Timestamp(value)
        style = styles.day if moment == moment.normalize() else styles.time
        return f' s="{style}"><v>{to_excel(moment.to_pydatetime(warn=False))!r}</v>'
    text = str(value)[:_LONGEST_TEXT]
    is_quoted = isinstance(value, str) and FORMULA.match(text)
    quoted = f' s="{styles.quoted}"' if is_quoted else ""
    text = escape(text, {"\r": "&#13;"})
    return f'{quoted} t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
