"""Joe and Kuo's (2008) direction numbers for Sobol points, from scipy's copy."""

from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

MOST_DIMENSIONS = 21_201
# Read directly where it can be, as importing scipy.stats takes longer than a small forecast.
_FILE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"


@cache
def _published() -> tuple[Any, Any]:
    with np.load(_FILE) as found:
        return found["poly"].astype(np.int64), found["vinit"]


def _by_recurrence(dim: int, bits: int) -> Any:
    polynomials, first = (each[:dim] for each in _published())
    degrees, rows = np.frexp(polynomials)[1] - 1, np.arange(dim)
    m = np.ones((dim, bits), np.int64)
    for k in range(bits):
        m[:, k] = m[rows, np.maximum(k - degrees, 0)]
        for lag in range(1, k + 1):
            has_term = (lag <= degrees) & (polynomials >> np.maximum(degrees - lag, 0))
            m[:, k] ^= has_term * (m[:, k - lag] << lag)
        m[k < degrees, k] = first[k < degrees, min(k, first.shape[1] - 1)]
    directions = m << (31 - np.arange(bits))
    # The points come in Gray-code order.
    directions[:, 1:] ^= directions[:, :-1].copy()
    return directions


def _from_scipy(dim: int, bits: int) -> Any:
    from scipy.stats import qmc

    points = qmc.Sobol(dim, scramble=False, bits=32)
    each = (points.reset().fast_forward(2**k).random(1)[0] for k in range(bits))
    return np.array(list(each)).reshape(bits, dim).T * 2.0**32


@lru_cache(maxsize=32)
def generators(dim: int, bits: int) -> Any:
    """Return the Sobol points numbered 1, 2, 4 and so on, as 32-bit words (dim, bits).

    The other points are their sums without carry (exclusive or).
    """
    try:
        found = _by_recurrence(dim, bits)
    except (OSError, KeyError):
        found = _from_scipy(dim, bits)
    return np.ascontiguousarray(found, np.uint32)
