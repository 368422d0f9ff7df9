"""A list's cells as values: numbers with their units, dates, terms and names."""

import re
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.instruments.registry import OWN_COLUMNS, TAKEN_BY
from copulavar.book.positions import SIZES
from copulavar.book.reading.labels import NUMERIC, LabelledColumn, Roles
from copulavar.errors import InputError
from copulavar.factors import CURRENCY_CODES
from copulavar.numerics.arrays import Bools
from copulavar.reader.dates import Meanings, is_period, meanings
from copulavar.reader.listing import Listing
from copulavar.reader.numbers import TO_ASCII, Cell, as_text
from copulavar.reader.sheet import Percentage
from copulavar.reader.vocabulary import word
from copulavar.wording import quoted

Row = dict[str, Any]
"""A row's filled cells by role. `own` lists the sizes that are under our own labels.

`written` has each role's label and text. A size in money under any other label is also the row's
`stated_value`, in its `stated_currency`.
"""

# NA and NAN are tickers, and a spreadsheet's #N/A must not turn into a default.
_NO_NAME = re.compile(r"[-–—]*")
_NO_VALUE = re.compile(r"[-–—.]*|n/?a|nan|nat|null|none|<na>", re.IGNORECASE)
_BASIS_POINTS = re.compile(r"(.*\d) ?bps?", re.IGNORECASE)
# Coupons are in eighths, and no percentage here is in thousands.
_THREE_DECIMALS = re.compile(r"(-?\d{1,3})[.,](\d{3}) ?%")
_TERM = re.compile(r"(\d+(?:[.,]\d+)?) ?(d|w|m|y)(?:ays?|eeks?|onths?|ears?|rs?|os?|ks?)?", re.I)
_FREQUENCIES = {"zero": 0, "annual": 1, "year": 1, "semiannual": 2, "quarter": 4, "month": 12}
_CURRENCY_SIGNS = {"US$": "USD", "€": "EUR", "£": "GBP", "A$": "AUD", "C$": "CAD", "HK$": "HKD"}
_EARLIEST_SHORT_YEAR = 1985
_FLOATING = ("floating", "float", "floater", "frn", "variable")


def _own(*kinds: str) -> tuple[str, ...]:
    return tuple(key for key, column in OWN_COLUMNS.items() if column.kind in kinds)


_NUMBERS = (*NUMERIC, *_own("number", "rate", "share"))
_DAYS_OR_TERMS = ("maturity", *_own("day"))
_RATES = ("coupon", "spread", "rate", "dividend_yield", *_own("rate"))
_FRACTIONS = ("weight", "strike", "volatility", *_RATES, *_own("share"))


class Bounds(NamedTuple):
    """The sizes from which a bare number is warned of, and refused, as a percentage with no %."""

    warned: float
    refused: float


class Doubt(NamedTuple):
    """A term that is refused, or with a `value` is warned of, if it applies to its row."""

    message: str
    value: float | None = None


_RATE = Bounds(0.12, 0.25)
_BOUNDS = dict.fromkeys(_RATES, _RATE) | {"volatility": Bounds(1.5, 3.0)}


def read_rows(
    listing: Listing, roles: Roles, only: Bools | None = None, earlier: Roles | None = None
) -> list[Row]:
    """Convert each row's filled cells to values, keyed by their columns' roles.

    With `only`, it reads further columns of a list on just the marked rows. The `earlier` columns
    help to settle their dates and decimal marks.
    """
    filled = {
        column.number: filled_rows(listing, column.number, role)
        for role, columns in roles.items()
        for column in columns
    }
    known = (earlier or {}) | roles
    if only is not None:
        filled = {number: rows[only[rows]] for number, rows in filled.items()}
    listing.numeric = [column.number for role in _NUMBERS for column in known.get(role, ())]
    units = {number: _take_units(listing, number) for number in listing.numeric if number in filled}
    # The columns of dates settle each other's order.
    forms: dict[object, Meanings] = {
        cell: {} if is_period(cell) else meanings(cell)
        for role in ("date", *_DAYS_OR_TERMS)
        for column in known.get(role, ())
        for cell in dict.fromkeys(listing.cells[:, column.number])
    }
    rows: list[Row] = [{"own": [], "written": {}} for _ in listing.cells]
    for role, columns in roles.items():
        for column in columns:
            chosen = filled[column.number]
            if role in _NUMBERS:
                given = units[column.number]
                values = _figures(listing, role, column, chosen, given)
                for row in chosen if role == "strike" else ():
                    rows[row]["relative_strike"] = (given[row] or column.scale) != 1
            elif role in ("date", *_DAYS_OR_TERMS):
                values = _dates(listing, role, column.number, chosen, forms)
            else:
                values = listing.texts(column.number)[chosen].tolist()
            label, texts = listing.labels[column.number], listing.texts(column.number)
            for row, value in zip(chosen, values, strict=True):
                if rows[row].setdefault(role, value) != value:
                    raise InputError(
                        f"{listing.place(row, column.number)}: another column gives a different "
                        f"{role}. Rename one, or say which is which with {listing.keys('columns')}."
                    )
                rows[row]["written"][role] = label, texts[row]
                if column.own and role in SIZES:
                    rows[row]["own"].append(role)
                elif role == "amount":
                    rows[row]["stated_value"] = value
                    rows[row]["stated_currency"] = _currency_of(texts[row]) or _currency_of(label)
    return rows


def _currency_of(text: str) -> str | None:
    """Return the currency in a label or a figure, as in "Value in EUR" or "US$12"."""
    words = re.findall(r"[A-Z]*[$€£]|[A-Z]+", text.upper())
    codes = (_CURRENCY_SIGNS.get(each, each) for each in words)
    return next((code for code in codes if code in CURRENCY_CODES), None)


def filled_rows(listing: Listing, column: int, role: str) -> np.ndarray:
    """Return the rows whose cell in a column says something."""
    empty = _NO_NAME if role in ("id", "asset", "underlying") else _NO_VALUE
    return np.flatnonzero([not empty.fullmatch(text) for text in listing.texts(column)])


def _take_units(listing: Listing, column: int) -> list[float | None]:
    """Return the unit that each cell states, and rewrite basis points as plain numbers."""
    units: list[float | None] = []
    for row, cell in enumerate(listing.cells[:, column]):
        if isinstance(cell, str) and (match := _BASIS_POINTS.fullmatch(cell)):
            listing.rewrite(row, column, match[1])
            units.append(1e-4)
        elif isinstance(cell, str) and (match := _THREE_DECIMALS.fullmatch(cell)):
            listing.rewrite(row, column, Percentage(f"{match[1]}.{match[2]}e-2"))
            units.append(0.01)
        else:
            units.append(0.01 if _is_percentage(cell) else None)
    return units


def _is_percentage(cell: Cell) -> bool:
    return "%" in cell.translate(TO_ASCII) if isinstance(cell, str) else type(cell) is Percentage


def _refuse_if_shown_as_percent(
    listing: Listing, role: str, column: int, figures: np.ndarray
) -> None:
    """Refuse what look like fractions under a label in percent, as they would shrink again.

    This happens where a file hides that its cells are formatted as percentages.
    """
    sizes = np.abs(figures)
    if sizes.any() and (sizes.sum() < 5 if "weight" in role else sizes.max() < 0.2):
        raise InputError(
            f"{listing.source}: {listing.column_name(column)} is labelled as percent, but holds "
            f"figures like {sizes.max():g}, and this kind of file does not show their format. Save "
            "it as xlsx or CSV."
        )


def _figures(
    listing: Listing,
    role: str,
    column: LabelledColumn,
    rows: np.ndarray,
    units: list[float | None],
) -> list[Any]:
    number = column.number
    readings = listing.readings(number)
    numeric = rows[readings.numeric[rows]]
    values: dict[int, Any] = {}
    for row in rows[~readings.numeric[rows]]:
        text = as_text(listing.cells[row, number])
        if role == "quoted_price":
            values[row] = None  # Bonds are quoted like 99-16; see settle_price.
        else:
            values[row] = _text_value(listing.place(row, number), role, text)
    figures = listing.values(numeric, number)
    if listing.sheet.hides_formats and column.scale != 1:
        _refuse_if_shown_as_percent(listing, role, number, figures)
    for row, value in zip(numeric, figures.tolist(), strict=True):
        unit, cell = units[row] or column.scale, listing.cells[row, number]
        if unit != 1 and role == "quoted_price":
            value, unit = value / (units[row] or 1), 1  # A bond's price, in percent of par.
        if unit != 1 and role in _own("number"):
            values[row] = Doubt(
                f"{listing.place(row, number)}: a {role} is no percentage. Correct it."
            )
            continue
        if unit != 1 and role not in _FRACTIONS:
            raise InputError(
                f"{listing.place(row, number)}: {quoted(as_text(cell))} is a percentage, which "
                f"a {role} cannot be. A share of the portfolio belongs under weight."
            )
        if unit != 1 and not _is_percentage(cell):
            value = float(f"{value * unit:.15g}")  # So that 4.35 percent is exactly 0.0435.
        if unit == 1 and role in _BOUNDS and abs(value) > _BOUNDS[role].warned:
            meant = (
                f"{value:g}bp or {value:g}%"
                if role in ("spread", "margin")
                else f"{value:g}% or {value / 100:g}"
            )
            message = (
                f"{listing.place(row, number)}: a {role} of {value:g} means {100 * value:g}%. "
                f"Write {meant} if that was meant, and otherwise {100 * value:g}%."
            )
            values[row] = Doubt(message, None if abs(value) >= _BOUNDS[role].refused else value)
            continue
        values[row] = int(value) if role == "frequency" and value.is_integer() else value
    return [values[row] for row in rows]


def _text_value(place: str, role: str, text: str) -> str | float | Doubt:
    key = word(text)
    if role == "frequency" and key.removesuffix("ly") in _FREQUENCIES:
        return _FREQUENCIES[key.removesuffix("ly")]
    if role == "coupon" and key in ("par", "zero"):
        return "par" if key == "par" else 0.0
    if role == "coupon" and key in _FLOATING:
        return "floating"
    if role in ("spread", "volatility", "rate") and text[0] != "#" and re.search(r"[^\W\d]", text):
        return text
    message = f"{place}: {quoted(text)} is not a number. Correct it."
    if role in TAKEN_BY or role in OWN_COLUMNS:
        return Doubt(message)
    raise InputError(message)


def _dates(
    listing: Listing, role: str, column: int, rows: np.ndarray, forms: dict[object, Meanings]
) -> list[Any]:
    values: dict[int, Any] = {}
    for row in rows:
        if forms[cell := listing.cells[row, column]]:
            continue
        if role != "date" and (term := _TERM.fullmatch(as_text(cell).translate(TO_ASCII))):
            values[row] = term[1].replace(",", ".") + term[2].upper()
            continue
        or_term = ", or a constant term such as 5Y, 3M or 30D" if role != "date" else ""
        values[row] = Doubt(
            f"{listing.place(row, column)}: {quoted(as_text(cell))} is not a date. Write a day "
            f"like 2034-05-15{or_term}."
        )
        if role == "date":
            raise InputError(values[row].message)
    dated = np.array([row for row in rows if row not in values], dtype=int)
    values.update(zip(dated, listing.dates(dated, column, forms).tolist(), strict=True))
    for row in dated if role == "maturity" else ():
        day, cell = values[row], listing.cells[row, column]
        # The 53 of a long bond is not 1953.
        if day.year < _EARLIEST_SHORT_YEAR and isinstance(cell, str) and str(day.year) not in cell:
            values[row] = day.replace(year=day.year + 100)
    return [values[row] for row in rows]
