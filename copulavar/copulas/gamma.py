"""The gamma quantile, tabulated: scipy's costs more than the rest of a day's draws."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats
from copulavar.numerics.table import QuinticTable

_REACH, _STEP = 8.5, 1 / 4


@lru_cache(maxsize=64)
def _table(shape: float) -> QuinticTable:
    def exact(z: Floats) -> Floats:
        lower, upper = z[z <= 0], z[z > 0]
        x = np.concatenate([gammaincinv(shape, ndtr(lower)), gammainccinv(shape, ndtr(-upper))])
        # Small shapes underflow; there the distribution function is x^shape / Γ(shape + 1).
        power_law = (log_ndtr(z.ravel()) + gammaln(shape + 1)) / shape
        return np.where(x > 1e-100, np.log(np.maximum(x, 1e-100)), power_law)

    step = _STEP if shape >= 1 else _STEP / 4
    return QuinticTable.of(exact, -_REACH, step, round(2 * _REACH / step))


def log_gamma_at_score(z: Floats, shape: float) -> Floats:
    """Return the log of the unit-scale gamma quantile, at the probability with normal score z."""
    return _table(shape)(z)


def log_gamma_quantile(p: Floats, shape: float) -> Floats:
    """Return the log of the unit-scale gamma quantile at probability p."""
    return log_gamma_at_score(np.clip(normal.quantile(p), -_REACH, _REACH), shape)
