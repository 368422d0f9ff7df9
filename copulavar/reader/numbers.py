"""Numbers as people write them. The decimal mark is settled from a whole column."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

Cell = str | float

_MISSING = re.compile(
    r"|[.\-–—?]+|n\.?/?[ad]\.?|-?nan|nat|null|none|nil|<na>|missing|closed|holiday"
    r"|#(n/a.*|na|nv|value!|ref!|div/0!|num!|name\?|null!|wert!)",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢-¥₠-⃀฿]|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK"
    r"|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|KES|SAR|AED|MAD|TND|KSh|Ksh|Rs\.?|Rp|kr\.?|zł|Kč|円|元)"
)
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<late_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?:(?P<percent>%)|{_CURRENCY})?"
)
_PLAIN_COLUMN = re.compile(r"[0-9.eE+\-\n]*")
_PROVES_POINT = re.compile(r"\.(?![0-9]{3}$)|^[-+]?(?:0?|[0-9]{4,})\.", re.MULTILINE)
# Full-width forms, typographic minus and apostrophe, and no-break spaces.
TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(odd): ord(plain) for odd, plain in zip("−’\xa0\u202f\u2009", "-'   ", strict=True)
}


def _digits_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = "|".join(
        rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+|[1-9][0-9]?(?:{mark}[0-9]{{2}})+{mark}[0-9]{{3}}"
        for mark in (group, " ", "'")
    )
    return re.compile(rf"(?:[0-9]+|{grouped})(?:{decimal}[0-9]*)?|{decimal}[0-9]+")


_READINGS = (
    (_digits_pattern(r"\.", ","), str.maketrans("", "", ", '")),
    (_digits_pattern(",", r"\."), str.maketrans(",", ".", ". '")),
)


class Readings(NamedTuple):
    """A column (n,) read with each decimal mark; NaN where that mark gives no number."""

    point: np.ndarray
    comma: np.ndarray
    filled: np.ndarray
    marks: frozenset[str]
    """The marks that some cell can only be read with."""
    in_32nds: bool = False

    @property
    def numeric(self) -> np.ndarray:
        """Return whether each cell is a number under either decimal mark."""
        return ~(np.isnan(self.point) & np.isnan(self.comma))


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is empty, or marks a missing value as N/A does."""
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    return not all(map(math.isnan, both_readings(cell)))


def has_number(cells: Iterable[Cell]) -> bool:
    """Return whether any of the cells is a number."""
    return any(map(is_number, cells))


def both_readings(cell: Cell) -> tuple[float, float]:
    """Return the cell's value with a decimal point and with a decimal comma; NaN for none."""
    if not isinstance(cell, str):
        return (cell, cell) if math.isfinite(cell) else (math.nan, math.nan)
    text = cell.translate(TO_ASCII)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and not text.endswith((".-", ",-")):
        # Accounting systems put the sign last, but 12.- is a round sum.
        text = "-" + text[:-1].rstrip()
    match = _WRITTEN.fullmatch(text) if len(text) < 400 else None
    if not match or (match["sign"] and match["late_sign"]):
        return math.nan, math.nan
    sign, digits = match["sign"] or match["late_sign"], match["digits"]
    exponent = int((match["exponent"] or "e0")[1:]) - (2 if match["percent"] else 0)
    point, comma = (
        float(f"{sign}{digits.translate(plain)}e{exponent}") if form.fullmatch(digits) else math.nan
        for form, plain in _READINGS
    )
    if match["exponent"] and not math.isnan(point + comma):
        # A mantissa has no thousands mark.
        point = comma = min(point, comma, key=abs)
    return (math.nan if math.isinf(point) else point, math.nan if math.isinf(comma) else comma)


def read_column(cells: np.ndarray) -> Readings:
    """Read a column's cells under both decimal marks."""
    if (plain := _plain_column(cells)) is not None:
        return plain
    known = {cell: both_readings(cell) for cell in set(cells)}
    point, comma = np.array([known[cell] for cell in cells]).reshape(-1, 2).T
    no_point, no_comma = np.isnan(point), np.isnan(comma)
    filled = ~(no_point & no_comma)
    filled[~filled] = [not is_missing(cell) for cell in cells[~filled]]
    proofs = {"point": no_comma & ~no_point, "comma": no_point & ~no_comma}
    return Readings(point, comma, filled, frozenset(m for m in proofs if proofs[m].any()))


def _plain_column(cells: np.ndarray) -> Readings | None:
    """Read a clean column, which has only one reading, by the fast path; or return None."""
    filled = cells != ""
    written = cells[filled]
    kinds = set(map(type, written))
    if kinds == {str}:
        text = "\n".join(written)
        if not (_PLAIN_COLUMN.fullmatch(text) and _PROVES_POINT.search(text)):
            return None
    elif str in kinds:
        return None
    values = np.full(len(cells), np.nan)
    try:
        values[filled] = written.astype(float)
    except ValueError:
        return None
    if not np.isfinite(values[filled]).all():
        return None
    if str in kinds:
        return Readings(values, np.full(len(cells), np.nan), filled, frozenset({"point"}))
    return Readings(values, values, filled, frozenset())


def as_text(cell: Cell) -> str:
    """Return a cell as one line of printable text; a spreadsheet's 700.0 is 700."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if cell.isprintable():
        return cell
    return " ".join("".join(c if c.isprintable() else " " for c in cell).split())
