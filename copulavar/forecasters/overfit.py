"""Removing what a sample correlation matrix of many series flatters, while keeping its hedges.

A book that was optimised on the window has too little risk on any average of the window's outer
products. Shrinking the eigenvalues mends that, but also loosens real hedges, such as two classes
of one share. So the series are first whitened by a simple structure that holds such hedges, a few
principal components and a cluster tree of what they leave, and only the rest is shrunk.
"""

from dataclasses import dataclass

import numpy as np

from copulavar.copulas.elliptical.correlation import RIDGE, to_correlation
from copulavar.copulas.elliptical.shrinkage import shrunk_correlation
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.matrices import floored, symmetric_power

_COMPONENTS = 5
# No direction is left with less than this share of the variance that the structure gives it.
_LEAST_VARIANCE = 0.2


@dataclass(frozen=True)
class Overfit:
    """`change` is what shrinkage adds to a window's matrix, once that is whitened.

    `root` is the symmetric root of the structure, and `whitening` its inverse.
    """

    root: Floats
    whitening: Floats
    change: Floats

    @classmethod
    def of(cls, residuals: Floats) -> "Overfit":
        """Measure it on standardised residuals (rows, series), none of which is constant."""
        unit = residuals / np.sqrt(np.mean(residuals**2, axis=0))
        root = symmetric_power(_structure(unit.T @ unit / len(unit)), 0.5, RIDGE)
        whitening = np.asarray(np.linalg.inv(root), float)
        white = unit @ whitening
        sample = white.T @ white / len(white)
        sizes = np.sqrt(np.diag(sample))
        return cls(root, whitening, shrunk_correlation(white) * np.outer(sizes, sizes) - sample)

    def removed(self, correlation: Floats, places: Ints) -> Floats:
        """Correct a matrix that is any weighted average of the same rows' outer products.

        `places` are where the measured series stand in it. Any others become uncorrelated.
        """
        block = np.ix_(places, places)
        white = self.whitening @ correlation[block] @ self.whitening + self.change
        white = floored(white, _LEAST_VARIANCE)
        corrected = np.eye(len(correlation))
        corrected[block] = to_correlation(self.root @ white @ self.root)
        return corrected


def _structure(sample: Floats) -> Floats:
    """Return a matrix's leading components, plus the rest averaged between clusters.

    The clusters are by average linkage, so two series that are each other's nearest keep their
    own correlation.
    """
    from scipy.cluster.hierarchy import cophenet, linkage
    from scipy.linalg import eigh
    from scipy.spatial.distance import squareform

    count = len(sample)
    values, vectors = eigh(sample, subset_by_index=(max(count - _COMPONENTS, 0), count - 1))
    leading = vectors * np.sqrt(np.maximum(values, 0.0))
    common = leading @ leading.T
    rest = sample - common + RIDGE * np.eye(count)
    # Turned to face the first component, a rate and its inverse fall in the same cluster.
    signs = np.where(vectors[:, -1] < 0, -1.0, 1.0)
    distances = np.maximum(1 - to_correlation(rest) * np.outer(signs, signs), 0.0)
    tree = linkage(squareform(distances, checks=False), "average")
    averaged = np.maximum(1 - squareform(cophenet(tree)), 0.0)
    sizes = signs * np.sqrt(np.diag(rest))
    return common + averaged * np.outer(sizes, sizes)
