"""The Cramér-von Mises test of a copula, by parametric bootstrap.

The statistic is Sn of Genest, Rémillard and Beaudoin (2009): the sum, over the sample, of the
squared gaps between the empirical copula and the fitted one. Few copulas here have a distribution
function in closed form, so it is counted among simulated draws, in the bootstrap too.
"""

import math
from contextlib import suppress

import numpy as np
import pandas as pd

from copulavar.copulas.distinct import Distinct
from copulavar.copulas.protocol import Copula
from copulavar.errors import FitError
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats
from copulavar.progress import tracked

_DRAWS = 8192
_ROWS_AT_ONCE = 256


def pseudo_observations(u: Floats) -> Floats:
    """Return each column's ranks over the number of rows plus one."""
    return np.asfortranarray(pd.DataFrame(u).rank().to_numpy() / (len(u) + 1))


def share_below(sample: Floats, points: Floats) -> Floats:
    """Return the share of a sample's rows that are at or below each point in every column."""
    columns, shares = np.ascontiguousarray(sample.T), []
    for some in np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE)):
        below = np.ones((len(some), len(sample)), bool)
        for column, limits in zip(columns, some.T, strict=True):
            below &= column <= limits[:, None]
        shares.append(np.count_nonzero(below, axis=1) / len(sample))
    return np.concatenate(shares)


def cramer_von_mises(copula: Copula, u: Floats) -> float:
    """Return Sn of a copula at the pseudo-observations `u`."""
    draws = copula.transform(sobol.uniforms(_DRAWS, copula.n_drivers, 0))
    return float(((share_below(u, u) - share_below(draws, u)) ** 2).sum())


def goodness_of_fit(copula: Copula, u: Floats, samples: int) -> tuple[float, float, int]:
    """Return Sn, its p-value, and how many of the bootstrap's `samples` could be fitted.

    The copula is refitted to the ranks of `u` and of each sample, keeping its structure and
    families. It must be static. Repeated columns are left out: with a mirror among them no row is
    below another, and every copula would pass.
    """
    if isinstance(copula, Distinct):
        if copula.inner is None:
            return math.nan, math.nan, 0
        u, copula = copula.repeats.collapse(u), copula.inner
    ranks = pseudo_observations(u)
    fitted = copula.refit(ranks)
    statistic, simulated = cramer_von_mises(fitted, ranks), []
    for sample in tracked(range(samples), "Testing the copula's fit"):
        drivers = np.random.default_rng(sample).random((len(u), fitted.n_drivers))
        drawn = pseudo_observations(fitted.transform(drivers))
        with suppress(FitError, ArithmeticError, np.linalg.LinAlgError):
            simulated.append(cramer_von_mises(fitted.refit(drawn), drawn))
    beyond = sum(each >= statistic for each in simulated)
    return statistic, (beyond + 1) / (len(simulated) + 1) if simulated else math.nan, len(simulated)
