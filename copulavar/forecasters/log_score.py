"""The copula's out-of-sample log score (Diks, Panchenko and van Dijk 2010)."""

import math

import numpy as np

from copulavar.copulas.scores import tomorrow_of
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.joint_paths import JointPaths
from copulavar.market.history import History
from copulavar.numerics.arrays import Floats


def log_score(fit: CopulaFit, outcome: History) -> float:
    """Return the log density of the forecast copula at the next day's probability transforms.

    `outcome` is that day's one row. The score is NaN unless every series had one session, as
    expected: a copula has no density for the others alone. It is NaN too for a copula that is not
    Gaussian or t and whose correlations `pooling` or `feedback` has moved.
    """
    copula = fit.simulator.dependence.copula_on(0)
    outcome = outcome.only(fit.day.window.columns)
    if copula is None or not _all_traded_once(fit, outcome):
        return math.nan
    density = tomorrow_of(copula).logpdf(_transforms(fit, outcome.returns[0])[None])
    return math.nan if density is None else float(density[0])


def _all_traded_once(fit: CopulaFit, outcome: History) -> bool:
    margins = fit.margins
    if any("constant" in margin.flags for margin in margins.margins):
        return False
    if margins.spec.clock == "grid":
        return True
    sessions = zip(margins.sessions[0], outcome.own, strict=True)
    return all(len(expected) == len(own.dates) == 1 for expected, own in sessions)


def _transforms(fit: CopulaFit, moves: Floats) -> Floats:
    """Return each modelled series' forecast distribution function at the factors' moves."""
    simulator, basis = fit.simulator, fit.day.modelled[1]
    if basis is not None:
        moves = np.linalg.inv(basis) @ moves
    # A session's move is linear in its shock, so two shocks give the mean and the volatility.
    paths = JointPaths(simulator.margins, simulator.leads, simulator.multipliers, {}, 2)
    u = np.empty(len(moves))
    for series, (scale,) in enumerate(fit.margins.sessions[0]):
        mean, above = paths.session(series, np.array([0.0, 1.0]), scale)
        shock = (moves[series] - mean) / (above - mean)
        u[series] = simulator.margins[series].distribution.cdf(np.array([shock]))[0]
    return u
