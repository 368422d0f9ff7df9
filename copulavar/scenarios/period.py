"""The period over which a book is held, and the book's revaluation at its end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book, ExpiryBucket, period_returns
from copulavar.numerics.arrays import Floats

Moves = Callable[[int], Floats]
"""Gives the factors' moves (scenarios, factors) over a number of the period's first days."""


@dataclass(frozen=True, eq=False)
class HoldingPeriod:
    """The trading days after a cutoff, and the factors that move over them.

    `columns` are the factors' numbers in the data. `days` are the calendar days from the cutoff
    to each of the period's closes.
    """

    columns: tuple[int, ...]
    days: Floats

    @property
    def horizon(self) -> int:
        """Return the number of trading days."""
        return len(self.days)

    @cached_property
    def _place_of(self) -> dict[int, int]:
        return {column: place for place, column in enumerate(self.columns)}

    def places(self, book: Book) -> list[int] | slice:
        """Return where a book's factors stand among the period's."""
        if book.columns == self.columns:
            return slice(None)
        return [self._place_of[column] for column in book.columns]

    def expiry_buckets(self, book: Book) -> list[ExpiryBucket]:
        """Split a book by the close at which each position is valued."""
        return book.expiry_buckets(self.days)

    def expiring(self, book: Book) -> list[ExpiryBucket]:
        """Return the buckets that stop moving part of the way through the period."""
        return [bucket for bucket in self.expiry_buckets(book)[:-1] if bucket.step]

    def _of_book(self, book: Book, moves: Moves) -> Moves:
        """Return the moves of a book's own factors, which are zero at step zero."""
        places = self.places(book)

        def own(step: int) -> Floats:
            found = moves(step or self.horizon)[:, places]
            return found if step else np.zeros(found.shape)

        return own

    def stops(self, book: Book) -> frozenset[int]:
        """Return the days of the period on which some of a book is valued."""
        return frozenset(bucket.step for bucket in self.expiry_buckets(book) if bucket.step)

    def revalue(self, book: Book, moves: Moves) -> Floats:
        """Return a book's P&L in each scenario, as a fraction of its base."""
        return period_returns(book, self._of_book(book, moves), self.days)

    def by_position(self, book: Book, moves: Moves) -> Iterator[Floats]:
        """Yield a book's P&L by position, in blocks of shape (scenarios, a few positions)."""
        own = self._of_book(book, moves)
        buckets = [part.parts(own(step), days) for part, step, days in self.expiry_buckets(book)]
        for first, *others in zip(*buckets, strict=True):
            yield sum(others, first)

    def carry(self, book: Book) -> float:
        """Return what a book earns if no factor moves."""
        return float(book.returns(np.zeros((1, len(book.columns))), float(self.days[-1]))[0])

    def sensitivities(self, book: Book, bumps: Floats) -> tuple[Floats, Floats]:
        """Return a book's delta and gamma to each factor, for moves of the size of `bumps`."""
        places = self.places(book)
        delta, gamma = np.zeros((2, len(bumps)))
        delta[places], gamma[places] = book.sensitivities(bumps[places], float(self.days[-1]))
        return delta, gamma * book.nonlinear
