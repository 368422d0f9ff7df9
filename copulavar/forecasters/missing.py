"""Filling the gaps that closed markets leave in a copula's data.

With many markets few rows are complete, and a zero would fake independence. A gap gets a draw
from its Gaussian conditional distribution given the markets that were open, so every row is used
and correlations are kept. Tail dependence comes from the observed values alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.numerics.matrices import floored

_FEWEST_IN_COMMON = 20
# Twins make a correlation matrix singular.
_RIDGE = 1e-6


def pairwise_correlation(scores: Floats, seen: Bools, floor: float = 1e-3) -> Floats:
    """Return each pair's correlation on the rows that it shares.

    The matrix is then repaired, so that no eigenvalue is far below `floor`.
    """
    present = seen.astype(float)
    squares = (scores * scores).T @ present
    correlation = scores.T @ scores / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    correlation *= present.T @ present >= _FEWEST_IN_COMMON
    np.fill_diagonal(correlation, 1.0)
    repaired = floored(correlation, floor)
    scale = np.sqrt(np.diag(repaired))
    return repaired / np.outer(scale, scale)


def fill_gaps(scores: Floats, seen: Bools, row_keys: Ints) -> Floats:
    """Draw the normal scores (rows, assets) that are not `seen`, which are given as zero.

    A row's noise depends on its key alone, so a window that moves keeps its earlier draws.
    """
    correlation = pairwise_correlation(scores, seen)
    precision = np.asarray(np.linalg.inv(correlation), float)
    rows = np.flatnonzero(~seen.all(axis=1))
    noise = normal.quantile(sobol.keyed_uniforms(row_keys[rows], scores.shape[1]))
    # An unconditional draw, corrected by its misses on what was observed, is a conditional draw.
    free = noise @ np.linalg.cholesky(correlation).T
    pull = ((scores[rows] - free) * seen[rows]) @ precision
    filled = scores.copy()
    for group, columns, blocks in _gaps_by_count(seen[rows], precision):
        shift = np.linalg.solve(blocks, pull[group, columns][:, :, None])[:, :, 0]
        filled[rows[group], columns] = free[group, columns] - shift
    return filled


def _gaps_by_count(seen: Bools, precision: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Group the rows by their number of gaps, k, so that each group is solved at once.

    Yields the rows (m, 1), their gaps' columns (m, k) and those blocks of `precision` (m, k, k).
    """
    gaps = (~seen).sum(axis=1)
    for count in np.unique(gaps[gaps > 0]):
        rows = np.flatnonzero(gaps == count)[:, None]
        columns = np.nonzero(~seen[rows[:, 0]])[1].reshape(-1, count)
        yield rows, columns, precision[columns[:, :, None], columns[:, None, :]]


@dataclass(frozen=True)
class ExpectedGaps:
    """The Gaussian conditional distribution of each row's gaps, given the rest of the row.

    `filled` (rows, assets) has the conditional means in the gaps. `groups` hold rows (m, 1), their
    gaps' columns (m, k) and conditional covariances (m, k, k).
    """

    filled: Floats
    groups: list[tuple[Ints, Ints, Floats]]

    @classmethod
    def given(cls, scores: Floats, seen: Bools, correlation: Floats) -> "ExpectedGaps":
        """Condition on scores (rows, assets) of this correlation, which are zero unless `seen`."""
        if seen.all():
            return cls(scores, [])
        ridge = _RIDGE * np.eye(len(correlation))
        precision = np.asarray(np.linalg.inv(correlation + ridge), float)
        filled, groups = scores.copy(), []
        for rows, columns, blocks in _gaps_by_count(seen, precision):
            covariances = np.asarray(np.linalg.inv(blocks), float)
            pull = np.take_along_axis(scores[rows[:, 0]] @ precision, columns, axis=1)
            filled[rows, columns] = -np.einsum("mij,mj->mi", covariances, pull)
            groups.append((rows, columns, covariances))
        return cls(filled, groups)

    def covariance(self, weights: Floats, scales: Floats) -> Floats:
        """Return what the gaps add to a weighted sum of the outer products of `filled * scales`.

        `weights` go by row, and `scales` are (rows, assets).
        """
        count = self.filled.shape[1]
        total = np.zeros(count * count)
        for rows, columns, covariances in self.groups:
            sizes = np.sqrt(weights[rows]) * scales[rows, columns]
            terms = covariances * sizes[:, :, None] * sizes[:, None, :]
            cells = count * columns[:, :, None] + columns[:, None, :]
            total += np.bincount(cells.ravel(), terms.ravel(), len(total))
        return total.reshape(count, count)
