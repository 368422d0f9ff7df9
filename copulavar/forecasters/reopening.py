"""How much larger a market's first move is after a break (French and Roll, 1986).

The Saudi index, say, moves about half as much again after its weekend. That is the very session
that a Monday-to-Friday grid puts into Monday, so ignoring it understates Monday's risk and
overstates the other days'.
"""

import math

import numpy as np

from copulavar.market.history import History, OwnSeries
from copulavar.market.trading_days import weekdays
from copulavar.numerics.arrays import Floats, Ints

NO_EFFECT: tuple[float, ...] = (1.0, 1.0, 1.0)
_FEWEST_SESSIONS = 10
# An effect within this many standard errors of none is taken as none; a larger one is shrunk.
_STANDARD_ERRORS = 2.0
# Of the busiest weekday's sessions: fewer than this are strays, not part of a market's week.
_USUAL_SHARE = 0.25


def _week(own: OwnSeries) -> tuple[bool, ...]:
    sessions = np.bincount(weekdays(own.dates), minlength=7)
    return tuple((sessions >= _USUAL_SHARE * sessions.max()).tolist())


def is_scaled(window: History, own: OwnSeries, calendar: str) -> bool:
    """Return whether a series gets reopening scales. No other series has a say in that.

    Only the `weekdays` grid is the same whatever is held, so only that one is compared with. On
    the others a series needs a weekend that is not Saturday and Sunday.
    """
    if calendar == "weekdays":
        return not window.keeps_grid(own)
    week = _week(own)
    return any(week[5:]) and not all(week)


def break_kinds(gaps: Ints) -> Ints:
    """Classify each session by the days since the last: 0 for one, 1 for two or three, else 2."""
    return (gaps > 1).astype(np.int64) + (gaps > 3)


def reopening_scales(z: Floats, kinds: Ints) -> tuple[float, ...]:
    """Return each kind of session's mean absolute residual, over an ordinary session's.

    `z` are the standardised residuals, and `kinds` are from `break_kinds`.
    """
    sizes = np.abs(z)
    ordinary, scales = sizes[kinds == 0], [1.0]
    for kind in (1, 2):
        own, scale = sizes[kinds == kind], scales[-1]
        if min(len(own), len(ordinary)) >= _FEWEST_SESSIONS and own.any() and ordinary.any():
            effect = math.log(own.mean() / ordinary.mean() / scale)
            noise = sum(part.var() / part.mean() ** 2 / len(part) for part in (own, ordinary))
            if effect**2 > _STANDARD_ERRORS**2 * noise:
                scale *= math.exp(effect - _STANDARD_ERRORS**2 * noise / effect)
        scales.append(scale)
    return tuple(scales)
