"""Importance sampling: the random numbers behind scenarios, spent where the losses are.

Sobol points are most even in their first coordinate, so they are rotated, as normal scores, until
that coordinate is the direction in which the book loses. More points are then put in its tail,
and each scenario carries the likelihood ratio as its probability. A poor direction costs accuracy
but brings no bias.
"""

from collections.abc import Sequence

import numpy as np

from copulavar.copulas.protocol import Copula
from copulavar.copulas.scores import EDGE, draws_from
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.sampling import Importance

_PILOT_DRAWS = 2048


def loadings(copula: Copula) -> Floats:
    """Return how each asset's normal score moves with each driver's, as (drivers, assets)."""
    drivers = normal.quantile(sobol.uniforms(_PILOT_DRAWS, copula.n_drivers, 0).T)
    scores = normal.quantile(np.array(draws_from(copula, drivers.copy())))
    return drivers @ scores.T / _PILOT_DRAWS


def loadings_at_centre(copula: Copula) -> Floats:
    """Return `loadings` by differences, as among hundreds of drivers a pilot's noise adds up."""
    steps = np.eye(copula.n_drivers)
    up, down = np.hsplit(normal.quantile(np.array(draws_from(copula, np.c_[steps, -steps]))), 2)
    return (up - down).T / 2


def importance_scores(
    n: int,
    gains: Floats,
    seed: Sequence[int],
    importance: Importance = Importance.LOSSES,
    both_ways: bool = False,
) -> tuple[Floats, Floats]:
    """Draw normal scores (len(gains), n) and their probabilities (n,).

    `gains` points away from the book's losses. `both_ways` is for a book that loses at either end
    of that direction.
    """
    scores = sobol.uniforms(n, len(gains), seed).T
    if importance is Importance.NEITHER:
        probabilities = np.ones(n)
    elif both_ways:
        nearer = np.minimum(scores[0], 1 - scores[0])
        probabilities = 4 * nearer**2
        moved = np.maximum(nearer * probabilities, EDGE)
        scores[0] = np.where(scores[0] < 0.5, moved, 1 - moved)
    elif importance is Importance.DEFENSIVE:
        # Through the distribution function of a beta(3, 2), which puts 14% of the points in the
        # lowest 1% and 4% in the highest. An unrelated book keeps 73% of the sample size.
        probabilities = scores[0] ** 2 * (1 - scores[0])
        scores[0] = np.clip(scores[0] ** 3 * (4 - 3 * scores[0]), EDGE, 1 - EDGE)
    else:
        probabilities = scores[0] ** 2
        scores[0] *= probabilities
    for row in scores:
        normal.to_scores_in_place(row)
    length = float(np.linalg.norm(gains))
    # The Householder reflection that takes the first axis to the direction of gains.
    mirror = -gains / length if 0 < length < np.inf else -np.eye(1, len(gains))[0]
    mirror[0] += 1
    size = float(mirror @ mirror)
    if size > 1e-12:
        along = (2 / size * mirror) @ scores
        for row, share in zip(scores, mirror, strict=True):
            row -= share * along
    return scores, probabilities / probabilities.sum()
