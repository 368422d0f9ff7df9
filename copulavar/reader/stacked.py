"""Tables stacked in one sheet."""

import re
from dataclasses import replace

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.dates import meanings
from copulavar.reader.numbers import as_text, has_number, is_missing
from copulavar.reader.sheet import Keys, Sheet
from copulavar.reader.table import Table
from copulavar.reader.vocabulary import CLOSES, word
from copulavar.wording import choices, name_key, quoted

_LOOKED_AT = 20
_FILES = (".csv", ".tsv", ".txt", ".dat")


def stacked_parts(table: Table) -> list[Sheet]:
    """Split a sheet into the tables that are stacked in it.

    A table starts where a new heading stands over dates that have come before, or names another
    asset. A header that is only repeated, or one over later dates, is a page break.
    """
    cells, sheet = table.cells, table.sheet
    if table.dated.all():
        return [sheet]
    above, starts = len(sheet.rows) - len(cells), [0]
    is_text = np.array(
        [not (d or has_number(row)) for d, row in zip(table.dated, cells, strict=True)]
    )
    edges = np.flatnonzero(np.diff(np.r_[False, is_text, False])).reshape(-1, 2)
    seen: set[object] = set()
    for (start, stop), last in zip(edges, [0, *edges[:-1, 1]], strict=False):
        seen |= _days(table, slice(last, start))
        lines = [list(map(as_text, row)) for row in cells[start:stop] if str(row[0])[:1] != "#"]
        if not lines or all(line == table.labels for line in lines):
            continue
        names = (cell for i, cell in enumerate(lines[-1]) if i != table.date_column)
        after = _days(table, slice(stop, stop + _LOOKED_AT))
        # In a long table dates always recur, so it takes a title too.
        is_long = len(set(cells[last:start, table.date_column])) < 0.9 * (start - last)
        is_heading = not all(map(is_missing, names)) and len(lines) > is_long
        # Where the labels are only fields, the title is the asset's name.
        titles = {
            re.sub(r"\d", "", _title(row)) for row in (*lines[-2:-1], *sheet.rows[: above - 1][-1:])
        }
        is_another = len(titles) > 1 and any(word(label) in CLOSES for label in table.labels)
        if is_heading and after and (is_another or 2 * len(seen & after) > len(after)):
            starts.append(above + int(start))
    spans = map(slice, starts, [*starts[1:], None])
    return [replace(sheet, rows=sheet.rows[span], numbers=sheet.numbers[span]) for span in spans]


def _title(row: list) -> str:
    return " ".join(filter(None, map(as_text, row)))


def _days(table: Table, rows: slice) -> set[object]:
    cells = set(table.cells[rows, table.date_column])
    return {each for cell in cells for each in meanings(cell).items()}


def chosen_part(parts: list[Sheet], header: int | None, wanted: str | None, keys: Keys) -> Sheet:
    """Return the table whose number or title is `wanted`, or else the first, with a warning.

    `header` is the first table's header row.
    """
    first = parts[0]
    titles = [
        _title(first.rows[header - 1]) if header else "",
        *(_title(p.rows[0]) for p in parts[1:]),
    ]
    names = [str(n + 1) for n in range(len(parts))]
    for number, (name, title) in enumerate(zip(names, titles, strict=True)):
        if wanted is not None and name_key(wanted) in (name, name_key(title)):
            return parts[number]
    # The key may also have named the file in an archive.
    if wanted is not None and not wanted.lower().endswith(_FILES):
        raise InputError(
            f"{first.source} has no table {quoted(wanted)} ({keys('sheet')}). "
            + choices(wanted, [*names, *titles])
        )
    warning = (
        f"{first.source} has {len(parts)} tables, and only the first is read; the second starts "
        f"on {first.unit} {parts[1].numbers[0]}."
    )
    warning += f" Set {keys('sheet')} to another's number or title." * bool(first.separator)
    return replace(first, warnings=(*first.warnings, warning))
