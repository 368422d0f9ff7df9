"""Prices in points and 32nds, as US Treasuries and their futures are quoted."""

import re

import numpy as np

from copulavar.reader.numbers import TO_ASCII, Readings, as_text, is_missing

_QUOTE = re.compile(r"(\d{1,3})(?:['-]([0-2]\d|3[01])([0-35-8+]?))?")
# A third digit is the first decimal of a number of eighths of a 32nd.
_EIGHTHS = {"": 0, "0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "+": 4, "6": 5, "7": 6, "8": 7}
# 110'160 is also a Swiss number. Of those, one in four has this form by chance.
_FEWEST_FRACTIONS, _LEAST_SHARE, _SAMPLE = 10, 0.95, 50


def read_thirty_seconds(cells: np.ndarray) -> Readings | None:
    """Read a column of prices like 110'160 or 99-16+, or return None if it is not one."""
    sample = cells[:: max(1, len(cells) // _SAMPLE)]
    if not any(isinstance(cell, str) and re.search(r"\d['’-]\d", cell) for cell in sample):
        return None
    filled = np.array([not is_missing(cell) for cell in cells])
    matches = [_QUOTE.fullmatch(as_text(cell).translate(TO_ASCII)) for cell in cells]
    fractions = {match.group(2, 3) for match in matches if match and match[2]}
    if len(fractions) < _FEWEST_FRACTIONS or sum(map(bool, matches)) < _LEAST_SHARE * filled.sum():
        return None
    values = np.array([_value(match) if match else np.nan for match in matches])
    return Readings(values, values, filled, frozenset(), in_32nds=True)


def price_in_32nds(text: str) -> float | None:
    """Read one price like 99-16+, or return None if it is not one."""
    match = _QUOTE.fullmatch(text.translate(TO_ASCII))
    return _value(match) if match else None


def _value(match: re.Match[str]) -> float:
    return int(match[1]) + (int(match[2] or 0) + _EIGHTHS[match[3] or ""] / 8) / 32
