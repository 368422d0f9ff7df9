"""A day's book: what turns the factors' moves into profit and loss."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

TABLE_COLUMNS = ("id", "type", "currency", "quantity", "price", "value", "exposure", "local_value")
# Scenarios times positions in one array: 4 MB.
_CHUNK_CELLS = 2**19


class Book(Protocol):
    @property
    def columns(self) -> tuple[int, ...]:
        """The factors whose moves it takes, ascending."""

    @property
    def exposed(self) -> tuple[int, ...]:
        """Those of them that it depends on today."""

    @property
    def ids(self) -> tuple[str, ...]: ...

    @property
    def base(self) -> float:
        """The money that returns are fractions of."""

    @property
    def base_kind(self) -> str:
        """value, net, gross or unit."""

    @property
    def weights(self) -> Floats:
        """Each position's signed exposure over the base."""

    @property
    def aggregate(self) -> str:
        """simple, or log where the weights multiply log returns."""

    @property
    def nonlinear(self) -> bool:
        """Whether it holds a live option, so that losses may lie in opposite directions."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Return any signs that the book is not what its owner meant."""

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        """P&L over the base (n,), after `moves` (n, columns) and that many calendar days."""

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        """The returns by position, in order, a few positions (n, k) at a time."""

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        """Over a period whose closes are `days` away: the parts that are valued at each.

        An option that expires on the way pays on the price then. The last leg has the rest.
        """

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        """By column, the return for each unit of a move of `steps`: that which changes sign with
        the move, and that which does not."""

    def table(self) -> pd.DataFrame:
        """A row for each position: TABLE_COLUMNS, then the tags."""


class ExpiryBucket(NamedTuple):
    """A part of a book, with the whole's columns, positions and base. `step` counts from 1."""

    book: Book
    step: int
    days: float


def period_returns(book: Book, moves: Callable[[int], Floats], days: Floats) -> Floats:
    """`moves` gives those (n, columns) over a number of the period's first steps."""
    first, *others = (
        bucket.book.returns(moves(bucket.step), bucket.days) for bucket in book.expiry_buckets(days)
    )
    return sum(others, first)


class Holdings(Protocol):
    """What is held, whatever the day."""

    @property
    def columns(self) -> tuple[int, ...]:
        """Every factor that it can depend on, ascending."""

    def digest_at(self, day: np.datetime64, levels: Floats) -> bytes:
        """Changes with whatever affects that day's returns."""

    def at(self, day: np.datetime64, levels: Floats) -> Book:
        """At that close, given every factor's level."""


def chunks(positions: int, scenarios: int) -> Iterator[slice]:
    """Runs of positions short enough to bound memory."""
    size = max(1, _CHUNK_CELLS // max(scenarios, 1))
    return (slice(start, min(start + size, positions)) for start in range(0, positions, size))
