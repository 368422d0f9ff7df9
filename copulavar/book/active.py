"""A book less its benchmark."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book, ExpiryBucket
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ActiveBook:
    """Implements Book: long `book`, and short `share` of its base in `benchmark`."""

    book: Book
    benchmark: Book
    share: float = 1.0
    notices: tuple[Notice, ...] = ()

    @cached_property
    def columns(self) -> tuple[int, ...]:
        return tuple(sorted({*self.book.columns, *self.benchmark.columns}))

    @property
    def exposed(self) -> tuple[int, ...]:
        return tuple(sorted({*self.book.exposed, *self.benchmark.exposed}))

    @property
    def ids(self) -> tuple[str, ...]:
        return self.book.ids + self.benchmark.ids

    @property
    def base(self) -> float:
        return self.book.base

    @property
    def base_kind(self) -> str:
        return self.book.base_kind

    @property
    def weights(self) -> Floats:
        return np.append(self.book.weights, -self.share * self.benchmark.weights)

    @property
    def aggregate(self) -> str:
        return self.book.aggregate

    @property
    def nonlinear(self) -> bool:
        return self.book.nonlinear

    @cached_property
    def _sides(self) -> list[tuple[Book, Ints, float]]:
        """Each with its columns' places and its multiple."""
        columns = np.array(self.columns)
        pairs = (self.book, 1.0), (self.benchmark, -self.share)
        return [(side, columns.searchsorted(side.columns), times) for side, times in pairs]

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        first, second = (times * s.returns(moves[:, at], days) for s, at, times in self._sides)
        return first + second

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        for side, places, times in self._sides:
            yield from (times * chunk for chunk in side.parts(moves[:, places], days))

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        """Weights never expire, so the whole benchmark is in the last."""
        return [
            ExpiryBucket(
                replace(self, book=part, share=self.share * (step == len(days))), step, passed
            )
            for part, step, passed in self.book.expiry_buckets(days)
        ]

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        found = np.zeros((2, len(steps)))
        for side, places, times in self._sides:
            found[:, places] += times * np.array(side.sensitivities(steps[places], days))
        return found[0], found[1]

    def table(self) -> pd.DataFrame:
        short = self.benchmark.table()
        short[["value", "exposure", "local_value"]] *= -self.share * self.base / self.benchmark.base
        return pd.concat([self.book.table(), short], ignore_index=True)
