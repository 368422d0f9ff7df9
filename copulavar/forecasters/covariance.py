"""The day's covariance under `pooling` and `feedback`, which is the same for every book.

Margins and a copula learn slowly that assets have begun to move together, or a hedge to slip.
Averages of recent outer products show it at once, and for every linear book at the same time.
The covariance is given as a multiplier on each margin's volatility and a correlation matrix.
A multiplier comes from its own series alone, so a position's risk does not depend on what else is
modelled. docs/models/adaptive.md has the equations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from copulavar.copulas.elliptical.correlation import RIDGE, to_correlation
from copulavar.copulas.limits import needs_shrinking
from copulavar.copulas.protocol import Copula
from copulavar.copulas.recorrelated import correlation_of, is_elliptical
from copulavar.forecasters.asymmetry import after_news, bad_news
from copulavar.forecasters.margin_set import MarginSet
from copulavar.forecasters.missing import ExpectedGaps, pairwise_correlation
from copulavar.forecasters.overfit import Overfit
from copulavar.forecasters.specs import CovarianceSpec
from copulavar.margins.margin import Margin
from copulavar.margins.variance.multiscale import exponential_weights, prior_lag_weights
from copulavar.numerics.arrays import Bools, Floats

# The half-lives, in days, of the averages that `feedback` uses, and their weights.
_FEEDBACK = ((4.0, 0.15), (60.0, 0.35))
_UNCHANGED = 1 - sum(weight for _, weight in _FEEDBACK)
# A margin's filter has already followed much of the same news, so its volatility goes only this
# share of the way, in logarithms.
_VOLATILITY_SHARE = 0.5
# How far bad news raises the logarithm of a correlation's odds, for each unit of `pooling`.
_ASYMMETRY = 1.4
_LARGEST_RESIDUAL, _LARGEST_MULTIPLIER = 5.0, 2.0


def volatility_multipliers(margins: MarginSet, spec: CovarianceSpec) -> Floats:
    """Return the factor by which each margin's next volatility is multiplied."""
    each = zip(margins.margins, margins.ahead, strict=True)
    # A margin that has been replaced after a break has residuals from another regime.
    return np.array([_multiplier(own, spec) if own is ahead else 1.0 for own, ahead in each])


def _multiplier(margin: Margin, spec: CovarianceSpec) -> float:
    if "constant" in margin.flags:
        return 1.0
    z = _residuals(margin)
    variance = 1.0
    if spec.feedback:
        squares = np.minimum(z**2, _LARGEST_RESIDUAL**2)
        variance *= _UNCHANGED + float(_feedback_weights(len(z)) @ squares)
    if spec.pooling:
        moves = z * _relative_sigmas(margin)[:-1]
        weights, trends = prior_lag_weights(len(z))
        variance *= float(weights @ moves**2 + np.sum((trends @ moves) ** 2)) ** spec.pooling
    multiplier = variance ** (_VOLATILITY_SHARE / 2)
    return float(min(max(multiplier, 1 / _LARGEST_MULTIPLIER), _LARGEST_MULTIPLIER))


@dataclass(frozen=True)
class Correlations:
    """The series' correlation matrices: the copula's own, the window's and the next day's.

    The window's is found on request, as a wide one is slow and only long paths need it.
    """

    own: Floats
    usual: Callable[[], Floats]
    next_day: Floats

    def faded(self, kept: float) -> Floats:
        """Return the matrix that keeps this share of the next day's departure from the usual."""
        return self.next_day if kept == 1 else kept * self.next_day + (1 - kept) * self.usual()


def correlations_of(margins: MarginSet, copula: Copula, spec: CovarianceSpec) -> Correlations:
    """Return the next day's correlations, with those that they depart from.

    Where a market was shut, its outer products are those expected, given the markets that were
    open. Zeros would make every holiday look like a hedge that failed.
    """
    grid, own = _on_grid(margins), correlation_of(copula)
    live = np.flatnonzero(grid.traded.any(axis=0))
    is_wide = needs_shrinking(len(grid.traded), len(live))
    usual = own
    if is_wide or not is_elliptical(copula):
        # Such a copula's correlation of a pair depends on what other series it was fitted to.
        usual = pairwise_correlation(grid.residuals, grid.traded, RIDGE)
    gaps = ExpectedGaps.given(grid.residuals, grid.traded, own if is_wide else usual)
    z = np.clip(gaps.filled, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    next_day = usual
    if spec.feedback:
        weights = _feedback_weights(len(z))
        recent = (z.T * weights) @ z + gaps.covariance(weights, np.ones(z.shape))
        next_day = to_correlation(_UNCHANGED * usual + recent)
    if spec.pooling:
        weights, trends = prior_lag_weights(len(z))
        unseen = gaps.covariance(weights + np.sum(trends**2, axis=0), grid.sigmas)
        filtered = to_correlation(multiscale_covariance(z * grid.sigmas) + unseen)
        next_day = (1 - spec.pooling) * next_day + spec.pooling * filtered
        next_day = after_news(next_day, _ASYMMETRY * spec.pooling * bad_news(margins.margins, z))
    if not is_wide:
        return Correlations(own, lambda: usual, next_day)
    corrected = partial(Overfit.of(z[:, live]).removed, places=live)
    return Correlations(own, cache(lambda: corrected(usual)), corrected(next_day))


def multiscale_covariance(moves: Floats) -> Floats:
    """Return the next day's covariance of moves (days, series) about zero, by a multiscale filter.

    The filter has its prior weights, so is linear in the outer products: the variance that this
    matrix gives any linear book is what the filter gives on that book's own series.
    """
    weights, trend_weights = prior_lag_weights(len(moves))
    trends = trend_weights @ moves
    return (moves.T * weights) @ moves + trends.T @ trends


@lru_cache(64)
def _feedback_weights(days: int) -> Floats:
    averages = [share * exponential_weights(days, 0.5 ** (1 / life)) for life, share in _FEEDBACK]
    return np.sum(averages, axis=0)


def _residuals(margin: Margin) -> Floats:
    """Return the standardised residuals, scaled to a mean square of one with outliers capped."""
    z = margin.standardised
    return z / np.sqrt(np.minimum(z**2, _LARGEST_RESIDUAL**2).mean())


def _relative_sigmas(margin: Margin) -> Floats:
    """Return the filter's volatility for each session and the next, over that for the next.

    Ranges and implied volatility are left out, or pooling would dilute what they say.
    """
    sigmas = margin.garch.filtered.sigma
    return sigmas / sigmas[-1]


@dataclass(frozen=True)
class _Grid:
    """The margins' residuals and relative volatilities by grid date, each (rows, series)."""

    residuals: Floats
    sigmas: Floats
    traded: Bools


def _on_grid(margins: MarginSet) -> _Grid:
    rows = len(margins.day.window)
    shape = len(margins.margins), rows
    residuals, sigmas, traded = np.zeros(shape), np.ones(shape), np.zeros(shape, bool)
    for i, (margin, series) in enumerate(zip(margins.margins, margins.series, strict=True)):
        if "constant" in margin.flags:
            continue
        # A row may hold several sessions, or none.
        sums = np.bincount(series.rows, series.scales * _residuals(margin), rows)
        variances = np.bincount(series.rows, series.scales**2, rows)
        traded[i] = variances > 0
        np.divide(sums, np.sqrt(variances), out=residuals[i], where=traded[i])
        sigmas[i] = _relative_sigmas(margin)[series.rows.searchsorted(np.arange(rows))]
    capped = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    return _Grid(capped.T, sigmas.T, traded.T)
