"""Black's formula, over options and scenarios."""

import math

import numpy as np
from numba import types

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_log
from copulavar.numerics.jit import kernel, matrix, out_matrix, vector

# Keeps the ratio of a worthless share to a worthless strike finite.
TINY = 1e-150


@kernel(types.UniTuple(out_matrix, 2)(matrix, matrix, matrix, vector))
def black(spot: Floats, strike: Floats, deviation: Floats, sign: Floats) -> tuple[Floats, Floats]:
    """Return European prices and delta exposures, each of shape (k, n).

    `spot` and `strike` are present values, `deviation` is volatility times the square root of time,
    and `sign` is 1 for a call and -1 for a put. The exposure is delta times the underlying.
    """
    prices, exposures = np.empty(spot.shape), np.empty(spot.shape)
    for row in range(len(sign)):
        side = sign[row]
        for i in range(spot.shape[1]):
            moneyness = scalar_log((spot[row, i] + TINY) / (strike[row, i] + TINY))
            exposures[row, i] = moneyness / (deviation[row, i] + TINY)
        for i in range(spot.shape[1]):
            centre, half = exposures[row, i], deviation[row, i] / 2
            held = spot[row, i] * math.erfc(-side * (centre + half) * math.sqrt(0.5))
            owed = strike[row, i] * math.erfc(-side * (centre - half) * math.sqrt(0.5))
            prices[row, i], exposures[row, i] = side * (held - owed) / 2, side * held / 2
    return prices, exposures
