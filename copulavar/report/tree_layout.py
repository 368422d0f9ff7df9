"""Where the nodes of a vine's tree and of a nested copula go. Each asset has a row of its own."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Branch:
    """A node of a rooted tree, with its parent and its depth."""

    name: str
    parent: str | None
    depth: int


def outline(edges: Iterable[tuple[str, str]]) -> list[Branch]:
    """List a spanning tree depth first from its centre, which keeps it as shallow as it can be."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)

    def from_root(root: str) -> list[Branch]:
        found, waiting = [], [Branch(root, None, 0)]
        while waiting:
            found.append(node := waiting.pop())
            children = [name for name in neighbours[node.name] if name != node.parent]
            # Leaves come off the stack first, and so stay next to their parent.
            children.sort(key=lambda name: len(neighbours[name]))
            waiting += [Branch(name, node.name, node.depth + 1) for name in reversed(children)]
        return found

    by_degree = sorted(neighbours, key=lambda name: -len(neighbours[name]))
    return min(map(from_root, by_degree), key=lambda rows: max(r.depth for r in rows), default=[])


@dataclass(frozen=True)
class Join:
    """A group's height and row, and the (height, row) of each child; a leaf's height is None."""

    height: float
    row: float
    children: tuple[tuple[float | None, float], ...]


def dendrogram(groups: Sequence[tuple[Sequence[str], float]]) -> tuple[list[str], list[Join]]:
    """Lay out nested groups, given as (members, height); return the leaves by row and the joins."""
    largest_first = sorted(groups, key=lambda group: -len(group[0]))
    sets = [set(members) for members, _ in largest_first]
    leaves: list[str] = []
    joins: list[Join] = []

    def place(index: int) -> tuple[float, float]:
        (members, height), left = largest_first[index], set(sets[index])
        children: list[tuple[float | None, float]] = []
        for inner in range(index + 1, len(sets)):
            if sets[inner] <= left:
                children.append(place(inner))
                left -= sets[inner]
        for name in members:
            if name in left:
                children.append((None, len(leaves)))
                leaves.append(name)
        joins.append(Join(height, (children[0][1] + children[-1][1]) / 2, tuple(children)))
        return height, joins[-1].row

    if groups:
        place(0)
    return leaves, joins
