"""The DCC recursion in the leading principal components of a shrunk target; the rest hold still.

Engle's Q gives a few hundred recent days a large weight. With as many series as that, some books
have no variance on those days, and Q understates their risk however good its target is. So with P
the projection on the leading components, Q' = target + P (Engle's Q' − target) P. Only a small
matrix moves, and the exact likelihood costs one product of the scores with a dim × dim matrix.

A component is larger on the days that found it than its shrunk variance says. Its moves are divided
by that excess, or the recursion would learn it back.
"""

from math import inf

import numpy as np

from copulavar.copulas.elliptical.correlation import radial_loglik
from copulavar.copulas.elliptical.shrinkage import shrunk_correlation
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import log

# Enough for a market and its sectors, and few beside the days that the recursion remembers.
_COMPONENTS = 10


class Leading:
    """The DCC recursion in which only the target's leading principal components move.

    `target` is a correlation matrix. `sizes` are the moving components' excesses: each one's
    standard deviation in the sample over its shrunk one, the largest component's last. Scores x are
    (rows, dim).
    """

    @classmethod
    def of(cls, scores: Floats) -> "Leading":
        """Estimate the shrunk target and the components' sizes from normal scores (rows, dim)."""
        found = cls(shrunk_correlation(scores), np.ones(_COMPONENTS))
        found.sizes = np.sqrt(np.mean((scores @ found.whitening[:, -_COMPONENTS:]) ** 2, axis=0))
        return found

    def __init__(self, target: Floats, sizes: Floats) -> None:
        self.target, self.sizes, components = target, sizes, len(sizes)
        values, vectors = np.linalg.eigh(target)
        self.log_det = float(np.log(values).sum())
        self.whitening = vectors / np.sqrt(values)
        self.loadings = vectors[:, -components:] * np.sqrt(values[-components:])

    def _departures(self, x: Floats, a: float, b: float, df: float) -> Floats:
        """Return the components' covariance less the identity, on each day and the next."""
        k = len(self.sizes)
        y = x @ self.whitening[:, -k:] / self.sizes * (1.0 if df == inf else np.sqrt((df - 2) / df))
        departures = np.zeros((len(x) + 1, k, k))
        departures[1:] = a * (y[:, :, None] * y[:, None, :] - np.eye(k))
        for day in range(len(x)):
            departures[day + 1] += b * departures[day]
        return departures

    def joint_loglik(self, x: Floats, a: float, b: float, df: float) -> Floats:
        """Return the part of each row's log density that depends on the correlation."""
        k, departures = len(self.sizes), self._departures(x, a, b, df)[:-1]
        products = self.loadings[:, :, None] * self.loadings[:, None, :]
        diagonal = 1 + departures.reshape(len(x), -1) @ products.reshape(-1, k * k).T
        white = (x * np.sqrt(diagonal)) @ self.whitening
        still, moving, covariance = white[:, :-k], white[:, -k:], departures + np.eye(k)
        solved = np.linalg.solve(covariance, moving[:, :, None])[:, :, 0]
        distance = np.einsum("ij,ij->i", still, still) + np.einsum("ij,ij->i", moving, solved)
        log_det = self.log_det + np.linalg.slogdet(covariance)[1] - log(diagonal).sum(axis=1)
        return radial_loglik(distance, x.shape[1], df) - 0.5 * log_det

    def next_q(self, x: Floats, a: float, b: float, df: float) -> Floats:
        """Return Q on the day after the last row."""
        departure = self._departures(x, a, b, df)[-1]
        return self.target + self.loadings @ departure @ self.loadings.T
