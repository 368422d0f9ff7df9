"""Acerbi and Szekely's (2014) third test, which judges the tail by the lowest transforms.

Each day's forecast turns the sample's k lowest transforms into returns. Their mean estimates that
day's ES, and is compared with what it would be on average under a correct model.
"""

from functools import lru_cache

import numpy as np
from scipy.special import bdtr, ndtr

from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import Simulation, grid_position, simulated_p_value
from copulavar.numerics.arrays import Floats
from copulavar.risk.quantile_grid import SCORES, extended

_CELLS = 20_000


def quantile_test(track: Track, simulation: Simulation) -> Outcome:
    """Run Acerbi and Szekely's Z3 test, with a simulated p-value.

    Z3 is 0 on average under a correct model, and negative when the tail is too thin.
    """
    if track.pit is None or track.grid is None:
        return not_computed("needs each day's pit and stored forecast distribution")
    k = int(round(track.n * track.rate, 9))
    if not k:
        return not_computed("needs at least 1 expected breach")
    points = extended(track.grid)
    expected = points @ _expected_weights(track.n, k)
    # As in the other ES tests, a day whose tail is no loss has no ratio.
    usable = expected < 0
    if not usable.any():
        return not_computed("needs a positive ES")
    ratios = (points[usable] / expected[usable, None]).mean(axis=0)
    lowest = np.partition(track.pit, k - 1)[:k]
    statistic = float(1 - _weights(lowest[None])[0] @ ratios)
    null = 1 - _null_weights(track.n, k, simulation) @ ratios
    return Outcome(statistic, simulated_p_value(-statistic, -null), note="simulated p-value")


def _weights(pit: Floats, shares: Floats | None = None) -> Floats:
    """Return weights (rows, stored points) that give the mean quantile at a row's transforms."""
    rows, size = len(pit), len(SCORES)
    shares = np.full(pit.shape, 1 / pit.shape[1]) if shares is None else shares
    left, onward = grid_position(pit)
    upper = (shares * onward).ravel()
    cell = (left + size * np.arange(rows)[:, None]).ravel()
    total = np.bincount(cell, shares.ravel() - upper, rows * size).astype(float)
    return (total + np.bincount(cell + 1, upper, rows * size)).reshape(rows, size)


@lru_cache(maxsize=64)
def _expected_weights(n: int, k: int) -> Floats:
    """Return the weights that give the expected mean quantile at the k lowest of n transforms.

    A transform is among the k lowest if at most k - 1 of the others are below it.
    """
    edges = np.linspace(-7, 7, _CELLS + 1)
    pit = ndtr((edges[1:] + edges[:-1]) / 2)
    shares = np.diff(ndtr(edges)) * bdtr(k - 1, n - 1, pit)
    return _weights(pit[None], shares[None] / shares.sum())[0]


@lru_cache(maxsize=16)
def _null_weights(n: int, k: int, simulation: Simulation) -> Floats:
    """Simulate the weights of the k lowest of n uniform transforms.

    The k lowest are partial sums of n + 1 exponentials, over their total.
    """
    rng = simulation.generator(n, k, 3)
    batches = []
    for size in simulation.batch_sizes(k):
        sums = rng.standard_exponential((size, k)).cumsum(axis=1)
        batches.append(_weights(sums / (sums[:, -1:] + rng.gamma(n + 1 - k, size=(size, 1)))))
    return np.concatenate(batches)
