"""A day's book: what turns the factors' moves into profit and loss."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

TABLE_COLUMNS = (
    "id",
    "type",
    "currency",
    "quantity",
    "price",
    "value",
    "exposure",
    "local_value",
    "stated_value",
)
# Scenarios times positions in one array: 4 MB.
_CHUNK_CELLS = 2**19


class Book(Protocol):
    """What is held at one close, as a function from factor moves to returns."""

    @property
    def columns(self) -> tuple[int, ...]:
        """Return the columns of the factors whose moves it takes, ascending."""

    @property
    def exposed(self) -> tuple[int, ...]:
        """Return those of `columns` that it depends on today."""

    @property
    def ids(self) -> tuple[str, ...]:
        """Return the positions' ids, in order."""

    @property
    def base(self) -> float:
        """Return the amount of money that returns are fractions of."""

    @property
    def base_kind(self) -> str:
        """Return what the base is: value, net, gross or unit."""

    @property
    def weights(self) -> Floats:
        """Return each position's signed exposure over the base."""

    @property
    def underlyings(self) -> tuple[int | None, ...]:
        """Return the column that each position is exposed to; None for cash at home.

        A bond's is its curve's first tenor, and foreign cash's its exchange rate.
        """

    @property
    def aggregate(self) -> str:
        """Return "simple", or "log" where the weights multiply log returns."""

    @property
    def nonlinear(self) -> bool:
        """Return whether it holds a live option, so that losses may lie in opposite directions."""

    @property
    def option_share(self) -> float:
        """Return the share of gross exposure, cash at home aside, that is through options."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Return any signs that the book is not what its owner meant."""

    def fixed_inputs(self, kind: str) -> tuple[str, ...]:
        """Return the positions whose volatility, spread or rate is not a factor of that `kind`."""

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        """Return P&L over the base (n,), after `moves` (n, columns) and `days` calendar days."""

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        """Yield the returns by position, in order, in blocks of shape (n, a few positions)."""

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        """Split the book by the close at which each position is valued within a period.

        The period's closes are `days` calendar days away. An option that expires on the way pays on
        the price then. The last bucket has the rest.
        """

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        """Return each column's delta and gamma terms, as returns per unit of a move of `steps`.

        The delta term changes sign with the move. The gamma term does not, and is about half the
        second derivative times the step.
        """

    def table(self) -> pd.DataFrame:
        """Return a row for each position: TABLE_COLUMNS, then the tags."""


class ExpiryBucket(NamedTuple):
    """The positions that are valued on the moves up to one step of a period.

    `book` keeps the whole book's columns, positions and base. `step` counts the closes that have
    passed, and `days` the calendar time that has passed at the valuation.
    """

    book: Book
    step: int
    days: float


def period_returns(book: Book, moves: Callable[[int], Floats], days: Floats) -> Floats:
    """Return the book's returns (n,) over a period, summed over its expiry buckets.

    `moves(k)` gives the moves (n, columns) over the period's first k steps.
    """
    first, *others = (
        bucket.book.returns(moves(bucket.step), bucket.days) for bucket in book.expiry_buckets(days)
    )
    return sum(others, first)


class Holdings(Protocol):
    """What is held, whatever the day."""

    @property
    def columns(self) -> tuple[int, ...]:
        """Return the columns of every factor that it can depend on, ascending."""

    def digest_at(self, day: np.datetime64, levels: Floats) -> bytes:
        """Return bytes that change with whatever affects that day's returns."""

    def at(self, day: np.datetime64, levels: Floats) -> Book:
        """Return the book at that close, given every factor's level."""


def chunks(positions: int, scenarios: int) -> Iterator[slice]:
    """Split the positions into slices short enough to bound memory."""
    size = max(1, _CHUNK_CELLS // max(scenarios, 1))
    return (slice(start, min(start + size, positions)) for start in range(0, positions, size))
