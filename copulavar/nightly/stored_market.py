"""What a ledger's row was valued on: its factors as they were declared, and their levels."""

import json
from dataclasses import dataclass, fields, replace
from math import isnan
from typing import Any

import numpy as np

from copulavar.book.portfolio import Portfolio
from copulavar.factors import Curve, Factor, Factors, Surface
from copulavar.market.timeline import as_days
from copulavar.nightly.prices import Prices
from copulavar.numerics.arrays import Dates, Floats

# Trading days before the cutoff. Prices from well before it tell a bad week from a new unit.
_DAYS_BACK = np.array([0, 1, 5, 20, 60])
_DECLARED: tuple[str, ...] = (
    "name",
    "kind",
    "absolute",
    "currency",
    "unit",
    "pair",
    "scale",
    "trades_weekends",
)
_DECLARED += ("term", "carried_by")
_DEFAULTS = {each.name: each.default for each in fields(Factor)}


@dataclass(frozen=True)
class StoredMarket:
    """The factors that a book depends on, and the `levels` at which it was valued.

    `quotes` (dates, factors) are the files' own figures at the cutoff and on a few earlier dates.
    They show how a series has been restated since. `value` is a dated `portfolio.value`.
    """

    factors: Factors
    levels: Floats
    dates: Dates
    quotes: Floats
    value: float | None = None

    @classmethod
    def of(cls, portfolio: Portfolio, prices: Prices, row: int) -> "StoredMarket":
        """Take a portfolio's factors at one of tonight's closes."""
        every, columns = portfolio.requirements.factors, list(portfolio.columns)
        factors = every.only(columns, portfolio.requirements.groups)
        # A book is bound to the factors before their prices show which are carried.
        tonight = prices.timeline.factors
        own = tuple(replace(f, carried_by=tonight[f.name].carried_by) for f in factors.factors)
        factors = replace(factors, factors=own)
        dates = prices.timeline.close_dates[np.maximum(row - _DAYS_BACK, 0)]
        is_log = np.array([not factor.absolute for factor in own], bool)
        quotes = prices.carrying(own).on(dates, list(map(prices.source_of, own)), is_log)
        return cls(factors, prices.timeline.levels[row, columns], dates, quotes)

    @classmethod
    def without_levels(cls, factors: Factors) -> "StoredMarket":
        """Return a market for weights, whose outcome does not depend on the prices' units."""
        return cls(factors, np.empty(0), as_days([]), np.empty((0, len(factors.factors))))

    @classmethod
    def of_earlier_book(cls, document: dict[str, Any], tonight: Factors) -> "StoredMarket":
        """Return what a book from before markets were stored has: some past prices, in money.

        Tonight's declarations stand in for its own.
        """
        prices = {tonight.now_called(name): then for name, then in document["prices"].items()}
        days = sorted({day for then in prices.values() for day in then})
        levels = np.full((len(days), len(tonight.names)), np.nan)
        for name, then in prices.items():
            if name is not None:
                known = [then.get(day, np.nan) for day in days]
                levels[:, tonight.column_of[name]] = np.divide(
                    known, tonight[name].unit * tonight[name].scale
                )
        currency = document["currency"] or tonight.currency
        # Such a book knew nothing of volatilities' terms, of carried funds or of discounting.
        own = tuple(replace(factor, term=None, carried_by=None) for factor in tonight.factors)
        factors = replace(tonight, factors=own, currency=currency, discount=())
        return cls(factors, np.empty(0), as_days(days), levels)

    def to_json(self) -> str:
        """Serialise it, so that equal markets give equal text."""
        declared = [
            {key: value for key in _DECLARED if (value := getattr(factor, key)) != _DEFAULTS[key]}
            for factor in self.factors.factors
        ]
        document: dict[str, Any] = {
            "currency": self.factors.currency,
            "factors": declared,
            "curves": [vars(curve) for curve in self.factors.curves],
            "renames": dict(self.factors.renames),
            "dates": list(map(str, self.dates)),
            "levels": _listed(self.levels),
            "quotes": list(map(_listed, self.quotes)),
        }
        if self.factors.surfaces:
            document["surfaces"] = [vars(surface) for surface in self.factors.surfaces]
        if self.factors.discount:
            document["discount"] = dict(self.factors.discount)
        if self.value is not None:
            document["value"] = self.value
        return json.dumps(document, sort_keys=True, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "StoredMarket":
        """Read what `to_json` wrote."""
        document = json.loads(text)
        factors = Factors(
            tuple(Factor(**_with_tuples(each)) for each in document["factors"]),
            tuple(Curve(**_with_tuples(each)) for each in document["curves"]),
            document["currency"],
            document["renames"],
            tuple(Surface(**_with_tuples(each)) for each in document.get("surfaces", ())),
            tuple(document.get("discount", {}).items()),
        )
        levels, quotes = (np.array(document[key], float) for key in ("levels", "quotes"))
        dates = as_days(document["dates"])
        quotes = quotes.reshape(len(dates), len(factors.factors))
        return cls(factors, levels, dates, quotes, document.get("value"))


def _listed(values: Floats) -> list[float | None]:
    return [None if isnan(value) else value for value in values.tolist()]


def _with_tuples(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in keys.items()}
