"""Functions of symmetric matrices."""

import numpy as np

from copulavar.numerics.arrays import Floats


def symmetric_power(matrix: Floats, exponent: float, floor: float) -> Floats:
    """Return a power of a symmetric matrix, after raising its eigenvalues to at least `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, floor) ** exponent) @ vectors.T
