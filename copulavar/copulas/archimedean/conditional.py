"""Exact, equally weighted draws of the other columns when some are fixed.

The terms that `density` sums for the fixed columns are the posterior odds of how many jumps K each
node's frailty made and how many arrivals N they hold. Those counts are drawn from the root down,
then the jumps' total size, and `cascade` carries on from there.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import gammaincinv

from copulavar.copulas.archimedean.cascade import Chance, Level, draw_column
from copulavar.copulas.archimedean.density import (
    INDEPENDENCE,
    Message,
    integrate,
    log_overlaps,
    support,
)
from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.logspace import LOG_ZERO
from copulavar.copulas.archimedean.tree import Node
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Ints

_NEAR_INDEPENDENCE = 1e-12


def _pick(log_odds: Floats, cases: Ints, uniform: Floats) -> Ints:
    """Draw a column of `log_odds` for each draw, with the odds in the row that its case names."""
    picked = np.empty_like(cases)
    for case in np.unique(cases):
        rows = cases == case
        cumulative = np.exp(log_odds[case] - log_odds[case].max()).cumsum()
        picked[rows] = np.searchsorted(cumulative, uniform[rows] * cumulative[-1])
    return picked


def _split(
    left: Floats, right: Floats, degree: Ints, discrete: bool, uniform: Floats
) -> tuple[Ints, Ints]:
    """Draw the degrees of the two terms whose product gave each `degree`."""
    i, j = (grid.ravel() for grid in np.meshgrid(support(left), support(right)))
    shared = i + j - np.arange(degree.max() + 1)[:, None]
    possible = (shared >= 0) & (shared <= (np.minimum(i, j) if discrete else 0))
    odds = left[0, i] + right[0, j] + log_overlaps(i, j, np.where(possible, shared, 0))
    picked = _pick(np.where(possible, odds, -np.inf), degree, uniform)
    return i[picked], j[picked]


def _reveal(
    level: Level,
    message: Message,
    jumps: Ints,
    z: Mapping[int, Floats],
    uniforms: Iterator[Floats],
    rng: np.random.Generator,
) -> None:
    """Draw what the fixed columns reveal of the frailties at and below a node with K `jumps`."""
    polynomial = message.products[-1][0]
    weights = polynomial + np.arange(len(polynomial)) * message.log_scale
    hits = _pick(weights + message.stirling.T, jumps, next(uniforms))
    gamma = gammaincinv(np.maximum(hits - level.alpha * jumps, 1e-12), next(uniforms))

    degree = hits
    for (position, child), before in reversed(
        list(zip(message.children.items(), message.products, strict=False))
    ):
        discrete = level.generator.discrete
        degree, child_jumps = _split(before, child.polynomial, degree, discrete, next(uniforms))
        _reveal(level.children[position], child, child_jumps, z, uniforms, rng)
    level.log_span = np.repeat(-message.log_scale, len(hits))
    level.log_part = np.repeat(level.parent.log_span(message.z), len(hits))
    level.known, level.waiting = True, sum(column not in z for column in level.node.leaves)
    level.jumps += jumps
    with np.errstate(divide="ignore"):
        level.grow(np.arange(len(hits)), hits, np.maximum(np.log(gamma), LOG_ZERO), rng)


def draw_given(
    root: Node, family: type[Generator], fixed: Mapping[int, float], n: int, seed: int
) -> Floats:
    """Return conditional draws of −log u (n, dim).

    `fixed` maps at least one column to its −log u.
    """
    z = {column: np.array([value]) for column, value in fixed.items()}
    touched = sum(any(column in z for column in node.leaves) for node, _ in root.walk())
    dim = len(root.leaves)
    uniforms = iter(sobol.uniforms(n, 3 * touched + dim - len(z), seed).T)
    rng = np.random.default_rng(seed)

    message = integrate(root, family, z)
    # A continuous root can still gain jumps, from a parent that is all but independence.
    outer = family(max(family.independent, _NEAR_INDEPENDENCE))
    top = Level(root, family, INDEPENDENCE if family.discrete else outer, n)
    above = [] if family.discrete else [Level(Node(outer.theta), family, outer, n)]
    jumps = _pick(message.polynomial, np.zeros(n, np.int64), next(uniforms))
    _reveal(top, message, jumps, z, uniforms, rng)

    for level in above:
        level.log_frailty, level.log_span = np.full(n, -np.log(outer.theta)), top.log_part
        level.known, level.waiting = True, top.waiting

    draws, chance = np.empty((dim, n)), Chance(iter(()), iter(()), rng)
    for path in top.paths():
        for column in path[-1].node.columns:
            draws[column] = (
                z[column] if column in z else draw_column(above + path, next(uniforms), chance)
            )
    return draws.T
