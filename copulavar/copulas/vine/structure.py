"""Choosing a vine's next tree by Kendall's tau."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise

import numpy as np

from copulavar.copulas.pairs.estimation import kendall_tau
from copulavar.copulas.vine.edges import Conditionals, Edge, Given
from copulavar.numerics.arrays import Floats

Groups = dict[Given, list[int]]
"""For each conditioning set, the variables that the next tree may join given it."""

TreeRule = Callable[[Groups, Conditionals], list[Edge]]


def groups_after(tree: Sequence[Edge]) -> Groups:
    """Return the variables that the tree after this one may join, by conditioning set.

    This is the proximity condition: two edges may be joined only if they share a node.
    """
    groups = defaultdict(list)
    for edge in tree:
        groups[edge.with_first].append(edge.second)
        groups[edge.with_second].append(edge.first)
    return {given: sorted(variables) for given, variables in groups.items() if len(variables) > 1}


def _strengths(given: Given, variables: list[int], values: Conditionals) -> Floats:
    columns = [values.get(variable, given) for variable in variables]
    strength = np.zeros((len(columns), len(columns)))
    for i, j in combinations(range(len(columns)), 2):
        strength[i, j] = strength[j, i] = abs(kendall_tau(columns[i], columns[j]))
    return strength


def star(groups: Groups, values: Conditionals) -> list[Edge]:
    """Return a C-vine's next tree, whose root has the largest sum of |tau|.

    The rule is that of Czado, Schepsmeier and Min (2012).
    """
    ((given, variables),) = groups.items()
    root = variables[int(_strengths(given, variables, values).sum(axis=0).argmax())]
    return [Edge(variable, root, given) for variable in variables if variable != root]


def path(groups: Groups, values: Conditionals) -> list[Edge]:
    """Return a D-vine's next tree.

    The first is a path with a large sum of |tau|, and fixes the rest.
    """
    edges = []
    for given, variables in groups.items():
        if len(variables) > 2:
            variables = [variables[i] for i in strongest_path(_strengths(given, variables, values))]
        edges += [Edge(a, b, given) for a, b in pairwise(variables)]
    return edges


def spanning_tree(groups: Groups, values: Conditionals) -> list[Edge]:
    """Return an R-vine's next tree, the spanning tree with the largest sum of |tau|.

    The rule is that of Dissmann, Brechmann, Czado and Kurowicka (2013).
    """
    from scipy.cluster.hierarchy import DisjointSet

    candidates = []
    for given, variables in groups.items():
        strength = _strengths(given, variables, values)
        for (i, a), (j, b) in combinations(enumerate(variables), 2):
            candidates.append((strength[i, j], Edge(a, b, given)))
    nodes = DisjointSet(given | {v} for given, variables in groups.items() for v in variables)
    candidates.sort(key=lambda candidate: -candidate[0])
    return [edge for _, edge in candidates if nodes.merge(edge.with_first, edge.with_second)]


def in_order(kind: str, order: Sequence[int]) -> TreeRule:
    """Return the rule of a C-vine with these roots, or of a D-vine whose path starts so.

    Variables that `order` leaves out come after it, by Kendall's tau.
    """

    def roots(groups: Groups, values: Conditionals) -> list[Edge]:
        ((given, variables),) = groups.items()
        if len(given) >= len(order):
            return star(groups, values)
        root = order[len(given)]
        return [Edge(variable, root, given) for variable in variables if variable != root]

    def along(groups: Groups, values: Conditionals) -> list[Edge]:
        if frozenset() not in groups:
            return path(groups, values)
        variables, line = groups[frozenset()], list(order)
        if len(line) < len(variables):
            strength = _strengths(frozenset(), variables, values)
            while rest := [variable for variable in variables if variable not in line]:
                line.append(rest[int(strength[line[-1], rest].argmax())])
        return [Edge(a, b, frozenset()) for a, b in pairwise(line)]

    return roots if kind == "cvine" else along


def strongest_path(strength: Floats) -> list[int]:
    """Return an order of the variables with a large sum of `strength` between neighbours.

    It is the best of the greedy paths from each start, each improved by reversing stretches of it
    (the 2-opt heuristic).
    """
    n = len(strength)
    # A node with no ties closes the path into a tour, so that its ends can move too.
    padded = np.pad(strength, (0, 1))
    best, best_total = [], -1.0
    for start in range(n):
        order = [n, start]
        while len(order) <= n:
            pull = padded[order[-1]].copy()
            pull[order] = -1
            order.append(int(pull.argmax()))
        tour = np.array(order)
        while True:
            after = np.roll(tour, -1)
            links = padded[tour, after]
            rejoined = padded[np.ix_(tour, tour)] + padded[np.ix_(after, after)]
            gain = np.triu(rejoined - links - links[:, None], 2)
            i, j = np.unravel_index(gain.argmax(), gain.shape)
            if gain[i, j] < 1e-12:
                break
            tour[i + 1 : j + 1] = tour[j:i:-1].copy()
        if links.sum() > best_total + 1e-12:
            best, best_total = tour[1:].tolist(), links.sum()
    return best


RULES: dict[str, TreeRule] = {"cvine": star, "dvine": path, "rvine": spanning_tree}
