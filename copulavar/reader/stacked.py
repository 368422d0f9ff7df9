"""Tables stacked in one sheet."""

from dataclasses import replace

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.dates import meanings
from copulavar.reader.numbers import as_text, has_number, is_missing
from copulavar.reader.sheet import Keys, Sheet
from copulavar.reader.table import Table
from copulavar.wording import choices, name_key, quoted

_LOOKED_AT = 20


def stacked_parts(table: Table) -> list[Sheet]:
    """A table starts where a new heading stands over dates that have come before.

    A header that is only repeated, or one over later dates, is a page break.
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
        if is_heading and 2 * len(seen & after) > len(after):
            starts.append(above + int(start))
    spans = map(slice, starts, [*starts[1:], None])
    return [replace(sheet, rows=sheet.rows[span], numbers=sheet.numbers[span]) for span in spans]


def _days(table: Table, rows: slice) -> set[object]:
    cells = set(table.cells[rows, table.date_column])
    return {each for cell in cells for each in meanings(cell).items()}


def chosen_part(parts: list[Sheet], wanted: str | None, keys: Keys) -> Sheet:
    """The first, or that with this number or title."""
    first, titles = parts[0], [as_text(part.rows[0][0]) for part in parts]
    names = [str(n + 1) for n in range(len(parts))]
    for number, (name, title) in enumerate(zip(names, titles, strict=True)):
        if wanted is not None and name_key(wanted) in (name, name_key(title)):
            return parts[number]
    # The key may also have named the file in an archive.
    if wanted is not None and "." not in wanted:
        raise InputError(
            f"{first.source} has no table {quoted(wanted)} ({keys('sheet')}). "
            + choices(wanted, [*names, *titles[1:]])
        )
    warning = (
        f"{first.source} has {len(parts)} tables, and only the first is read; the second starts "
        f"on {first.unit} {parts[1].numbers[0]}."
    )
    warning += f" Set {keys('sheet')} to another's number or title." * bool(first.separator)
    return replace(first, warnings=(*first.warnings, warning))
