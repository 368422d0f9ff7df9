"""How many batches of scenarios a forecast needs."""

import math

import numpy as np

from copulavar.risk.measures import Outcomes

MOST_BATCHES = 8
_FEWEST_BATCHES = 4
_ONE_DAY_BATCHES, _ONE_DAY_SCENARIOS = 16, 4096
# In factors x days x scenarios.
_CHEAP_DRAWS, _MOST_DRAWS = 2**24, 2**27
# The relative error allowed in a 99% VaR, with this many scenarios a batch.
_ALLOWED, _SCENARIOS = 0.009, 8192
_TAILS = np.array([0.005, 0.01, 0.02])


def risk_run_size(factors: int, horizon: int, scenarios: int) -> tuple[int, int]:
    """Return the scenarios in each of a risk run's batches, and the number of batches.

    There are as many as are cheap, and always enough to give an error. A one-day batch has a floor,
    so that a config made for a quick backtest still measures a hedge or a trade well. Where even
    the fewest batches are too much work, each has half the scenarios.
    """
    most = MOST_BATCHES
    if horizon == 1:
        most = _ONE_DAY_BATCHES
        if factors * _ONE_DAY_SCENARIOS * most <= _CHEAP_DRAWS:
            scenarios = max(scenarios, _ONE_DAY_SCENARIOS)
    draws = factors * horizon * scenarios
    if draws * _FEWEST_BATCHES > _MOST_DRAWS:
        return scenarios // 2, _FEWEST_BATCHES
    fewest = min(_MOST_DRAWS // draws, MOST_BATCHES)
    return scenarios, min(max(_CHEAP_DRAWS // draws, fewest), most)


def batches_needed(first: Outcomes) -> int:
    """Return how many batches a backtest's forecast needs, judged from the first.

    It goes by the error that independent draws would have, which Sobol points do not exceed. That
    is for losses that importance sampling does not seek: any one day's jump among several, or a
    session that was not expected.
    """
    far, quantile, near = first.quantile(_TAILS).tolist()
    if not quantile < 0:
        return 1
    beyond = first.probabilities[first.returns < quantile]
    slope = (near - far) / math.log(_TAILS[2] / _TAILS[0]) / _TAILS[1]
    variance = (beyond @ beyond) * (slope / quantile) ** 2 * len(first.returns) / _SCENARIOS
    return max(math.ceil(min(MOST_BATCHES, variance / _ALLOWED**2)), 1)
