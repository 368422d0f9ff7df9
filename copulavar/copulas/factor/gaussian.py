"""Gaussian links, for which a factor copula is classical factor analysis and needs no integral.

Its solutions also start the other families, and show where each day's factors lie.
"""

import numpy as np

from copulavar.copulas.elliptical.correlation import moment_correlation
from copulavar.numerics.arrays import Floats

_LEAST_UNIQUE = 0.02
_ANCHORS = 6
_EM_STEPS = 150
# The best maximum for other links is not always the Gaussian's, but it is among those close to it.
_MAXIMA_KEPT, _CLOSE_ENOUGH = 3, 0.8


def to_loadings(rho: Floats) -> Floats:
    """Return loadings (factors, dim) from link correlations, the second's being partial ones."""
    loadings = rho.copy()
    loadings[1:] *= np.sqrt(1 - rho[0] ** 2)
    return loadings


def _to_rho(loadings: Floats) -> Floats:
    rho = loadings.copy()
    rho[1:] /= np.sqrt(1 - loadings[0] ** 2)
    return rho


def correlation_of(loadings: Floats) -> Floats:
    """Return the correlation matrix (dim, dim) that loadings (factors, dim) imply."""
    correlation = loadings.T @ loadings
    np.fill_diagonal(correlation, 1.0)
    return correlation


def posterior(loadings: Floats) -> tuple[Floats, Floats]:
    """Return the factors' posterior given a row of normal scores.

    That is the weights (factors, dim) that give their mean from the row, and their covariance.
    """
    weighted = loadings / (1 - (loadings**2).sum(axis=0))
    covariance = np.linalg.inv(np.eye(len(loadings)) + weighted @ loadings.T)
    return covariance @ weighted, covariance


class Exact:
    """The Gaussian factor copula's log density at each row of normal scores x (rows, dim)."""

    def __init__(self, rho: Floats, x: Floats) -> None:
        self.rho, self.loadings = rho, to_loadings(rho)
        correlation = correlation_of(self.loadings)
        self.precision = np.linalg.inv(correlation)
        self.y = x @ self.precision
        self.logpdf = 0.5 * (((x - self.y) * x).sum(axis=1) - np.linalg.slogdet(correlation)[1])

    def scores(self) -> Floats:
        """Return each row's log density's derivatives (parameters, rows) in atanh ρ."""
        a, y, rho = self.loadings[:, :, None], self.y.T, self.rho[:, :, None]
        slopes = y * (self.loadings @ y)[:, None] - (self.loadings @ self.precision)[:, :, None]
        slopes -= a * (y * y - np.diag(self.precision)[:, None])
        if len(rho) == 2:
            rest = np.sqrt(1 - rho[0] ** 2)
            slopes[0] -= slopes[1] * rho[1] * rho[0] / rest
            slopes[1] *= rest
        return (slopes * (1 - rho**2)).reshape(-1, y.shape[1])


def _shrink(loadings: Floats) -> Floats:
    return loadings / np.sqrt(np.maximum((loadings**2).sum(axis=0) / (1 - _LEAST_UNIQUE), 1.0))


def _expectation_maximization(sample: Floats, loadings: Floats) -> tuple[float, Floats]:
    """Return twice the mean log density and the loadings, by Rubin and Thayer's (1982) EM."""
    loadings = _shrink(loadings)
    for _ in range(_EM_STEPS):
        weights, covariance = posterior(loadings)
        across = weights @ sample
        loadings = _shrink(np.linalg.inv(covariance + across @ weights.T) @ across)
    model = correlation_of(loadings)
    fit = len(sample) - np.linalg.slogdet(model)[1] - np.trace(np.linalg.solve(model, sample))
    return float(fit), loadings


def _leading(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, -1] * np.sqrt(max(values[-1], 0.01))


def _first_factors(sample: Floats) -> list[Floats]:
    """Return starting loadings for the first factor.

    They take as the factor the first principal component, then one member of each tight cluster.
    """
    starts, closeness = [_leading(sample)], np.abs(sample - np.eye(len(sample)))
    strength = closeness.max(axis=1)
    for _ in range(min(_ANCHORS, len(sample))):
        anchor = int(strength.argmax())
        starts.append(0.95 * sample[anchor])
        strength[closeness[anchor] > 0.85 * closeness[anchor].max()] *= 0.1
        strength[anchor] = -1.0
    return starts


def _maxima(sample: Floats, factors: int) -> list[Floats]:
    """Return the loadings at the distinct local maxima that are worth following, best first."""
    fits = []
    for first in _first_factors(sample):
        start = [first, 0.7 * _leading(sample - np.outer(first, first))][:factors]
        fits.append(_expectation_maximization(sample, np.array(start)))
    fits.sort(key=lambda fit: -fit[0])
    kept = [fits[0][1]]
    for fit, loadings in fits[1:]:
        gaps = [np.abs(correlation_of(loadings) - correlation_of(each)).max() for each in kept]
        if min(gaps) > 0.05 and fit > _CLOSE_ENOUGH * fits[0][0]:
            kept.append(loadings)
    return kept[:_MAXIMA_KEPT]


def _on_principal_axes(loadings: Floats) -> Floats:
    return np.linalg.svd(loadings, full_matrices=False)[0].T @ loadings


def _rotations(loadings: Floats, angles: Floats) -> list[Floats]:
    """Return the same Gaussian model with its axes turned by each angle from the principal ones."""
    principal = _on_principal_axes(loadings)
    return [
        np.array([[c, s], [-s, c]]) @ principal
        for c, s in zip(np.cos(angles), np.sin(angles), strict=True)
    ]


def starting_taus(x: Floats, factors: int) -> list[Floats]:
    """Return Kendall's taus (factors, dim) of the links at each start, from normal scores."""
    starts = _maxima(moment_correlation(x), factors)
    if factors == 2:
        best, *others = starts
        starts = _rotations(best, np.arange(4) * np.pi / 4)
        starts += [_rotations(other, np.zeros(1))[0] for other in others]
    return [taus_of(_oriented(each)) for each in starts]


def principal_loadings(x: Floats, factors: int) -> Floats:
    """Return the loadings at the maximum nearest the principal components, on principal axes."""
    sample = moment_correlation(x)
    values, vectors = np.linalg.eigh(sample)
    start = (vectors[:, -factors:] * np.sqrt(values[-factors:])).T
    return _oriented(_on_principal_axes(_expectation_maximization(sample, start)[1]))


def _oriented(loadings: Floats) -> Floats:
    return loadings * np.where(loadings.sum(axis=1) < 0, -1.0, 1.0)[:, None]


def taus_of(loadings: Floats) -> Floats:
    """Return Kendall's taus (factors, dim) of the Gaussian links that have these loadings."""
    return 2 / np.pi * np.arcsin(_to_rho(loadings))
