"""A position as numbers: names turned into columns, and defaults filled in."""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from copulavar.book.positions import DAYS_A_YEAR, term_years
from copulavar.numerics.arrays import Floats

NONE = -1
"""In place of a column or a curve."""


class Terms(NamedTuple):
    """A position's contract terms as numbers, with factors and curves given by their indices.

    `maturity` counts days from 1970, and `term` is a constant one in years, or 0. `rate` and
    `rate_factor` add to the curve's rate: a bond's spread, or an option's rate. `scale` is the
    money, in a major currency, that one unit makes when the price gains 1.
    """

    currency: int = 0
    scale: float = 1.0
    underlying: int = NONE
    curve: int = NONE
    rate: float = 0.0
    rate_factor: int = NONE
    volatility: float = 0.0
    volatility_factor: int = NONE
    maturity: float = math.inf
    term: float = 0.0
    coupon: float = 0.0
    par_coupon: bool = False
    frequency: int = 0
    sign: float = 0.0
    strike: float = 0.0
    relative_strike: bool = False
    dividend_yield: float = 0.0


FACTOR_FIELDS = ("underlying", "rate_factor", "volatility_factor")
_CODES = {int: "<i8", float: "<f8", bool: "?"}
_RECORD = np.dtype([(name, _CODES[kind]) for name, kind in Terms.__annotations__.items()])

TermArrays = dict[str, NDArray[Any]]
"""Each field of Terms, over several positions."""


def as_arrays(terms: list[Terms]) -> TermArrays:
    """Turn a list of terms into an array for each field."""
    records = np.array(terms, dtype=_RECORD)
    return {name: records[name].copy() for name in Terms._fields}


def selected(terms: TermArrays, rows: NDArray[Any] | slice) -> TermArrays:
    """Return the terms of the positions in `rows`."""
    return {name: values[rows] for name, values in terms.items()}


def day_number(day: np.datetime64 | date) -> int:
    """Return the number of days since 1970-01-01."""
    return int(np.array(day, dtype="datetime64[D]").view(np.int64))


def day_name(day: np.datetime64 | date) -> str:
    """Return the day as YYYY-MM-DD."""
    return str(np.datetime64(day_number(day), "D"))


def maturity_terms(maturity: date | str | None) -> dict[str, Any]:
    """Return the term `maturity` for a date, or `term` for a constant term such as 5Y."""
    if isinstance(maturity, date):
        return {"maturity": day_number(maturity)}
    return {"term": term_years(maturity or "")}


def years_left(terms: TermArrays, day: int) -> Floats:
    """Return each position's years to maturity on `day`; infinite where it has none."""
    return np.where(terms["term"] > 0, terms["term"], (terms["maturity"] - day) / DAYS_A_YEAR)
