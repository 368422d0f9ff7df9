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
    """A normal density of the weights, cut off below `lower`."""

    mean: Floats
    precision: Floats
    lower: Floats

    @cached_property
    def upper(self) -> Floats:
        return np.full(len(self.mean), _MOST_WEIGHT)

    def log_density(self, weights: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        gap = self.mean - weights
        slope = self.precision @ gap
        return -0.5 * float(slope @ gap), slope


def mixing_weights(features: Floats, residuals: Floats, prior: Prior) -> Floats:
    """The posterior mode, for t residuals (n,) whose variances are features (n, k) @ weights."""
    squares = residuals**2 / (_DF - 2)

    def objective(weights: Floats) -> tuple[float, Floats]:
        variance, (value, slope) = features @ weights, prior.log_density(weights)
        growth = 1 + squares / variance
        value -= 0.5 * float(np.log(variance).sum() + (_DF + 1) * np.log(growth).sum())
        return value, slope + (0.5 * (_DF - (_DF + 1) / growth) / variance) @ features

    relative = features / (features @ prior.mean)[:, None]
    information = _DF / (2 * _DF + 6) * relative.T @ relative + prior.precision
    return maximize(objective, prior.mean, prior.lower, prior.upper, information, tolerance=1e-4).x
