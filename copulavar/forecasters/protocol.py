"""What the rolling backtest asks of any model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from copulavar.book.protocol import Book, ExpiryBucket, period_returns
from copulavar.copulas.registry import MOST_SERIES
from copulavar.forecasters.curve_shapes import in_shapes
from copulavar.market.backfill import missing_rows
from copulavar.market.history import History, period_moves
from copulavar.market.trading_days import following_dates
from copulavar.numerics.arrays import Dates, Floats, Json
from copulavar.risk.measures import Risk

_BASIS_POINT, _SLIGHT = 1e-4, 0.02


@dataclass(frozen=True)
class Request:
    """What each day's forecast must hold. `calendar` is the rule that made the grid.

    From the cutoff `refined_from` on, a copula model pools several rounds of scenarios.
    """

    levels: tuple[float, ...]
    horizons: tuple[int, ...] = (1,)
    scenarios: int = 8192
    seed: int = 1
    calendar: str = "majority"
    refined_from: np.datetime64 | None = None


@dataclass(frozen=True)
class Day:
    """The evening of a cutoff. The window ends there, so nothing later can be reached."""

    window: History
    request: Request
    _shared: dict[object, Any] = field(default_factory=dict, repr=False, init=False)

    @cached_property
    def targets(self) -> Dates:
        """The grid dates that the longest horizon is expected to span.

        Which dates turn out to have prices is later data too, so a backtest is not told.
        """
        window, request = self.window, self.request
        return following_dates(window, window.cutoff, max(request.horizons), request.calendar)

    @cached_property
    def modelled(self) -> tuple["Day", Floats | None]:
        """The series that get margins, and the matrix from their moves to the factors'."""
        window, basis = in_shapes(self.window)
        return (self if basis is None else Day(window, self.request)), basis

    @cached_property
    def _days(self) -> Floats:
        return (self.targets - self.window.cutoff).astype(float)

    def days(self, horizon: int) -> float:
        """The calendar days that pass."""
        return float(self._days[horizon - 1])

    def expiry_buckets(self, book: Book, horizon: int) -> list[ExpiryBucket]:
        return book.expiry_buckets(self._days[:horizon])

    def places(self, book: Book) -> list[int] | slice:
        """Where a book's columns are in the window."""
        if book.columns == self.window.columns:
            return slice(None)
        return [self.window.place_of[column] for column in book.columns]

    def revalue(self, book: Book, moves: Callable[[int], Floats], horizon: int) -> Floats:
        """The book's returns (n,). `moves` gives the window's factors' over a number of days."""
        places = self.places(book)
        return period_returns(book, lambda step: moves(step)[:, places], self._days[:horizon])

    def over_periods(self, book: Book, moves: Floats, horizon: int) -> Floats:
        """The book's return over each run of `horizon` past `moves`, of its own columns."""
        count, days = len(moves) - horizon + 1, self._days[:horizon]
        return period_returns(book, lambda step: period_moves(moves, step)[:count], days)

    def carry(self, book: Book, horizon: int) -> float:
        """The return that time alone brings."""
        still = np.zeros((1, len(book.columns)))
        return self.shared(
            (book, horizon), lambda: float(book.returns(still, self.days(horizon))[0])
        )

    def past_returns(self, book: Book) -> Floats:
        """What each of the window's moves would add to tomorrow's carry."""
        return self.shared(
            book, lambda: self.revalue(book, lambda _: self.window.returns, 1) - self.carry(book, 1)
        )

    def short_history_flags(self, book: Book) -> tuple[str, ...]:
        """A flag for each young factor that the book depends on; for a tenor, to any extent."""
        window = self.window
        young = missing_rows(window).keys() & book.exposed if window.short_histories else set()
        tenors = {tenor for curve in window.curves for tenor in curve}
        if young & tenors:
            slopes = book.sensitivities(np.full(len(book.columns), _BASIS_POINT), self.days(1))[0]
            sizes = {c: abs(x) for c, x in zip(book.columns, slopes, strict=True) if c in tenors}
            young -= {c for c, x in sizes.items() if x < _SLIGHT * sum(sizes.values())}
        return tuple(f"short_history:{window.assets[window.place_of[c]]}" for c in sorted(young))

    @property
    def is_wide(self) -> bool:
        """Whether it has more series than most copulas can bear."""
        return len(self.window.columns) > MOST_SERIES

    @property
    def is_refined(self) -> bool:
        first = self.request.refined_from
        return first is not None and bool(self.window.cutoff >= first)

    def seed(self, *stream: int) -> tuple[int, ...]:
        return self.request.seed, int(self.window.cutoff.astype(np.int64)) + 10**6, *stream

    def shared(self, key: object, compute: Callable[[], Any]) -> Any:
        """A result that several models need today, computed once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def forget(self) -> None:
        """Shared results refer to the day before's, and would keep a whole block in memory."""
        self._shared.clear()


class Fitted(Protocol):
    """A model ready to forecast its day: frozen."""

    @property
    def day(self) -> Day: ...

    @property
    def book(self) -> Book: ...

    @property
    def flags(self) -> tuple[str, ...]:
        """Every fallback or doubt behind this forecast."""

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        """Those, and any of this horizon alone."""

    def plausible(self, horizon: int) -> tuple[float, float]:
        """The range of 99% VaRs that plain benchmarks of the same book leave room for."""

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Replicates differ only in their random draws."""


class Forecaster(Protocol):
    """A frozen spec whose repr identifies it. `book` is None where the model chooses weights.

    It may set `fits_to_book` false, if its estimates depend on the window's columns and not on
    what is held of them. It may have a `pass_by`, to be called in place of `fit` on a day that is
    not forecast and is followed by an estimate, which must come out the same.
    """

    def load(self) -> None:
        """Called in the parent, before any worker starts."""

    def select(self, day: Day, book: Book | None) -> Json:
        """Make the discrete choices."""

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: Any, estimate: bool
    ) -> Fitted:
        """Follow on from `last`, its own earlier result or None. Never fails: it falls back."""
