"""A hierarchy and its parameters from a matrix of Kendall's taus (Górecki, Hofert and Holeňa)."""

from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage

from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.tree import Node
from copulavar.numerics.arrays import Floats


def group(tau: Floats) -> Node:
    """Return the hierarchy that average linkage finds in a matrix of Kendall's taus.

    The two groups with the highest mean tau are joined until one is left. Every θ is left at zero.
    """
    dim = len(tau)
    nodes: list[Node] = []
    for merge in linkage(np.maximum(1 - tau[np.triu_indices(dim, 1)], 0.0), "average"):
        parts = sorted(int(part) for part in merge[:2])
        columns = tuple(part for part in parts if part < dim)
        nodes.append(Node(0.0, columns, tuple(nodes[part - dim] for part in parts if part >= dim)))
    return nodes[-1]


def given_hierarchy(groups: tuple[Any, ...], dim: int) -> Node:
    """Return the hierarchy of nested groups of columns. Every θ is left at zero.

    Columns that it leaves out join it at a new root.
    """

    def node_of(parts: tuple[Any, ...]) -> Node:
        columns = tuple(sorted(part for part in parts if not isinstance(part, tuple)))
        return Node(0.0, columns, tuple(node_of(p) for p in parts if isinstance(p, tuple)))

    root = node_of(groups)
    others = tuple(column for column in range(dim) if column not in root.leaves)
    return Node(0.0, others, (root,)) if others else root


def joined_pairs(node: Node) -> list[tuple[int, int]]:
    """Return the pairs of columns that first meet at this node."""
    branches = [(column,) for column in node.columns] + [child.leaves for child in node.children]
    return [pair for left, right in combinations(branches, 2) for pair in product(left, right)]


@dataclass
class _Pool:
    """Neighbouring nodes that share one mean tau, and the pools directly below them."""

    nodes: list[Node]
    taus: list[float]
    below: list["_Pool"]

    @property
    def mean(self) -> float:
        """Return the mean tau of the pairs that meet at the pooled nodes."""
        return sum(self.taus) / len(self.taus)


def _pool(node: Node, tau: Floats) -> _Pool:
    """Pool the nodes by isotonic regression on the tree.

    A node absorbs any weaker pool below it, weakest first.
    """
    own = [float(tau[pair]) for pair in joined_pairs(node)]
    pool = _Pool([node], own, [_pool(child, tau) for child in node.children])
    while pool.below:
        weakest, *others = sorted(pool.below, key=lambda each: each.mean)
        if weakest.mean >= pool.mean:
            break
        pool = _Pool(pool.nodes + weakest.nodes, pool.taus + weakest.taus, others + weakest.below)
    return pool


def calibrate(root: Node, family: type[Generator], tau: Floats) -> Node:
    """Return the tree with each θ from its node's mean tau, subject to the nesting condition."""
    thetas: dict[int, float] = {}
    pending = [_pool(root, tau)]
    while pending:
        pool = pending.pop()
        thetas |= dict.fromkeys(map(id, pool.nodes), family.from_tau(pool.mean).theta)
        pending += pool.below

    def rebuild(node: Node, floor: float) -> Node:
        theta = max(thetas[id(node)], floor)  # inverting tau can round the order away
        children = tuple(rebuild(child, theta) for child in node.children)
        return replace(node, theta=theta, children=children)

    return rebuild(root, 0.0)
