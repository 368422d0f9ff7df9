"""Checks for signs that a day's book is not what its owner meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.linked import LinkedPositions
from copulavar.book.state import GroupNodes, Today
from copulavar.book.terms import NONE, years_left
from copulavar.factors import major_currency
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Floats
from copulavar.wording import listed

# Below the smallest common split, 5 for 4.
_PRICE_RATIO = 1.2
# A swap or a forward is priced near its notional, so a gap that is small beside that is large.
_UNFUNDED_RATIO = 1.01
_HIGH_LEVELS = {"rate": 0.25, "volatility": 2.0}
_YEARS_PAST_CURVE = 1.0


def check_book(
    portfolio: LinkedPositions,
    today: Today,
    live: Bools,
    prices: Floats,
    columns: tuple[int, ...],
    groups: Mapping[int, GroupNodes],
) -> Iterator[Notice]:
    """Yield a notice for each implausible price or level, short curve or ended position.

    `prices` are the positions' today. `columns` and `groups` are what the `live` ones depend on.
    """
    yield from _stated_prices(portfolio, live, prices)
    yield from _high_levels(portfolio, today, columns)
    yield from _short_curves(portfolio, today, live, groups)
    yield from _ended(portfolio, live)


def _far(ratio: float, limit: float) -> bool:
    return not 1 / limit <= ratio <= limit


def _stated_prices(portfolio: LinkedPositions, live: Bools, prices: Floats) -> Iterator[Notice]:
    """Warn where the price in the data is far from the one that the positions file states.

    A quantity takes its value from the data, so the data must be on the export's scale.
    """
    far = []
    for row in np.flatnonzero(live):
        position, price = portfolio.positions[row], prices[row]
        if not position.quoted_price or position.quantity is None or position.type == "cash":
            continue
        if position.price is not None:
            continue  # It is valued at that price, or its instrument says why not.
        if position.stated:
            continue  # Its value is reconciled, which allows for the file's date and currency.
        if (
            position.currency
            and (column := portfolio.requirements.terms["underlying"][row]) != NONE
        ):
            unit = portfolio.requirements.factors.factors[column].unit
            price *= unit / major_currency(position.currency)[1]
        is_unfunded = INSTRUMENTS[position.type].is_unfunded
        if _far(price / position.quoted_price, _UNFUNDED_RATIO if is_unfunded else _PRICE_RATIO):
            far.append((position, price))
    if far:
        position, price = far[0]
        advice = (
            f"A {position.type} is valued by its terms alone, so check those."
            if INSTRUMENTS[position.type].is_unfunded
            else "Check for pence (currency: GBp under data.series), a split or an old file, or "
            "size by amount."
        )
        others = f" So it is for {listed(p.id for p, _ in far[1:])}." if far[1:] else ""
        yield Notice(
            "stated_price",
            ", ".join(each.id for each, _ in far),
            f"{position.label} states a price of {position.quoted_price:g}, but is valued at "
            f"{price:.6g}, {price / position.quoted_price:.3g} times that.{others} {advice}",
        )


def _high_levels(
    portfolio: LinkedPositions, today: Today, columns: tuple[int, ...]
) -> Iterator[Notice]:
    requirements, high = portfolio.requirements, {}
    for column in sorted(set(requirements.inputs.tolist()).intersection(columns)):
        factor, level = requirements.factors.factors[column], today.quotes[column]
        if abs(level) > _HIGH_LEVELS.get(factor.kind, _HIGH_LEVELS["rate"]):
            high[factor.name] = f"{factor.name} at {level:.0%}"
    if high:
        text = (
            f"The data puts {listed(high.values())}. If it is in percent, set percent: true; if "
            "in basis points, basis_points: true."
        )
        yield Notice("high_level", ", ".join(high), text)


def _short_curves(
    portfolio: LinkedPositions, today: Today, live: Bools, groups: Mapping[int, GroupNodes]
) -> Iterator[Notice]:
    requirements = portfolio.requirements
    left = years_left(requirements.terms, today.day)
    for curve, tenors in groups.items():
        if tenors.deltas is not None:
            continue
        beyond = requirements.users_of(curve) & (left > tenors.years[-1] + _YEARS_PAST_CURVE)
        if ids := [portfolio.positions[row].id for row in np.flatnonzero(beyond & live)]:
            yield Notice(
                "short_curve",
                ", ".join(ids),
                f"The curve {requirements.factors.curves[curve].name} ends at "
                f"{tenors.years[-1]:g} years and is taken as flat from there, for {listed(ids)}.",
            )


def _ended(portfolio: LinkedPositions, live: Bools) -> Iterator[Notice]:
    ended = np.flatnonzero(~live & (portfolio.sizes.figures != 0))
    if len(ended):
        yield Notice(
            "ended",
            ", ".join(portfolio.positions[row].id for row in ended),
            f"Matured, or on a price of zero, and so counted as worth nothing: "
            f"{listed(portfolio.positions[row].id for row in ended)}. Enter any proceeds as cash.",
        )
