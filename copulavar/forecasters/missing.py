"""Filling the gaps that closed markets leave in a copula's data.

With many markets few rows are complete, and a zero would fake independence. A gap gets a draw
from its Gaussian conditional distribution given the markets that were open, so every row is used
and correlations are kept. Tail dependence comes from the observed values alone.
"""

import numpy as np

from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Bools, Floats, Ints

_FEWEST_IN_COMMON = 20


def pairwise_correlation(scores: Floats, seen: Bools, floor: float = 1e-3) -> Floats:
    """Each pair's correlation on the rows that it shares, with no eigenvalue far below `floor`."""
    present = seen.astype(float)
    squares = (scores * scores).T @ present
    correlation = scores.T @ scores / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    correlation *= present.T @ present >= _FEWEST_IN_COMMON
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    repaired = (vectors * np.maximum(values, floor)) @ vectors.T
    scale = np.sqrt(np.diag(repaired))
    return repaired / np.outer(scale, scale)


def fill_gaps(scores: Floats, seen: Bools, row_keys: Ints) -> Floats:
    """Normal scores (rows, assets), zero where not `seen`, with those places drawn.

    A row's noise depends on its key alone, so a window that moves keeps its earlier draws.
    """
    correlation = pairwise_correlation(scores, seen)
    precision = np.linalg.inv(correlation)
    gaps = (~seen).sum(axis=1)
    rows = np.flatnonzero(gaps)
    noise = normal.quantile(sobol.keyed_uniforms(row_keys[rows], scores.shape[1]))
    # An unconditional draw, corrected by its misses on what was observed, is a conditional draw.
    free = noise @ np.linalg.cholesky(correlation).T
    pull = ((scores[rows] - free) * seen[rows]) @ precision
    filled = scores.copy()
    for count in np.unique(gaps[rows]):
        group = np.flatnonzero(gaps[rows] == count)[:, None]
        columns = np.nonzero(~seen[rows[group[:, 0]]])[1].reshape(-1, count)
        blocks = precision[columns[:, :, None], columns[:, None, :]]
        shift = np.linalg.solve(blocks, pull[group, columns][:, :, None])[:, :, 0]
        filled[rows[group], columns] = free[group, columns] - shift
    return filled
