"""Whole columns of dates that are all written one common way, read at once.

These are shortcuts: they give what `dates.meanings` would, cell by cell, or else nothing.
"""

import re

import numpy as np

from copulavar.numerics.arrays import Dates, Ints
from copulavar.reader.dates import MONTHS, PIVOT_YEAR

_ISO_COLUMN = re.compile(r"(?:(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}\n)*+")
_YEAR, _NUMBER, _NAME = r"((?:19|20)\d\d)", r"(\d\d?)", r"([A-Za-z]{3,9})"
_TIME = r"(?:[T ]\d\d?:\d\d(?::\d\d)?(?:Z|[-+]\d\d:\d\d)?)?"
# Each form, with the orders that its three parts can be in.
_FORMS: dict[re.Pattern[str], tuple[str, ...]] = {
    re.compile(f"^{form}{_TIME}$", re.ASCII | re.MULTILINE): orders
    for mark in ("-", "/", r"\.", " ")
    for form, orders in (
        (mark.join([_YEAR, _NUMBER, _NUMBER]), ("ymd",)),
        (mark.join([_NUMBER, _NUMBER, _YEAR]), ("dmy", "mdy")),
        (mark.join([_NUMBER, _NAME, r"((?:19|20)?\d\d)"]), ("dmy",)),
        (rf"{_YEAR}(\d\d)(\d\d)", ("ymd",)),
        (f"{_NAME} {_NUMBER}, {_YEAR}", ("mdy",)),
    )
}


def column_days(cells: np.ndarray, date_order: str | None) -> Dates | None:
    """Return the cells as datetime64[D], if all have one form and only one order fits them all."""
    try:
        text = "\n".join(cells)
        if _ISO_COLUMN.fullmatch(text + "\n"):
            return cells.astype("U10").astype("datetime64[D]")
    except (TypeError, ValueError):
        return None
    if not len(cells) or text.count("\n") != len(cells) - 1:
        return None
    form = next((each for each in _FORMS if each.match(cells[0])), None)
    if form is None or len(found := form.findall(text)) < len(cells):
        return None
    parts, orders = list(zip(*found, strict=True)), _FORMS[form]
    if date_order and len(orders) > 1:
        orders = tuple(order for order in orders if order == date_order)
    readings = [_days(*(parts[order.index(part)] for part in "ymd")) for order in orders]
    possible = [days for days in readings if days is not None]
    return possible[0] if len(possible) == 1 else None


def _numbers(parts: tuple[str, ...]) -> Ints:
    """Return the numbers of years, months or days. An unknown month's name gives zero."""
    known = {p: int(p) if p.isdigit() else MONTHS.get(p.lower(), 0) for p in set(parts)}
    return np.fromiter(map(known.__getitem__, parts), np.int64, len(parts))


def _days(years: tuple[str, ...], months: tuple[str, ...], days: tuple[str, ...]) -> Dates | None:
    """Return the dates that these parts make, or None if any of them does not exist."""
    year, month, day = map(_numbers, (years, months, days))
    year = np.select([year < PIVOT_YEAR, year < 100], [year + 2000, year + 1900], year)
    whole_months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = whole_months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == whole_months)
    return dates if exists.all() else None
