"""What a model holds as of the close before each row."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from copulavar.book.protocol import Book, Holdings
from copulavar.factors import Factors
from copulavar.market.requirements import FactorRequirements
from copulavar.market.timeline import Timeline
from copulavar.numerics.arrays import Bools, Dates, Ints
from copulavar.rolling.tasks import PositionSnapshot

if TYPE_CHECKING:
    from copulavar.holdings.net_asset_value import NetAssetValue


@dataclass(frozen=True, eq=False)
class BookHistory:
    """A model's holdings as of the close before each row.

    Lists have an entry for each of the timeline's rows. `held` is None where the model chooses.
    `also` are the columns modelled besides the book's. A row that is not `known` takes the next
    that is, so that warm starts can run through it; its forecast is never kept. From `first` on,
    the user has said what is held. `dates` are those of a dated file, and `refusal` says why the
    data cannot value some of its books.
    """

    timeline: Timeline
    held: list[Holdings | None]
    also: list[tuple[int, ...]]
    known: Bools
    first: int = 0
    dates: Dates | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    refusal: str = ""

    @cached_property
    def _next_known(self) -> Ints:
        rows = np.flatnonzero(self.known)
        return rows[rows.searchsorted(np.arange(len(self.known)))]

    def snapshot(self, row: int) -> PositionSnapshot:
        """Return a row's holdings with their date and levels; if unknown, the next known row's."""
        row, timeline = self._next_known[row], self.timeline
        return PositionSnapshot(
            self.held[row], timeline.close_dates[row], timeline.levels[row], self.also[row]
        )

    def at(self, row: int) -> Book | None:
        """Return a row's book valued at its close, or None where the model chooses."""
        return self.snapshot(row).book()

    @cached_property
    def last(self) -> Book | None:
        """Return the book of the next forecast."""
        return self.at(-1)

    @property
    def exposed(self) -> tuple[int, ...]:
        """Return the columns that the next forecast's book depends on."""
        return self.last.exposed if self.last else self.also[-1]

    @cached_property
    def most_columns(self) -> int:
        """Return the largest number of factors that any row models."""
        pairs = set(zip(self.held, self.also, strict=True))
        return max(len({*also, *(held.columns if held else ())}) for held, also in pairs)

    @cached_property
    def identity(self) -> str | None:
        """Return a hash that is the same for the same holdings; None where the model chooses."""
        if not self.last:
            return None
        snapshots = map(self.snapshot, range(len(self.known)))
        return hashlib.sha256(b"".join(snapshot.digest for snapshot in snapshots)).hexdigest()

    def holding(self, changes: Mapping[int, Holdings | None]) -> "BookHistory":
        """Return a copy with other holdings on some rows; None makes a row unknown."""
        held, known = list(self.held), self.known.copy()
        for row, other in changes.items():
            held[row], known[row] = other or held[row], other is not None
        return replace(self, held=held, known=known, first=min(self.first, int(known.argmax())))


class PortfolioSource(Protocol):
    """A portfolio as the config states it."""

    value: "NetAssetValue"

    def requirements(self, factors: Factors) -> FactorRequirements:
        """Return what the portfolio needs of the data. Call this before `books`."""

    def books(self, timeline: Timeline, as_of_dates: Dates, also: Bools) -> BookHistory:
        """Return the holdings on each of the timeline's rows.

        `as_of_dates` are those up to which each row knows the holdings. `also` (rows, factors)
        marks what is modelled besides.
        """


def by_distinct_row(*arrays: np.ndarray) -> tuple[Ints, Ints]:
    """Return the first row of each run of equal ones, and each row's run."""
    starts = np.r_[True, np.any([(a[1:] != a[:-1]).any(axis=1) for a in arrays], axis=0)]
    return np.flatnonzero(starts), np.cumsum(starts) - 1


def columns_by_row(mask: Bools) -> list[tuple[int, ...]]:
    """Return the marked columns of each row of `mask`. A run of equal rows shares a tuple."""
    firsts, runs = by_distinct_row(mask)
    columns = [tuple(np.flatnonzero(mask[row]).tolist()) for row in firsts]
    return [columns[run] for run in runs]
