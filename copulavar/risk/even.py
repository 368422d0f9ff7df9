"""VaR and ES of many equally likely returns, and the size of a trade that minimises ES."""

from collections.abc import Sequence
from math import ceil, nan

import numpy as np

from copulavar.numerics.arrays import Floats

# Of the tail's probability, on each side of the quantile.
_BAND = 0.1
_MOST_STEPS, _TOLERANCE = 60, 1e-6
_RISKLESS = 1e-9


def even_risk(returns: Floats, levels: Sequence[float]) -> Floats:
    """(2, levels): VaR, then ES.

    VaR is a mean over the outcomes around the quantile. A single one would make a small trade's
    effect that trade's result in one scenario.
    """
    n, tails = len(returns), 1 - np.array(levels)
    count = min(ceil((1 + _BAND) * tails.max() * n) + 1, n)
    worst = np.sort(np.partition(returns, count - 1)[:count])
    sums = np.append(0.0, worst.cumsum())

    def below(shares: Floats) -> Floats:
        return np.interp(shares * n, np.arange(count + 1), sums) / n

    band = below((1 + _BAND) * tails) - below((1 - _BAND) * tails)
    return 0.0 - np.array([band / (2 * _BAND * tails), below(tails) / tails])


def least_shortfall(book: Floats, trade: Floats, level: float) -> float:
    """The multiple of `trade` at which book + multiple x trade has the least ES.

    NaN where more of it, or less, always lowers ES: it has no risk, or a sure gain. ES is convex
    in the multiple, so tangents on either side bound it, and the next try is where they cross.
    """
    count = max(round((1 - level) * len(book)), 1)

    def shortfall(returns: Floats) -> float:
        return -float(np.partition(returns, count - 1)[:count].mean())

    def tangent(x: float) -> tuple[float, float, float]:
        """x, the ES there and its slope."""
        worst = np.argpartition(total := book + x * trade, count - 1)[:count]
        return x, -float(total[worst].mean()), -float(trade[worst].mean())

    sold, bought = shortfall(-trade), shortfall(trade)
    if min(sold, bought) <= _RISKLESS * max(sold, bought):
        return nan
    if (room := shortfall(book) + shortfall(-book)) <= 0:
        return 0.0
    # By subadditivity, ES beyond these is above the book's own.
    low, high = tangent(-room / sold), tangent(room / bought)
    for _ in range(_MOST_STEPS):
        if not low[2] < 0 < high[2]:
            break
        x = (high[1] - low[1] + low[2] * low[0] - high[2] * high[0]) / (low[2] - high[2])
        floor, found = low[1] + low[2] * (x - low[0]), tangent(x)
        low, high = (found, high) if found[2] < 0 else (low, found)
        if found[1] - floor <= _TOLERANCE * room:
            break
    return min(low, high, key=lambda point: point[1])[0]
