"""Giving a curve's tenors the covariance that they have now, under any copula.

The shapes of `curve_shapes` come from regressions over the whole window. Those slopes go stale:
the one-year rate hardly follows the five-year at the zero bound, and outruns it when the bank
starts to move. So the shapes' shocks are mapped linearly to a covariance from the tenors' own
recent moves. Their margins and the copula still give the means, the tails, the volatility along a
path and the dependence on other factors. docs/models/adaptive.md has the equations.
"""

from dataclasses import dataclass

import numpy as np

from copulavar.forecasters.covariance import multiscale_covariance
from copulavar.forecasters.margin_set import MarginSet
from copulavar.margins.margin import FEWEST_MOVES, Margin
from copulavar.margins.variance.multiscale import PRIOR, features_of
from copulavar.margins.variance_mix import mixing_weights
from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats

# The weight of the tenors' multiscale covariance, against that which the shapes' margins imply.
_FILTER_WEIGHT = 0.75
# The power of two tenors' correlation with which each has a say in the other's volatility.
_LIKENESS_POWER = 4
# In standard deviations. Short rates' rare jumps are much of their variance, so few are cut off.
_LARGEST_RESIDUAL = 10.0
# Undoing a correlation near one would magnify the small differences between two margins' tails.
_SHRINKAGE = 0.01
_RIDGE = 1e-10
_SCORES = np.linspace(-5.0, 5.0, 101)
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@dataclass(frozen=True)
class CurveMap:
    """How the modelled series' moves become the factors'. Matrices are (factors, series).

    `of_means` applies to their expected moves, and `of_shocks` to the rest. `curves` lists each
    curve's places, the middle tenor's first. `correlation` is that of the series.
    """

    of_means: Floats
    of_shocks: Floats
    curves: list[list[int]]
    correlation: Floats

    def factor_moves(self, moves: Floats, expected: Floats) -> Floats:
        """Return the factors' moves, from the series' (n, series) and their expected moves."""
        return moves @ self.of_shocks.T + self.offset(expected)

    def offset(self, expected: Floats) -> Floats:
        """Return what must be added to the factors if `of_shocks` is applied to whole moves."""
        return (self.of_means - self.of_shocks) @ expected


def curve_map(
    margins: MarginSet, curves: list[list[int]], basis: Floats, sigmas: Floats, correlation: Floats
) -> CurveMap:
    """Return the map that gives each of the `curves` its tenors' present covariance.

    `basis` turns the shapes back into the window's tenors. `sigmas` and `correlation` are those
    with which the series' next shocks are drawn.
    """
    of_shocks = basis.copy()
    for places in curves:
        block = np.ix_(places, places)
        ahead = [margins.ahead[place] for place in places]
        tenors = np.column_stack([margins.series[p].returns for p in places]) @ basis[block].T
        # A tenor or a shape that hardly ever moves has no volatility to follow.
        moving = np.count_nonzero(tenors, axis=0) >= FEWEST_MOVES
        moving &= ["constant" not in margin.flags for margin in ahead]
        if not moving.any():
            continue
        sizes = sigmas[places] * [_residual_size(margin) for margin in ahead]
        loadings = (basis[block] * sizes)[moving]
        wanted = tenor_covariance(tenors[:, moving], loadings @ correlation[block] @ loadings.T)
        live = np.array(places)[moving]
        of_shocks[live] = 0.0
        mixing = _mixing(correlation[np.ix_(live, live)], wanted)
        of_shocks[np.ix_(live, live)] = mixing / sizes[moving]
    return CurveMap(basis, of_shocks, curves, correlation)


def tenor_covariance(moves: Floats, from_shapes: Floats) -> Floats:
    """Return the next day's covariance of a curve's tenors, from their moves (days, tenors).

    It blends their multiscale covariance with `from_shapes`, and is then scaled toward each
    tenor's own fitted volatility. Tenors that move together get like scales, or the errors of
    their separate fits would show as risk in a butterfly.
    """
    blend = _FILTER_WEIGHT * multiscale_covariance(moves) + (1 - _FILTER_WEIGHT) * from_shapes
    sigmas = np.sqrt(np.diag(blend))
    own = np.array([_own_volatility(tenor) for tenor in moves.T])
    likeness = (blend / np.outer(sigmas, sigmas)) ** _LIKENESS_POWER
    scales = np.exp(likeness @ np.log(own / sigmas) / likeness.sum(axis=1))
    return blend * np.outer(scales, scales)


def _own_volatility(moves: Floats) -> float:
    """Return the next move's standard deviation, by a multiscale filter fitted to these."""
    unit = np.sqrt(np.mean(moves**2))
    scaled = moves / unit
    features = features_of(scaled)
    variances = features @ mixing_weights(features[:-1], scaled, PRIOR)
    level = np.minimum(scaled**2 / variances[:-1], _LARGEST_RESIDUAL**2).mean()
    return float(unit * np.sqrt(variances[-1] * level))


def _residual_size(margin: Margin) -> float:
    """Return the root mean square of a margin's simulated residuals, which is seldom just one."""
    z = margin.distribution.quantile(normal.cdf(_SCORES))
    return float(np.sqrt(_SCORE_WEIGHTS @ np.minimum(z**2, _LARGEST_RESIDUAL**2)))


def _mixing(correlation: Floats, wanted: Floats) -> Floats:
    """Return the matrix that turns unit shocks of this correlation into moves of that covariance.

    It is triangular, as the shapes are: a tenor takes no shock from those further from the middle.
    That order is the curve's own, whatever the order of its columns.
    """
    shrunk = (1 - _SHRINKAGE) * correlation + _SHRINKAGE * np.eye(len(correlation))
    root = np.linalg.cholesky(wanted + _RIDGE * np.diag(np.diag(wanted)))
    return root @ np.linalg.inv(np.linalg.cholesky(shrunk))
