"""A vine's edges, and the conditional distributions that pass along them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from copulavar.copulas.pairs.pair import Pair
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats

Given = frozenset[int]


@dataclass(frozen=True)
class Edge:
    """An edge of a vine, which joins `first` and `second` conditional on `given`.

    It lies in tree len(given) + 1.
    """

    first: int
    second: int
    given: Given

    @cached_property
    def with_first(self) -> Given:
        """Return the conditioning set with the first variable added."""
        return self.given | {self.first}

    @cached_property
    def with_second(self) -> Given:
        """Return the conditioning set with the second variable added."""
        return self.given | {self.second}


class Conditionals:
    """The conditional distributions F(variable | given) at each row, computed on demand."""

    def __init__(self, u: Floats | None = None) -> None:
        self.known: dict[tuple[int, Given], Uniforms] = {}
        self._makers: dict[tuple[int, Given], tuple[Edge, Pair]] = {}
        for variable, column in enumerate(() if u is None else u.T):
            self.known[variable, frozenset()] = Uniforms(column)

    def add(self, edge: Edge, pair: Pair) -> None:
        """Record an edge's pair copula, whose h-functions give two more conditionals."""
        self._makers[edge.first, edge.with_second] = edge, pair
        self._makers[edge.second, edge.with_first] = edge, pair

    def get(self, variable: int, given: Given) -> Uniforms:
        """Return F(variable | given), computing it from the lower trees if it is not yet known."""
        if (variable, given) not in self.known:
            edge, pair = self._makers[variable, given]
            first, second = self.inputs(edge)
            self.known[variable, given] = (
                pair.h(first, second) if variable == edge.first else pair.swapped.h(second, first)
            )
        return self.known[variable, given]

    def inputs(self, edge: Edge) -> tuple[Uniforms, Uniforms]:
        """Return the two conditionals that are the arguments of an edge's pair copula."""
        return self.get(edge.first, edge.given), self.get(edge.second, edge.given)


@lru_cache(maxsize=16)
def sampling_order(
    edges: Sequence[Edge], dim: int, early: Given = frozenset()
) -> list[tuple[int, list[int]]]:
    """Return the variables in the order in which they are drawn.

    Each comes with the numbers of the edges, lowest tree first, that tie it to earlier ones.

    A variable can come last if it is a leaf of every tree, so the order is found by peeling such
    variables off, leaving those in `early` for as long as the structure allows. Of two leaves, one
    goes first whose driver a later variable is conditioned on, which saves working that out.
    """
    depth = max((len(edge.given) + 1 for edge in edges), default=0)
    touching: list[list[int]] = [[] for _ in range(dim)]
    for number, edge in enumerate(edges):
        touching[edge.first].append(number)
        touching[edge.second].append(number)
    conditioning = Counter(variable for edge in edges for variable in edge.given)
    left, order = set(range(dim)), []
    wanted: set[tuple[int, Given]] = set()

    def is_wanted(variable: int) -> bool:
        tops = (edges[number] for number in touching[variable][-1:])
        return any((variable, (e.with_first | e.with_second) - {variable}) in wanted for e in tops)

    while left:
        trees = min(depth, len(left) - 1)
        leaves = [v for v in left if not conditioning[v] and len(touching[v]) == trees]
        variable = max(leaves, key=lambda v: (v not in early, is_wanted(v), v))
        chain = touching[variable][:]
        for number in chain:
            touching[edges[number].first].remove(number)
            touching[edges[number].second].remove(number)
            conditioning.subtract(edges[number].given)
            other = edges[number].first + edges[number].second - variable
            wanted.add((other, edges[number].given))
        left.remove(variable)
        order.append((variable, chain))
    return order[::-1]


@lru_cache(maxsize=16)
def spent_after(
    edges: Sequence[Edge], dim: int, early: Given = frozenset()
) -> list[list[tuple[int, Given]]]:
    """Return, for each step of `sampling_order`, the conditionals that no later step needs.

    Letting them go keeps a large vine's draws within the processor's cache.
    """
    makers = {(e.first, e.with_second): e for e in edges}
    makers |= {(e.second, e.with_first): e for e in edges}
    known: set[tuple[int, Given]] = set()
    last_use: dict[tuple[int, Given], int] = {}

    def ask(variable: int, given: Given) -> None:
        last_use[key := (variable, given)] = step
        if key not in known and given:
            known.add(key)
            for end in (makers[key].first, makers[key].second):
                ask(end, makers[key].given)

    for step, (variable, chain) in enumerate(sampling_order(edges, dim, early)):
        last_use[variable, frozenset()] = step
        for edge in (edges[number] for number in chain):
            other = edge.second if variable == edge.first else edge.first
            ask(other, edge.given)
            if variable in early:
                ask(variable, edge.given)
            else:
                known.add(made := (variable, edge.given | {other}))
                last_use[made] = step
    spent: list[list[tuple[int, Given]]] = [[] for _ in range(dim)]
    for key, last in last_use.items():
        spent[last].append(key)
    return spent
