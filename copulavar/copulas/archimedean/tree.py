"""The shape and parameters of a nested Archimedean copula. A flat one is a single node."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from copulavar.numerics.arrays import Json


@dataclass(frozen=True)
class Node:
    """A node of a nested copula, which joins its own columns and its children with one θ.

    Its dependence is no stronger than its children's.
    """

    theta: float
    columns: tuple[int, ...] = ()
    children: tuple["Node", ...] = ()

    def __post_init__(self) -> None:
        if any(child.theta < self.theta for child in self.children):
            raise ValueError("a nested copula needs each child's theta to be at least its parent's")

    @property
    def leaves(self) -> tuple[int, ...]:
        """Return every column at or below this node, ascending."""
        return tuple(sorted(column for node, _ in self.walk() for column in node.columns))

    def walk(self) -> Iterator[tuple["Node", int]]:
        """Yield each node and its depth (1 here), parents first."""
        pending: list[tuple[Node, int]] = [(self, 1)]
        while pending:
            node, depth = pending.pop()
            yield node, depth
            pending += [(child, depth + 1) for child in reversed(node.children)]

    def to_dict(self) -> Json:
        """Return the tree from this node down as JSON values."""
        children = [child.to_dict() for child in self.children]
        return {"theta": self.theta, "columns": list(self.columns), "children": children}

    @classmethod
    def from_dict(cls, data: Json) -> Self:
        """Rebuild a tree from `to_dict`."""
        children = tuple(cls.from_dict(child) for child in data["children"])
        return cls(data["theta"], tuple(data["columns"]), children)
