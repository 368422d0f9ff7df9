"""The risk of one series of returns, over one day or along simulated paths."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from copulavar.copulas.scores import to_uniforms
from copulavar.forecasters.batches import batches_needed
from copulavar.forecasters.day import Day
from copulavar.forecasters.importance import importance_scores
from copulavar.margins.margin import Margin
from copulavar.margins.paths import Paths
from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Outcomes, Risk, exact_risk, joined
from copulavar.scenarios.estimators import scaled_deviations

Step = Callable[[Floats], Floats]
"""Turns a day's normal scores into its returns, and remembers them."""

_REPLICATES = 8


def compounding(weights: Iterable[float]) -> float:
    """Return how much a unit of past return adds to the size of a book with these weights.

    Returns compound on the net position: fully if it is all one way, not at all if it is hedged.
    """
    signed = np.fromiter(weights, float)
    gross = float(np.abs(signed).sum())
    return float(signed.sum() / gross**2) if gross else 0.0


def path_risk(
    day: Day,
    start: Callable[[], Step],
    horizon: int,
    growth: float,
    levels: Sequence[float],
    replicate: int,
) -> Risk:
    """Return the risk of simulated paths. `start` gives a fresh path; `growth` is `compounding`."""

    def batch(*number: int) -> Outcomes:
        seed = day.seed(horizon, replicate, *number)
        gains = np.ones((horizon, 1))
        scores, probabilities = importance_scores(day.request.scenarios, gains, seed)
        step, total = start(), np.zeros(len(probabilities))
        for (day_scores,) in scores:
            total += step(day_scores) * np.maximum(1 + growth * total, 0.0)
        return Outcomes(total, probabilities)

    first = batch()
    more = [batch(number) for number in range(1, batches_needed(first))]
    return joined([first, *more]).risk(levels)


def margin_risk(
    day: Day, margin: Margin, horizon: int, growth: float, levels: Sequence[float], replicate: int
) -> Risk:
    """Return the risk of a series that follows a fitted margin; it is exact for one day."""
    margin = margin.ahead
    quantile = margin.distribution.quantile
    if horizon == 1:
        tomorrow, sigma = Paths(margin.garch), margin.garch.next_sigma
        return exact_risk(lambda p: tomorrow.step(quantile(p)), sigma, levels)

    def start() -> Step:
        paths = Paths(margin.garch)
        return lambda scores: paths.step(quantile(to_uniforms(scores)))

    return path_risk(day, start, horizon, growth, levels, replicate)


def replicate_deviations(risk: Callable[[int], Risk]) -> Floats:
    """Return `Estimator.deviations` for a risk that is a function of its replicate's number."""
    risks = map(risk, range(_REPLICATES))
    return scaled_deviations(np.array([(each.var, each.es) for each in risks]), pooled=1)
