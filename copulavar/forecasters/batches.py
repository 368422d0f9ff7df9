"""How many rounds of scenarios a forecast needs."""

import math

import numpy as np

from copulavar.risk.measures import Outcomes

MOST_BATCHES = 8
# The relative error allowed in a 99% VaR, with this many scenarios a round.
_ALLOWED, _SCENARIOS = 0.009, 8192
_TAILS = np.array([0.005, 0.01, 0.02])


def batches_needed(first: Outcomes) -> int:
    """By the error that independent draws would have, which Sobol points do not exceed.

    For losses that no tilt aims at: any one day's jump among several, or a session that was not
    expected.
    """
    far, quantile, near = first.quantile(_TAILS).tolist()
    if not quantile < 0:
        return 1
    beyond = first.probabilities[first.returns < quantile]
    slope = (near - far) / math.log(_TAILS[2] / _TAILS[0]) / _TAILS[1]
    variance = (beyond @ beyond) * (slope / quantile) ** 2 * len(first.returns) / _SCENARIOS
    return max(math.ceil(min(MOST_BATCHES, variance / _ALLOWED**2)), 1)
