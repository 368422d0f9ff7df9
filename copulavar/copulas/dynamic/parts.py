"""What moves in each kind of copula: a vine's first tree, a factor's links, or Archimedean nodes.

Shifts are arrays whose last axis runs over the moving parameters.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from copulavar.copulas.archimedean.nested import Nested
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.dynamic.recursion import Terms
from copulavar.copulas.dynamic.strength import Strength
from copulavar.copulas.factor.block import LinkBlock
from copulavar.copulas.factor.integral import Integral
from copulavar.copulas.factor.model import FactorCopula
from copulavar.copulas.factor.rules import ROUGH, QuadratureGrid
from copulavar.copulas.hac.grouping import joined_pairs
from copulavar.copulas.pairs.pair import FAMILIES, Pair
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Copula
from copulavar.copulas.vine.model import Vine
from copulavar.numerics.arrays import Floats

Static = TypeVar("Static", Vine, FactorCopula, Nested)
# Densities computed at once: few enough to stay in the processor's cache.
_BLOCK = 30_000


class Parts(ABC, Generic[Static]):
    """The moving parameters of a static copula."""

    # False where `terms` are those of a composite likelihood, whose curvature gives no errors.
    is_exact = True

    def __init__(self, copula: Static) -> None:
        self.copula: Static = copula

    @abstractmethod
    def _strengths(self) -> list[Strength]:
        """Return the pair family and parameters of each moving part."""

    @abstractmethod
    def shifted(self, shifts: Floats) -> Copula:
        """Return the static copula after these shifts."""

    @abstractmethod
    def terms(self, u: Floats, shifts: Floats) -> Terms:
        """Return what the rows' log densities have of the moving parts, at each row of `shifts`."""

    @cached_property
    def strengths(self) -> list[Strength]:
        """Return the pair family and parameters of each moving part."""
        return self._strengths()

    @property
    def room(self) -> Floats:
        """Return the lowest and highest shifts, as (2, parameters)."""
        return np.array([strength.room for strength in self.strengths]).T

    def with_long_run(self, u: Floats) -> Copula:
        """Return the copula with the moving parameters' long-run values estimated again."""
        return self.copula.refit(u)  # type: ignore[attr-defined]

    def with_the_rest(self, u: Floats, path: Floats) -> Copula:
        """Return the copula with its other parameters estimated, given each row's shifts."""
        return self.copula  # type: ignore[return-value]

    def logpdf(self, u: Floats, path: Floats) -> Floats:
        """Return each row's log density under its own shifts."""
        rows = [self.shifted(x).logpdf(row[None]) for row, x in zip(u, path, strict=True)]
        return np.concatenate([row for row in rows if row is not None])


class FirstTree(Parts[Vine]):
    """The pair copulas of a vine's first tree. Those of the higher trees are constant."""

    def _strengths(self) -> list[Strength]:
        pairs = self.copula.pairs[: self.copula.dim - 1]
        families = [FAMILIES[pair.family] for pair in pairs]
        return [
            Strength(pair.family, pair.parameters, family.lower, family.upper)
            for pair, family in zip(pairs, families, strict=True)
        ]

    def _pairs(self, shifts: Floats) -> list[Pair]:
        return [
            Pair(pair.family, pair.rotation, strength.shifted(shift))
            for pair, strength, shift in zip(
                self.copula.pairs, self.strengths, shifts, strict=False
            )
        ]

    def shifted(self, shifts: Floats) -> Vine:
        """Return the vine after these shifts. With a row for each day, it cannot be drawn from."""
        first = self._pairs(shifts.T)
        return replace(self.copula, pairs=(*first, *self.copula.pairs[len(first) :]))

    def terms(self, u: Floats, shifts: Floats) -> Terms:
        """Return the log density of each pair of the first tree."""
        columns = [Uniforms(column) for column in u.T]
        values = np.empty((*shifts.shape, len(u)))
        for k, pair in enumerate(self._pairs(shifts.T[:, :, None])):
            edge = self.copula.edges[k]
            values[:, k] = pair.logpdf(columns[edge.first], columns[edge.second])
        return Terms.plain(values)

    def with_long_run(self, u: Floats) -> Vine:
        """Return the vine with its first tree estimated again."""
        return self.copula.refit(u, range(len(self.strengths)))

    def with_the_rest(self, u: Floats, path: Floats) -> Vine:
        """Return the vine with its higher trees fitted to what the moving first tree leaves."""
        count, pairs = len(self.strengths), self.copula.pairs
        higher = self.shifted(path).refit(u, range(count, len(pairs))).pairs[count:]
        return replace(self.copula, pairs=(*pairs[:count], *higher))

    def logpdf(self, u: Floats, path: Floats) -> Floats:
        """Return each row's log density under its own shifts."""
        return self.shifted(path).logpdf(u)


class FirstFactor(Parts[FactorCopula]):
    """The links to the first factor. Those to a second are constant."""

    def _strengths(self) -> list[Strength]:
        links = self.copula.links
        lower, upper = zip(*((scale.lower, scale.upper) for scale in links.scales), strict=True)
        return [
            Strength(links.family.name, own, lower, upper) for own in links.values[0].T.tolist()
        ]

    def shifted(self, shifts: Floats) -> FactorCopula:
        """Return the factor copula after these shifts."""
        values = self.copula.links.values.copy()
        moved = [each.shifted(x) for each, x in zip(self.strengths, shifts.tolist(), strict=True)]
        values[0] = np.array(moved).T
        return FactorCopula(replace(self.copula.links, values=values))

    def terms(self, u: Floats, shifts: Floats) -> Terms:
        """Return each column's log density given the factors, on nodes that suit each row."""
        links = self.copula.links
        rule = replace(ROUGH[links.factors], halvings=0)
        placement = Integral(links, u, rule).placement
        moved = [self.shifted(each).links for each in shifts]
        nodes = len(rule.nodes(0)[0]) ** links.factors
        values, log_weights = np.empty((*shifts.shape, nodes, len(u))), np.empty((nodes, len(u)))
        size = max(_BLOCK // (nodes * links.dim), 1)
        for start in range(0, len(u), size):
            rows = slice(start, start + size)
            grid = QuadratureGrid(rule, placement[np.arange(len(u))[rows]])
            block = LinkBlock(links, u[rows].T, grid.scores)
            log_weights[:, rows] = grid.log_weights.reshape(nodes, -1)
            for out, each in zip(values, moved, strict=True):
                out[:, :, rows] = block.log_links(each)
        return Terms(values, log_weights)


class Nodes(Parts[Nested]):
    """Each node's θ in an Archimedean copula, parents first.

    A flat copula has its exact density. A nested one's does not split by node, so a node has the
    mean log density of the pairs that meet there, each of which has the node's pair copula.
    """

    def __init__(self, copula: Nested) -> None:
        super().__init__(copula)
        self.is_exact = not copula.root.children

    def _strengths(self) -> list[Strength]:
        lower, upper = self.copula.generator.bounds
        nodes = [node for node, _ in self.copula.root.walk()]
        return [Strength(self.copula.family, [node.theta], [lower], [upper]) for node in nodes]

    def shifted(self, shifts: Floats) -> Copula:
        """Return the copula after these shifts, with no node weaker than its parent."""
        each = zip(self.strengths, shifts.tolist(), strict=True)
        thetas = (float(strength.shifted(shift)[0]) for strength, shift in each)

        def rebuilt(node: Node, floor: float) -> Node:
            theta = max(next(thetas), floor)
            return Node(theta, node.columns, tuple(rebuilt(c, theta) for c in node.children))

        return replace(self.copula, root=rebuilt(self.copula.root, 0.0))  # type: ignore[return-value]

    def terms(self, u: Floats, shifts: Floats) -> Terms:
        """Return the flat copula's log density, or the mean of each node's pairs'."""
        if self.is_exact:
            return Terms.plain(np.array([[self.shifted(each).logpdf(u)] for each in shifts]))
        family = FAMILIES[self.copula.family]
        columns = [Uniforms(1 - column if self.copula.survival else column) for column in u.T]
        values = np.zeros((*shifts.shape, len(u)))
        for k, (node, _) in enumerate(self.copula.root.walk()):
            # Beyond the pair family's own bound its density would overflow.
            thetas = np.minimum(self.strengths[k].shifted(shifts[:, k, None])[0], family.upper[0])
            pairs = joined_pairs(node)
            for first, second in pairs:
                values[:, k] += family.logpdf(columns[first], columns[second], thetas)
            values[:, k] /= len(pairs)
        return Terms.plain(values)


def parts_of(copula: Copula) -> Parts:
    """Return the moving parameters of a vine, a factor copula or an Archimedean one."""
    if isinstance(copula, Vine):
        return FirstTree(copula)
    if isinstance(copula, FactorCopula):
        return FirstFactor(copula)
    assert isinstance(copula, Nested)
    return Nodes(copula)
