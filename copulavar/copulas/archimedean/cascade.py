"""Exact draws from a nested copula, one column at a time, with no rejection.

A child's frailty is a sum of jumps whose number grows with its parent's frailty, so drawing it
whole is slow when the parent is near independence. But a column's t is just the first arrival at
rate V, and only the jump that it lands in matters. So jumps are drawn when first landed in. A
column's own uniform sets its arrival, by inversion; it lands in the known frailty of one ancestor,
and every node below that one gains a jump, of size A × Gamma(1 − α), or one plus a Poisson count
with that mean for whole-number frailties. The symbols are those of `density`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from copulavar.copulas.archimedean.arrival import arrive
from copulavar.copulas.archimedean.density import nesting_index
from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.logspace import LOG_ZERO, log_add
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.gamma import log_gamma_quantile
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.elementary import exp, log, log1p
from copulavar.numerics.jit import kernel, nothing, out_vector, real, vector

# Counts above exp(30) are treated as continuous: Poisson noise is then under 4e-7 of them.
_LOG_COUNTABLE = 30.0
# Up to this log A, a jump's count is found by adding up its probabilities.
_LOG_FEW = 3.0
# The most columns whose landing has a driver. Sobol points have only so many coordinates.
_MOST_LANDINGS = 20


@dataclass(frozen=True)
class Chance:
    """The random numbers that a nested draw takes besides the columns' own.

    There are uniforms for each node's first jump and for where columns land, and `rng` for the
    rest. The rest sway a draw least: later jumps, and the landings of a wide tree.
    """

    first_jumps: Iterator[Floats]
    landings: Iterator[Floats]
    rng: np.random.Generator

    def uniform(self, source: Iterator[Floats], n: int) -> Floats:
        """Return a copy of the next n uniforms of `source`, or ones from `rng` if it is spent."""
        found = next(source, None)
        return self.rng.random(n) if found is None else found.copy()


@kernel(nothing(real, vector, vector, vector, out_vector))
def _count(shape: float, odds: Floats, nought: Floats, uniform: Floats, out: Floats) -> None:
    """Fill `out` with negative binomial quantiles. `nought` is the probability of 0."""
    for i in range(len(out)):
        count, mass, left = 0.0, nought[i], uniform[i] - nought[i]
        ratio = odds[i] / (1 + odds[i])
        while left > 0 and mass > 1e-18:
            mass *= ratio * (count + shape) / (count + 1)
            count, left = count + 1, left - mass
        out[i] = count


class Level:
    """What n draws have revealed so far about one node. All arrays are (n,)."""

    def __init__(self, node: Node, family: type[Generator], parent: Generator, n: int) -> None:
        self.node, self.generator, self.parent = node, family(node.theta), parent
        self.alpha = nesting_index(self.generator, parent)
        self.children = [Level(child, family, self.generator, n) for child in node.children]
        self.known = False
        self.waiting = len(node.leaves)  # columns yet to arrive
        self.log_frailty = np.full(n, LOG_ZERO)  # the sum of the jumps drawn
        self.jumps = np.zeros(n)
        self.log_span = self.log_part = np.zeros(n)  # see `arrival`

    def paths(self) -> Iterator[list["Level"]]:
        """Yield the way down from here to each node.

        Children come first, which leaves the least to pseudo-random numbers.
        """
        for child in self.children:
            yield from ([self, *path] for path in child.paths())
        yield [self]

    def grow(
        self, rows: Ints, hits: Ints | int, log_gamma: Floats, rng: np.random.Generator
    ) -> None:
        """Add jumps that hold `hits` arrivals, given the log of their Gamma(N − Kα) variable."""
        size = log_gamma - self.log_span[rows]
        if self.generator.discrete:
            count = hits + rng.poisson(exp(np.minimum(size, _LOG_COUNTABLE)))
            size = np.where(size < _LOG_COUNTABLE, log(count), size)
        self.log_frailty[rows] = log_add(self.log_frailty[rows], size)

    def jump(self, rows: Ints, uniform: Floats, rng: np.random.Generator) -> None:
        """Add one jump to each of these rows, the larger the higher its uniform."""
        shape = max(1 - self.alpha, 1e-12)
        self.jumps[rows] += 1
        if self.generator.discrete:
            is_few = self.log_span[rows] > -_LOG_FEW
            few, odds = rows[is_few], exp(-self.log_span[rows[is_few]])
            count = np.empty(len(few))
            _count(shape, odds, exp(-shape * log1p(odds)), uniform[is_few], count)
            self.log_frailty[few] = log_add(self.log_frailty[few], log1p(count))
            rows, uniform = rows[~is_few], uniform[~is_few]
        self.grow(rows, 1, log_gamma_quantile(uniform, shape), rng)

    def log_unspent(self, log_frailty: Floats) -> Floats:
        """Return the log of the parent's frailty that can still give this node a jump.

        Each unit of a whole-number frailty gives one.
        """
        if not self.generator.discrete:
            return log_frailty
        left = np.rint(exp(np.minimum(log_frailty, _LOG_COUNTABLE))) - self.jumps
        return np.where(log_frailty < _LOG_COUNTABLE, log(np.maximum(left, 0.0)), log_frailty)


def _race(known: list[Level], hazard: Floats, chance: Chance) -> Floats:
    """Return the last level's log wait for one more arrival, and record that in every level."""
    n, last = len(hazard), known[-1]
    rates = np.array(
        [*(b.log_unspent(a.log_frailty) for a, b in pairwise(known)), last.log_frailty]
    )
    spans = np.array([level.log_span for level in known])
    parts = np.array([level.log_part for level in known])
    matters = len(known) > 1 and known[1].waiting
    log_wait, landed = np.empty(n), chance.uniform(chance.landings, n) if matters else np.zeros(n)
    alphas = np.array([level.alpha for level in known])
    arrive(alphas, last.generator.discrete, rates, spans, parts, hazard, log_wait, landed)
    for depth, level in enumerate(known):
        level.log_span, level.log_part = spans[depth], parts[depth]
        if depth and level.waiting:
            rows = np.flatnonzero(landed < depth)
            level.jump(rows, chance.rng.random(len(rows)), chance.rng)
    return log_wait


def draw_column(path: list[Level], uniform: Floats, chance: Chance) -> Floats:
    """Draw −log u of one more column of the path's last node.

    The first node's frailty is all known.
    """
    n, known = len(uniform), [level for level in path if level.known]
    for level in path:
        level.waiting -= 1
    hazard, last = -log(uniform), known[-1] if known else path[0]
    if len(known) > 1 or (known and last.waiting):
        log_wait = _race(known, hazard, chance)
    else:
        log_wait = log(hazard) - last.log_frailty
    z = last.generator.z(log_wait)
    if not last.known or last is not path[-1]:
        # The nodes below hold this column alone.
        log_part = -last.generator.log_scale(log_wait)
        if not last.known:
            last.log_span, last.known = log_part, True
        for level in path[max(len(known), 1) :]:
            level.log_span, level.log_part = level.generator.log_span(z), log_part
            level.jump(np.arange(n), chance.uniform(chance.first_jumps, n), chance.rng)
            level.known, log_part = True, level.log_span
    return z


def inner_drivers(root: Node) -> int:
    """Return how many uniforms `draw_nested` takes besides the columns' own."""
    landings = sum(max(len(child.leaves) - 2, 0) for child in root.children)
    return len(list(root.walk())) - 1 + min(landings, _MOST_LANDINGS)


def draw_nested(
    root: Node, family: type[Generator], log_frailty: Floats, uniforms: Floats, seed: int
) -> Floats:
    """Return draws of −log u (n, dim) from a nested copula, given the root's frailty.

    `uniforms` holds each column's own, and then the `inner_drivers`.
    """
    dim, n = len(root.leaves), len(uniforms)
    own, jumps, landings = np.split(uniforms.T, [dim, dim + len(list(root.walk())) - 1])
    chance = Chance(iter(jumps), iter(landings), np.random.default_rng(seed))
    top = Level(root, family, family(root.theta), n)
    top.log_frailty = log_frailty
    z = np.empty((dim, n))
    for path in top.paths():
        for column in path[-1].node.columns:
            z[column] = draw_column(path, own[column], chance)
    return z.T
