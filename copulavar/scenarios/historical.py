"""The past as a set of scenarios."""

import numpy as np

from copulavar.market.history import period_moves
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.estimators import Historical
from copulavar.scenarios.period import HoldingPeriod
from copulavar.scenarios.scenario_set import Batch, ScenarioSet


def past_periods(period: HoldingPeriod, moves: Floats) -> ScenarioSet:
    """Return a scenario for each run of past `moves` (days, factors) as long as the period.

    The runs overlap, and are equally likely.
    """
    count = len(moves) - period.horizon + 1

    def draw(_: int, stops: frozenset[int]) -> Batch:
        paths = {step: period_moves(moves, step)[:count] for step in stops}
        return Batch(paths, np.full(count, 1 / count))

    return ScenarioSet(period, draw, estimator=Historical())
