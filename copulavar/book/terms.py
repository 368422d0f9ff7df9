"""A position as numbers: names turned into columns, and defaults filled in."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from copulavar.book.positions import DAYS_A_YEAR, term_years
from copulavar.numerics.arrays import Floats

NONE = -1
"""In place of a column or a factor group."""


class Terms(NamedTuple):
    """What the book must know of any position. The rest is the instrument's `own`.

    `maturity` counts days from 1970, and `term` is a constant one in years, or 0. `scale` is the
    money, in a major currency, that one unit makes when the price gains 1. `is_unsolved` marks a
    market price that each close must be solved for, and `is_unstruck` a strike or a coupon that
    each close sets anew. What `outlives_underlying` has a value when that price is zero.
    """

    currency: int = 0
    scale: float = 1.0
    underlying: int = NONE
    maturity: float = math.inf
    term: float = 0.0
    is_unsolved: bool = False
    is_unstruck: bool = False
    outlives_underlying: bool = False


class Discounting(NamedTuple):
    """A continuous rate: a curve's zero rate, plus a number, plus a factor's level."""

    curve: int = NONE
    rate: float = 0.0
    factor: int = NONE


class Linked(NamedTuple):
    """A position's common terms, and its instrument's `own`, which are a named tuple of numbers."""

    terms: Terms
    own: Any = None


TermArrays = dict[str, NDArray[Any]]
"""Each field of some terms, over several positions. A nested one is named like `discount.rate`."""

_DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}


def as_arrays(terms: Sequence[Any], kind: type, prefix: str = "") -> TermArrays:
    """Turn named tuples of one `kind` into an array for each field."""
    arrays: TermArrays = {}
    for number, (name, field) in enumerate(kind.__annotations__.items()):
        values = [each[number] for each in terms]
        if field in _DTYPES:
            arrays[prefix + name] = np.array(values, _DTYPES[field])
        else:
            arrays |= as_arrays(values, field, f"{prefix}{name}.")
    return arrays


def selected(terms: TermArrays, rows: NDArray[Any] | slice) -> TermArrays:
    """Return the terms of the positions in `rows`."""
    return {name: values[rows] for name, values in terms.items()}


def nested(terms: TermArrays, name: str) -> TermArrays:
    """Return the fields of the nested terms `name`, under their own names."""
    start = f"{name}."
    return {key.removeprefix(start): each for key, each in terms.items() if key.startswith(start)}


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
