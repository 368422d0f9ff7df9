"""Mixtures of forecast distributions."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Risk
from copulavar.risk.quantile_grid import PROBABILITIES, SCORES, extended

_MEDIAN = int(PROBABILITIES.searchsorted(0.5))
MEMORY = 250
_FEWEST_DAYS = 25
# A member with 5% more loss than the best gets 1 / e of its weight.
_SHARPNESS = 20.0


def pool(members: Sequence[Risk], weights: Floats, levels: Sequence[float]) -> Risk:
    """Return the VaR, ES and quantiles of the linear pool of the members' distributions.

    A stored grid only sketches a distribution, so each member's own VaR and ES correct it.
    """
    tails = 1 - np.array(levels)
    grids = np.array([member.quantiles for member in members])
    if np.isnan(grids).any():
        return Risk.unknown(len(levels))
    own = -np.array([member.var for member in members])
    scores = np.sort(np.concatenate([SCORES, ndtri(tails)]))
    points = np.sort(np.hstack([extended(grids), own]), axis=1)
    found = _quantiles(points, scores, weights, np.concatenate([tails, PROBABILITIES]))
    cut, quantiles = found[: len(tails)], found[len(tails) :]
    # ES is VaR plus the mean loss beyond it over the tail's probability (Rockafellar and Uryasev).
    exact = tails * np.array([member.es - member.var for member in members])
    at_own, at_cut = (_mean_below(points, scores, each) for each in (own, cut[None]))
    # Further out than a member's VaR, what its grid misses fades as its tail does.
    fading = np.divide(at_cut, at_own, out=np.ones_like(at_own), where=at_cut < at_own)
    beyond = weights @ (at_cut + fading * (exact - at_own))
    centres, sigmas = grids[:, _MEDIAN], np.array([member.sigma for member in members])
    sigma = float(np.sqrt(weights @ (sigmas**2 + (centres - weights @ centres) ** 2)))
    return Risk(0.0 - cut, beyond / tails - cut, quantiles, sigma)


def _quantiles(points: Floats, scores: Floats, weights: Floats, wanted: Floats) -> Floats:
    """Return `wanted` quantiles of the mixture whose members have `points` at normal `scores`."""
    values = np.unique(points)
    # Both ends of the jump that a point mass makes.
    before = [np.interp(-values, -member[::-1], scores[::-1]) for member in points]
    after = [np.interp(values, member, scores) for member in points]
    mixed = ndtri(np.column_stack([weights @ ndtr(before), weights @ ndtr(after)])).ravel()
    return np.interp(ndtri(wanted), np.maximum.accumulate(mixed), values.repeat(2))


def _mean_below(points: Floats, scores: Floats, cuts: Floats) -> Floats:
    """Return E max(cut - X, 0), of shape (rows, cuts).

    X's quantiles `points` are linear in the normal `scores`.
    """
    low, rise = points[:, None, :-1], np.diff(points)[:, None]
    start, width = scores[:-1], np.diff(scores)
    room = np.maximum(cuts[:, :, None] - low, 0)
    end = start + width * np.divide(room, rise, out=1.0 * (room > 0), where=room < rise)
    mass = ndtr(end) - ndtr(start)
    moment = (np.exp(-(start**2) / 2) - np.exp(-(end**2) / 2)) / np.sqrt(2 * np.pi) - start * mass
    # A level on the grid makes a step of no width, where the difference above is only rounding.
    climbed = np.clip(moment / np.maximum(width, 1e-12), 0, np.maximum(mass, 0))
    return np.maximum(room * mass - rise * climbed, 0).sum(axis=2)


def weights_from_loss(losses: Floats) -> Floats:
    """Return ensemble weights that fall exponentially with each member's loss over the best's.

    `losses` is (days, members), of which the last MEMORY days count. The weights are equal until
    there are enough days.
    """
    recent = losses[-MEMORY:]
    if len(recent) < _FEWEST_DAYS or not recent.sum(axis=0).min() > 0:
        return np.full(losses.shape[1], 1 / losses.shape[1])
    total = recent.sum(axis=0)
    weights = np.exp(-_SHARPNESS * (total / total.min() - 1))
    return weights / weights.sum()
