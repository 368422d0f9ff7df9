"""Functions of symmetric matrices."""

from contextlib import suppress

import numpy as np

from copulavar.numerics.arrays import Floats


def symmetric_power(matrix: Floats, exponent: float, floor: float) -> Floats:
    """Return a power of a symmetric matrix, after raising its eigenvalues to at least `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, floor) ** exponent) @ vectors.T


def floored(matrix: Floats, floor: float) -> Floats:
    """Return a symmetric matrix with its eigenvalues raised to at least `floor`."""
    # Most need no repair, which a Cholesky factor shows in a tenth of the time.
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(matrix - floor * np.eye(len(matrix)))
        return matrix
    return symmetric_power(matrix, 1.0, floor)


def regression_slopes(among: Floats, across: Floats, least_eigenvalue: float = 0.02) -> Floats:
    """Return the slopes (regressors, targets), from their covariances `among` and `across`.

    The eigenvalues of the regressors' correlation matrix are raised to `least_eigenvalue`, so that
    a gap between two near twins is not magnified.
    """
    sigmas = np.sqrt(np.diag(among))[:, None]
    inverse = symmetric_power(among / sigmas / sigmas.T, -1.0, least_eigenvalue)
    return inverse @ (across / sigmas) / sigmas
