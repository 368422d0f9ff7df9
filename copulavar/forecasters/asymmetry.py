"""Asymmetric correlation: series move together more after bad news (Ang and Chen, 2002).

An index's volatility answers a fall far more than its shares' own do, and the rest of that answer
is correlation. Which way is bad comes from each series' own filter, so a rate and its inverse get
the same result. docs/models/adaptive.md has the equations.
"""

import numpy as np

from copulavar.copulas.elliptical.correlation import to_correlation
from copulavar.margins.margin import Margin
from copulavar.numerics.arrays import Floats

_DECAY = 0.5 ** (1 / 3)
_LARGEST_NEWS = 3.0
# Principal components with much less variance than this are tight hedges, which are left alone.
_HEDGE_VARIANCE = 0.15
# The most by which any book's variance is multiplied or divided.
_LARGEST_RATIO = 2.0


def bad_news(margins: tuple[Margin, ...], residuals: Floats) -> Floats:
    """Return each series' recent trend in the direction that raises its volatility.

    `residuals` (days, series) are standardised, and so is the trend. It is zero for a series whose
    filter treats falls and rises alike, or is not multiscale.
    """
    weights = np.sqrt(1 - _DECAY**2) * _DECAY ** np.arange(len(residuals))[::-1]
    leans = np.array([_lean_to_falls(margin) for margin in margins])
    return np.clip(-leans * (weights @ residuals), -_LARGEST_NEWS, _LARGEST_NEWS)


def _lean_to_falls(margin: Margin) -> float:
    """Return 1 if only falling trends raise a filter's variance, and -1 if only rising ones do."""
    if margin.garch.model.variance != "multiscale":
        return 0.0
    *_, fall_fast, rise_fast, fall_slow, rise_slow = margin.garch.filtered.coefficients
    falls, rises = fall_fast + fall_slow, rise_fast + rise_slow
    return (falls - rises) / (falls + rises) if falls + rises else 0.0


def after_news(correlation: Floats, news: Floats) -> Floats:
    """Return the correlations with each pair's odds, |ρ| / (1 - |ρ|), times exp(its mean news).

    Changes made pair by pair need not leave a correlation matrix, so they are damped along its
    smallest principal components, and bounded.
    """
    if not news.any():
        return correlation
    size, odds = np.abs(correlation), np.exp((news[:, None] + news) / 2)
    change = correlation / (size + (1 - size) / odds) - correlation
    variances, axes = np.linalg.eigh(correlation)
    variances = np.maximum(variances, 0.0)
    # In units of each component's own standard deviation.
    damped = axes * np.sqrt(variances) / (variances + _HEDGE_VARIANCE)
    growths, turns = np.linalg.eigh(damped.T @ change @ damped)
    ratios = np.clip(1 + growths, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    root = (axes * np.sqrt(variances)) @ turns
    return to_correlation((root * ratios) @ root.T)
