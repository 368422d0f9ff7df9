"""Notices of credit risk that a position has and its factors do not."""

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
