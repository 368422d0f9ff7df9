"""The random numbers behind scenarios, spent where the losses are.

Sobol points are most even in their first coordinate, so they are turned, as normal scores, until
that coordinate is the direction in which the portfolio loses. It is then tilted toward losses,
and each scenario carries the probability that undoes the tilt. A poor direction costs accuracy
but brings no bias.
"""

from collections.abc import Sequence

import numpy as np

from copulavar.copulas.protocol import Copula
from copulavar.copulas.scores import EDGE, draws_from
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Floats

_PILOT_DRAWS = 2048


def loadings(copula: Copula) -> Floats:
    """(drivers, assets): how each asset's normal score moves with each driver's."""
    drivers = normal.quantile(sobol.uniforms(_PILOT_DRAWS, copula.n_drivers, 0).T)
    scores = normal.quantile(np.array(draws_from(copula, drivers.copy())))
    return drivers @ scores.T / _PILOT_DRAWS


def loadings_at_centre(copula: Copula) -> Floats:
    """The like by differences, since among hundreds of drivers a pilot's noise would add up."""
    steps = np.eye(copula.n_drivers)
    up, down = np.hsplit(normal.quantile(np.array(draws_from(copula, np.c_[steps, -steps]))), 2)
    return (up - down).T / 2


def importance_scores(
    n: int, gains: Floats, seed: Sequence[int], both_ways: bool = False, even: bool = False
) -> tuple[Floats, Floats]:
    """Normal scores (len(gains), n) and probabilities (n,); `gains` points away from losses.

    `both_ways` is for a book that loses at either end of that direction. `even` leaves them
    equally likely, for books that are not known yet.
    """
    scores = sobol.uniforms(n, len(gains), seed).T
    if even:
        probabilities = np.ones(n)
    elif both_ways:
        nearer = np.minimum(scores[0], 1 - scores[0])
        probabilities = 4 * nearer**2
        tilted = np.maximum(nearer * probabilities, EDGE)
        scores[0] = np.where(scores[0] < 0.5, tilted, 1 - tilted)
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
