"""Arithmetic on logarithms: at strong dependence a generator spans thousands of decades."""

import numpy as np

from copulavar.numerics import elementary
from copulavar.numerics.arrays import Floats

# Stands for log 0 where differences are taken, since inf − inf is NaN.
LOG_ZERO = -1e12


def log1mexp(x: Floats | float) -> Floats:
    """Return log(1 − exp(−x)) for x > 0, accurately at both ends."""
    return elementary.log1mexp(-x)


def log_expm1(x: Floats) -> Floats:
    """Return log(exp(x) − 1) for x > 0."""
    return x + elementary.log1mexp(-x)


def log_add(a: Floats, b: Floats | float) -> Floats:
    """Return log(exp(a) + exp(b)), for arguments that are not both infinite.

    numpy's logaddexp is not vectorised.
    """
    return np.maximum(a, b) + elementary.log1p(elementary.exp(-np.abs(a - b)))


def log_sum(terms: Floats, axis: int) -> Floats:
    """Return log Σ exp(terms) along an axis; −inf where every term is."""
    top = terms.max(axis=axis, keepdims=True)
    shifted = np.maximum(terms - np.maximum(top, LOG_ZERO), -700.0)
    return elementary.log(elementary.exp(shifted).sum(axis=axis)) + top.squeeze(axis)
