"""The maximum-likelihood correlation matrix of Gaussian or t scores, by Fisher scoring.

With R = LL' and a change LEL', one row's information is (a tr E² − b (tr E)²) / 2, where
b = 1 / (df + dim + 2) and a = 1 − 2b (Lange, Little and Taylor 1989). Keeping the diagonal at one
is a linear constraint on E, so a step costs a few dim × dim products however many pairs there are.
"""

from math import inf

import numpy as np

from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats

# The fit takes each row as blurred by noise of this relative variance: identical columns have no
# maximum without it.
RIDGE = 1e-6
_GAIN_TOLERANCE = 1e-7


def to_correlation(covariance: Floats) -> Floats:
    """Rescale to a symmetric matrix with a unit diagonal."""
    scale = np.sqrt(np.diag(covariance))
    correlation = (covariance + covariance.T) / (2 * np.outer(scale, scale))
    np.fill_diagonal(correlation, 1.0)
    return correlation


def moment_correlation(x: Floats) -> Floats:
    """Return the correlation about zero of scores (rows, dim), always positive definite."""
    return to_correlation(x.T @ x / len(x) + RIDGE * np.eye(x.shape[1]))


def squared_distances(x: Floats, root: Floats) -> Floats:
    """Return each row's squared Mahalanobis distance, given the matrix's Cholesky factor."""
    from scipy.linalg import solve_triangular

    white = solve_triangular(root, x.T, lower=True, check_finite=False)
    return np.einsum("ij,ij->j", white, white)


def radial_loglik(distance: Floats, dim: int, df: float) -> Floats:
    """Return the part of the log density that depends on the squared Mahalanobis distance."""
    return -0.5 * distance if df == inf else -0.5 * (df + dim) * np.log1p(distance / df)


class _Whitened:
    """Scores in the coordinates where a correlation matrix is the identity."""

    def __init__(self, x: Floats, correlation: Floats, df: float) -> None:
        self.correlation, self.df, self.dim = correlation, df, len(correlation)
        self.root = np.linalg.cholesky(correlation)
        self.inverse_root = np.linalg.inv(self.root)
        self.scores = x @ self.inverse_root.T
        self.blur = RIDGE * np.einsum("ij,ij->i", x, x) / self.dim
        self.distance = np.einsum("ij,ij->i", self.scores, self.scores)
        self.distance += self.blur * (self.inverse_root**2).sum()
        half_log_det = np.log(np.diag(self.root)).sum()
        self.loglik = float(
            radial_loglik(self.distance, self.dim, df).sum() - len(x) * half_log_det
        )
        self.b = 1 / (df + self.dim + 2)
        self.a = 1 - 2 * self.b

    def project(self, change: Floats) -> Floats:
        """Return the nearest change that leaves the correlation's diagonal alone."""
        diagonal = np.einsum("ij,ij->i", self.root @ change, self.root)
        multipliers = np.linalg.solve(self.correlation**2, diagonal)
        return change - (self.root.T * multipliers) @ self.root

    def scoring_step(self) -> tuple[Floats, float]:
        """Return Fisher scoring's change of the matrix, and the log-likelihood's slope on it."""
        n, identity = len(self.scores), np.eye(self.dim)
        weights = np.ones(n) if self.df == inf else (self.df + self.dim) / (self.df + self.distance)
        scatter = (self.scores.T * weights) @ self.scores
        scatter += weights @ self.blur * self.inverse_root @ self.inverse_root.T
        gradient = self.project(scatter / n - identity)
        swell = self.project(identity)
        trace = np.trace(gradient) / (self.a - self.b * np.trace(swell))
        change = (gradient + self.b * trace * swell) / self.a
        return self.root @ change @ self.root.T, 0.5 * n * np.vdot(gradient, change)


def _moved(correlation: Floats, change: Floats) -> Floats:
    moved = correlation + 0.5 * (change + change.T)
    np.fill_diagonal(moved, 1.0)
    return moved


def _line_search(x: Floats, here: _Whitened, change: Floats, slope: float) -> _Whitened | None:
    for length in (0.5**halvings for halvings in range(30)):
        try:
            there = _Whitened(x, _moved(here.correlation, length * change), here.df)
        except np.linalg.LinAlgError:
            continue
        if there.loglik - here.loglik > 0.25 * length * slope:
            return there
    return None


def fit_correlation(
    x: Floats, df: float, start: Floats, unchecked: float = 0.0
) -> tuple[Floats, float]:
    """Estimate the correlation matrix of scores (rows, dim) by maximum likelihood.

    Returns it with the part of the log-likelihood that depends on it. A step predicted to gain less
    than `unchecked` is taken as the last, without evaluating.
    """
    here = _Whitened(x, start, df)
    for _ in range(1000):
        change, slope = here.scoring_step()
        if _GAIN_TOLERANCE < slope < 2 * unchecked:
            return _moved(here.correlation, change), here.loglik + slope / 2
        there = _line_search(x, here, change, slope) if slope > _GAIN_TOLERANCE else None
        if there is None:
            break
        here = there
    # Rounding can halt the search just short of the tolerance when columns are nearly identical.
    if not slope < 1e-2:
        raise FitError("the copula's correlation matrix did not converge")
    return here.correlation, here.loglik


def correlation_variances(x: Floats, correlation: Floats, df: float) -> Floats:
    """Return each correlation's sampling variance (dim, dim), with df held fixed.

    They come from the expected information.
    """
    at = _Whitened(x, correlation, df)
    inverse = np.linalg.inv(correlation**2)
    products = [correlation * row for row in correlation]
    constrained = np.array([((each @ inverse) * each).sum(axis=1) for each in products])
    swell = at.project(np.eye(at.dim))
    along_swell = (at.root @ swell @ at.root.T) ** 2 * at.b / (at.a - at.b * np.trace(swell))
    variances = (1 + correlation**2 - 2 * constrained + 2 * along_swell) / (at.a * len(x))
    return np.maximum(variances, 0.0)
