"""Checks for signs that a day's book is not what its owner meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from copulavar.book.terms import NONE, years_left
from copulavar.factors import major_currency
from copulavar.notices import Notice
from copulavar.wording import listed

if TYPE_CHECKING:
    from copulavar.book.valued import ValuedBook

# Below the smallest common split, 5 for 4.
_PRICE_RATIO = 1.2
_STRIKE_RATIO = 5.0
_HIGH_LEVELS = {"rate": 0.25, "volatility": 2.0}
_YEARS_PAST_CURVE = 1.0


def check_book(book: ValuedBook) -> Iterator[Notice]:
    for check in (_stated_prices, _strikes, _high_levels, _short_curves, _ended):
        yield from check(book)


def _far(ratio: float, limit: float) -> bool:
    return not 1 / limit <= ratio <= limit


def _stated_prices(book: ValuedBook) -> Iterator[Notice]:
    """Warn where the price in the data is far from the one that the positions file states.

    A quantity takes its value from the data, so the data must be on the export's scale.
    """
    portfolio, far = book.portfolio, []
    for row in np.flatnonzero(book.live):
        position, price = portfolio.positions[row], book.prices[row]
        if not position.quoted_price or position.quantity is None or position.type == "cash":
            continue
        if (
            position.currency
            and (column := portfolio.requirements.terms["underlying"][row]) != NONE
        ):
            unit = portfolio.requirements.factors.factors[column].unit
            price *= unit / major_currency(position.currency)[1]
        if _far(price / position.quoted_price, _PRICE_RATIO):
            far.append((position, price))
    if far:
        position, price = far[0]
        others = f" So it is for {listed(p.id for p, _ in far[1:])}." if far[1:] else ""
        yield Notice(
            "stated_price",
            ", ".join(each.id for each, _ in far),
            f"{position.label} states a price of {position.quoted_price:g}, but is valued at "
            f"{price:.6g}, {price / position.quoted_price:.3g} times that.{others} Check for pence "
            "(currency: GBp under data.series), a split or an old file, or size by amount.",
        )


def _strikes(book: ValuedBook) -> Iterator[Notice]:
    terms = book.portfolio.requirements.terms
    for row in np.flatnonzero(book.live & (terms["strike"] > 0)):
        spot = book.today.quotes[terms["underlying"][row]]
        strike = terms["strike"][row] * (spot if terms["relative_strike"][row] else 1.0)
        if spot and _far(strike / spot, _STRIKE_RATIO):
            yield Notice(
                "strike",
                book.ids[row],
                f"{book.portfolio.positions[row].label} has a strike of {strike:g} on a price of "
                f"{spot:g}. Write it in the price's unit, or as a share of the price like 95%.",
            )


def _high_levels(book: ValuedBook) -> Iterator[Notice]:
    requirements, high = book.portfolio.requirements, {}
    for column in sorted(set(requirements.inputs.tolist()).intersection(book.columns)):
        factor, level = requirements.factors.factors[column], book.today.quotes[column]
        if abs(level) > _HIGH_LEVELS.get(factor.kind, _HIGH_LEVELS["rate"]):
            high[factor.name] = f"{factor.name} at {level:.0%}"
    if high:
        text = f"The data puts {listed(high.values())}. If it is in percent, set percent: true."
        yield Notice("high_level", ", ".join(high), text)


def _short_curves(book: ValuedBook) -> Iterator[Notice]:
    portfolio = book.portfolio
    terms = portfolio.requirements.terms
    left = years_left(terms, book.today.day)
    for curve, tenors in book.tenors.items():
        beyond = (terms["curve"] == curve) & (left > tenors.years[-1] + _YEARS_PAST_CURVE)
        if ids := [book.ids[row] for row in np.flatnonzero(beyond & book.live)]:
            yield Notice(
                "short_curve",
                ", ".join(ids),
                f"The curve {portfolio.requirements.factors.curves[curve].name} ends at "
                f"{tenors.years[-1]:g} years and is taken as flat from there, for {listed(ids)}.",
            )


def _ended(book: ValuedBook) -> Iterator[Notice]:
    ended = np.flatnonzero(~book.live & (book.portfolio.sizes.figures != 0))
    if len(ended):
        yield Notice(
            "ended",
            ", ".join(book.ids[row] for row in ended),
            f"Matured, or on a price of zero, and so counted as worth nothing: "
            f"{listed(book.ids[row] for row in ended)}. Enter any proceeds as cash.",
        )
