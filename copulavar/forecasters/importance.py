"""Importance sampling: the random numbers behind scenarios, spent where the losses are.

Sobol points are most even in their first coordinates, so they are rotated, as normal scores, until
the first is the direction in which the book loses, and the next few say on which days. More points
are then put in the first's tail, and each scenario carries the likelihood ratio as its probability.
A poor direction costs accuracy but brings no bias.
"""

from collections.abc import Iterator, Sequence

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
) -> tuple[Iterator[Floats], Floats]:
    """Draw each day's normal scores (drivers, n) in turn, and the paths' probabilities (n,).

    `gains` (days, drivers) points away from the book's losses. `both_ways` is for a book that loses
    at either end of that direction. This uses the first `gains.size` Sobol coordinates. Only one
    day's scores are held at a time, as a wide book's would fill the memory.
    """
    days, drivers = gains.shape
    # The lowest coordinates go to each day's first driver.
    coordinates = days * np.arange(drivers) + np.arange(days)[:, None]
    leading = sobol.coordinates(n, gains.size, coordinates[:, 0], seed)
    probabilities = _tilt(leading[0], importance, both_ways)
    _to_scores(leading)
    _reflect(leading, np.linalg.norm(gains, axis=1))

    def each_day() -> Iterator[Floats]:
        for day in range(days):
            scores = sobol.coordinates(n, gains.size, coordinates[day], seed)
            _to_scores(scores[1:])
            scores[0] = leading[day]
            _reflect(scores, gains[day])
            yield scores

    return each_day(), probabilities / probabilities.sum()


def _tilt(u: Floats, importance: Importance, both_ways: bool) -> Floats:
    """Move uniforms toward the tails, in place, and return their likelihood ratios, unscaled."""
    if importance is Importance.NEITHER:
        return np.ones(len(u))
    if both_ways:
        nearer = np.minimum(u, 1 - u)
        ratios = 4 * nearer**2
        moved = np.maximum(nearer * ratios, EDGE)
        u[:] = np.where(u < 0.5, moved, 1 - moved)
    elif importance is Importance.DEFENSIVE:
        # Through the distribution function of a beta(3, 2), which puts 14% of the points in the
        # lowest 1% and 4% in the highest. An unrelated book keeps 73% of the sample size.
        ratios = u**2 * (1 - u)
        u[:] = np.clip(u**3 * (4 - 3 * u), EDGE, 1 - EDGE)
    else:
        ratios = u**2
        u *= ratios
    return ratios


def _to_scores(uniforms: Floats) -> None:
    for row in uniforms:
        normal.to_scores_in_place(row)


def _reflect(scores: Floats, direction: Floats) -> None:
    """Apply in place the Householder reflection that takes the first axis to `direction`."""
    length = float(np.linalg.norm(direction))
    if not 0 < length < np.inf:
        return
    mirror = -direction / length
    mirror[0] += 1
    size = float(mirror @ mirror)
    if size > 1e-12:
        along = (2 / size * mirror) @ scores
        for row, share in zip(scores, mirror, strict=True):
            row -= share * along
