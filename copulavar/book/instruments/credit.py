"""Notices of a debt's doubtful price, and of credit risk that its factors lack."""

from collections.abc import Iterator, Sequence

import numpy as np

from copulavar.book.instruments.protocol import notice_of
from copulavar.book.positions import Position
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats

# A government bond lies nearer to its own curve than this.
_WIDE = 0.005
# A rounded price makes a wide spread of a short bond, but not this share of its value.
_LEAST_DISCOUNT = 0.005
_FAR_WIDER, _FAR_GAP = 2.0, 0.02
_BELOW_THE_CURVE = -0.015
# Beyond these, a price is more likely for one unit of face, or for one bond of 1,000.
_PER_HUNDRED = (2.0, 500.0)


def price_notices(positions: Sequence[Position], prices: Floats) -> Iterator[Notice]:
    """Warn of the positions whose face value is held at a stated price that is hardly per 100."""
    doubted = [
        position
        for position, price in zip(positions, prices.tolist(), strict=True)
        if position.price and position.quantity and not position.stated
        if not _PER_HUNDRED[0] < price < _PER_HUNDRED[1]
    ]
    if doubted:
        text = f"is held at {doubted[0].price:g}% of its quantity. Check that its price is per 100."
        yield notice_of("price_unit", doubted, text)


def spread_notices(
    positions: Sequence[Position], spreads: Floats, factor_levels: Floats, durations: Floats
) -> Iterator[Notice]:
    """Warn of wide `spreads` that no factor moves, or only one that is far tighter."""
    has_factor = np.array([isinstance(each.spread, str) for each in positions])
    matters = np.abs(spreads * durations) > _LEAST_DISCOUNT
    is_far = (spreads > _FAR_WIDER * factor_levels) & (spreads - factor_levels > _FAR_GAP)
    cases = {
        "credit_risk": (
            ~has_factor & (spreads > _WIDE),
            "and no factor moves it, so its credit risk is missing. Name a series of kind spread "
            "in the column spread, or in portfolio.read.defaults.",
        ),
        "tight_factor": (
            has_factor & is_far,
            "over twice that of the series whose moves it takes, so its credit risk is likely "
            "understated. Name a series of its own rating, and check that its price is per 100.",
        ),
        "negative_spread": (
            spreads < _BELOW_THE_CURVE,
            "far below its curve. Check its price, coupon and curve; a linker needs a real curve.",
        ),
    }
    for kind, (applies, text) in cases.items():
        if rows := np.flatnonzero(applies & matters).tolist():
            start = f"has a spread of {1e4 * spreads[rows[0]]:,.0f}bp,"
            yield notice_of(kind, [positions[row] for row in rows], f"{start} {text}")
