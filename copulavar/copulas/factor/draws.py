"""Draws from a factor copula, free or with some columns fixed."""

from collections.abc import Mapping

import numpy as np

from copulavar.copulas.factor.links import Links
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Ints

_REACH = 6.4
_CELLS = {1: 4096, 2: 320}


def draw(links: Links, factors: list[Uniforms], own: Floats, columns: list[int]) -> Floats:
    """Return draws (n, columns) of these columns, given the factors and a uniform for each."""
    draws = np.empty(own.shape[::-1])
    for out, uniform, column in zip(draws, own.T, columns, strict=True):
        w = Uniforms(uniform)
        for factor in reversed(range(links.factors)):
            w = links.pair(factor, column).inverse_h(w, factors[factor])
        out[:] = w.value
    return draws.T


def _log_posterior(links: Links, given: Mapping[int, float], scores: list[Floats]) -> Floats:
    """Return the log posterior density of the factors' normal scores, up to a constant."""
    factors = [Uniforms(score=z) for z in scores]
    total = -0.5 * np.sum(np.broadcast_arrays(*(z * z for z in scores)), axis=0)
    for column, value in given.items():
        w = Uniforms(np.array([value], dtype=float))
        for factor, v in enumerate(factors):
            total += links.pair(factor, column).logpdf(w, v)
            w = links.pair(factor, column).h(w, v)
    return total


def _invert(masses: Floats, rows: Ints, uniform: Floats) -> tuple[Ints, Floats]:
    """Draw a cell from each draw's row of `masses`, and the position within it, by inversion."""
    edges = np.c_[np.zeros(len(masses)), masses.cumsum(axis=1)]
    edges /= edges[:, -1:]
    # Adding the row number lays all the distribution functions end to end, for one search.
    stacked = edges[:, :-1] + np.arange(len(masses))[:, None]
    cell = np.searchsorted(stacked.ravel(), rows + uniform, "right") - 1 - rows * masses.shape[1]
    low, high = edges[rows, cell], edges[rows, cell + 1]
    return cell, np.clip((uniform - low) / np.maximum(high - low, 1e-300), 0.0, 1.0)


def draw_given(
    links: Links, given: Mapping[int, float], n: int, seed: int
) -> tuple[Floats, Floats]:
    """Return draws (n, dim) with the `given` columns fixed, and weights that sum to one.

    The factors come from their posterior, taken as flat within small cells; the weights undo that.
    """
    free = [column for column in range(links.dim) if column not in given]
    drivers = sobol.uniforms(n, links.factors + len(free), seed)
    cells = _CELLS[links.factors]
    width = 2 * _REACH / cells
    middles = (np.arange(cells) + 0.5) * width - _REACH
    table = _log_posterior(links, given, list(np.ix_(*[middles] * links.factors))).reshape(
        cells, -1
    )
    table = np.maximum(table - table.max(), -200.0)
    masses = np.exp(table)

    first, within = _invert(masses.sum(axis=1)[None], np.zeros(n, np.int64), drivers[:, 0])
    scores, second = [(first + within) * width - _REACH], np.zeros(n, np.int64)
    if links.factors == 2:
        second, within = _invert(masses, first, drivers[:, 1])
        scores.append((second + within) * width - _REACH)
    log_weights = _log_posterior(links, given, scores) - table[first, second]
    weights = np.exp(log_weights - log_weights.max())

    draws = np.empty((n, links.dim))
    draws[:, list(given)] = list(given.values())
    factors = [Uniforms(score=z) for z in scores]
    draws[:, free] = draw(links, factors, drivers[:, links.factors :], free)
    return draws, weights / weights.sum()
