"""The gamma quantile, tabulated: scipy's costs more than the rest of a day's draws."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats

_SCORES = np.linspace(-8.5, 8.5, 545)
_SPACING = _SCORES[1] - _SCORES[0]


@lru_cache(maxsize=64)
def _table(shape: float) -> tuple[Floats, Floats]:
    """The log quantile at each normal score, and its slope per table step."""
    lower, upper = _SCORES[_SCORES <= 0], _SCORES[_SCORES > 0]
    x = np.concatenate([gammaincinv(shape, ndtr(lower)), gammainccinv(shape, ndtr(-upper))])
    # Small shapes underflow; there the distribution function is x^shape / Γ(shape + 1).
    power_law = (log_ndtr(_SCORES) + gammaln(shape + 1)) / shape
    log_x = np.where(x > 1e-100, np.log(np.maximum(x, 1e-100)), power_law)
    log_normal_density = -0.5 * (_SCORES**2 + np.log(2 * np.pi))
    return log_x, _SPACING * np.exp(log_normal_density + x + gammaln(shape) - shape * log_x)


def log_gamma_quantile(p: Floats, shape: float) -> Floats:
    """Log of the unit-scale gamma quantile, by cubic Hermite interpolation in normal scores."""
    value, slope = _table(shape)
    position = np.clip((normal.quantile(p) - _SCORES[0]) / _SPACING, 0, len(_SCORES) - 1)
    cell = np.minimum(position.astype(np.int64), len(_SCORES) - 2)
    s = position - cell
    rise = value[cell + 1] - value[cell]
    bend = (1 - s) * (slope[cell] - rise) + s * (rise - slope[cell + 1])
    return value[cell] + s * (rise + (1 - s) * bend)
