"""A correlation matrix for about as many series as days, or more.

A sample matrix's eigenvalues are too spread out, so a book built to be safe on it is not. Each is
replaced by the variance that the direction of its rank has on days that had no part in finding it.
Closed-form shrinkage is quicker, but breaks down where the series are as many as the days.
"""

import numpy as np

from copulavar.copulas.elliptical.correlation import RIDGE, to_correlation
from copulavar.numerics.arrays import Floats

_FOLDS = 5
# An eigenvalue under this share of the largest is zero.
_ROUNDING = 1e-12


def shrunk_correlation(x: Floats) -> Floats:
    """Return the correlation about zero of scores (rows, dim), with cross-validated eigenvalues.

    It is always positive definite.
    """
    from scipy.optimize import isotonic_regression

    x = x / np.sqrt(np.mean(x**2, axis=0))
    products, variances = x.T @ x, np.zeros(x.shape[1])
    for fold in np.array_split(x, _FOLDS):
        sizes, directions = np.linalg.eigh(products - fold.T @ fold)
        held_out = ((fold @ directions) ** 2).sum(axis=0) / len(x)
        # Directions that the other days do not span are arbitrary, so they share one variance.
        if (is_unseen := sizes < _ROUNDING * sizes[-1]).any():
            held_out[is_unseen] = held_out[is_unseen].mean()
        variances += held_out
    values, vectors = isotonic_regression(variances).x + RIDGE, np.linalg.eigh(products)[1]
    return to_correlation((vectors * values) @ vectors.T)
