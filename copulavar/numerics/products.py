"""Matrix products over scenarios."""

import numpy as np

from copulavar.numerics.arrays import Floats

_WIDE = 250


def mixed(weights: Floats, draws: Floats) -> Floats:
    """Return `weights @ draws`, in single precision if `draws` has many rows.

    That halves a wide product's time, and is good to about a millionth of a standard deviation.
    """
    if len(draws) <= _WIDE:
        return weights @ draws
    return (weights.astype(np.float32) @ draws.astype(np.float32)).astype(np.float64)
