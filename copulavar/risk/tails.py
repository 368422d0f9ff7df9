"""VaR and ES as weights on the worst scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from copulavar.numerics.arrays import Floats, Ints

# Half the width of the band that VaR averages over, in the logarithm of the tail's probability.
# A quantile is nearly linear in that logarithm, so the bias is under 0.1% for a normal or a t(4).
BAND = 0.25
_PILOT_SHARE, _PILOT_MARGIN = 16, 1.5


class Tail(NamedTuple):
    """The worst scenarios' `rows`, worst first, and their `weights` in VaR and in ES.

    `weights` has the shape (2, levels, rows), and sums to one along its last axis.
    """

    rows: Ints
    weights: Floats

    def losses(self, returns: Floats) -> Floats:
        """Weigh returns in these rows into losses, of shape (2, levels, ...)."""
        return 0.0 - self.weights @ returns


def smoothed_tail(
    returns: Floats, probabilities: Floats, levels: Sequence[float], band: float = BAND
) -> Tail:
    """Return the tail of weighted scenarios, with VaR as the mean of the quantiles around it.

    A single order statistic would make a small trade's effect on VaR that trade's result in one
    scenario.
    """
    tails = 1 - np.array(levels)[:, None]
    low, high = tails * np.exp(-band), np.minimum(tails * np.exp(band), 1.0)
    rows = _worst(returns, probabilities, float(high.max()))
    cumulative = np.append(0.0, probabilities[rows].cumsum())
    var = np.diff(np.log(np.clip(cumulative, low, high))) / np.log(high / low)
    return Tail(rows, np.array([var, _shortfall_weights(cumulative, tails)]))


def sample_tail(returns: Floats, levels: Sequence[float]) -> Tail:
    """Return the tail of equally likely returns, with Hyndman and Fan's seventh quantile."""
    count, tails = len(returns), 1 - np.array(levels)[:, None]
    rows = np.argsort(returns, kind="stable")[: int(tails.max() * count) + 2]
    var = np.maximum(1 - np.abs(np.arange(len(rows)) - tails * (count - 1)), 0.0)
    cumulative = np.arange(len(rows) + 1) / count
    return Tail(rows, np.array([var, _shortfall_weights(cumulative, tails)]))


def _shortfall_weights(cumulative: Floats, tails: Floats) -> Floats:
    return np.diff(np.minimum(cumulative, tails)) / tails


def _worst(returns: Floats, probabilities: Floats, mass: float) -> Ints:
    """Return the rows of the lowest returns that hold a probability of `mass`, worst first.

    Sorting is most of the cost, so a pilot of the first rows tells which need no sorting.
    """
    pilot = np.argsort(returns[: len(returns) // _PILOT_SHARE + 1])
    seen = probabilities[pilot].cumsum()
    bound = returns[pilot[min(seen.searchsorted(_PILOT_MARGIN * mass * seen[-1]), len(pilot) - 1)]]
    rows = np.flatnonzero(returns <= bound)
    if probabilities[rows].sum() < mass:
        rows = np.arange(len(returns))
    rows = rows[np.argsort(returns[rows])]
    return rows[: probabilities[rows].cumsum().searchsorted(mass) + 1]
