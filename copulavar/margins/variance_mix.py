"""Weights that mix given forecasts of a variance into one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.newton import maximize

# Heavy tails keep one wild day from choosing the weights.
_DF = 8.0
_MOST_WEIGHT = 3.0


@dataclass(frozen=True, eq=False)
class Prior:
    """A normal prior of the mixing weights, cut off below `lower`."""

    mean: Floats
    precision: Floats
    lower: Floats

    @cached_property
    def upper(self) -> Floats:
        """Return the upper bound of each weight."""
        return np.full(len(self.mean), _MOST_WEIGHT)

    def log_density(self, weights: Floats) -> tuple[float, Floats]:
        """Return the log prior density up to a constant, and its gradient."""
        gap = self.mean - weights
        slope = self.precision @ gap
        return -0.5 * float(slope @ gap), slope


def mixing_weights(features: Floats, residuals: Floats, prior: Prior) -> Floats:
    """Estimate the weights (k,) that mix k forecasts of a variance, as their posterior mode.

    The residuals (n,) are taken as Student's t, with variances `features @ weights`, where
    `features` is (n, k).
    """
    squares = residuals**2 / (_DF - 2)

    def objective(weights: Floats) -> tuple[float, Floats]:
        variance, (value, slope) = features @ weights, prior.log_density(weights)
        growth = 1 + squares / variance
        value -= 0.5 * float(np.log(variance).sum() + (_DF + 1) * np.log(growth).sum())
        return value, slope + (0.5 * (_DF - (_DF + 1) / growth) / variance) @ features

    relative = features / (features @ prior.mean)[:, None]
    information = _DF / (2 * _DF + 6) * relative.T @ relative + prior.precision
    return maximize(objective, prior.mean, prior.lower, prior.upper, information, tolerance=1e-4).x
