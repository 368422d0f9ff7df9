"""What the rolling backtest asks of any model."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from copulavar.forecasters.history import History
from copulavar.forecasters.trading_days import following_dates
from copulavar.numerics.arrays import Dates, Floats, Json
from copulavar.risk.measures import Risk


@dataclass(frozen=True)
class Request:
    """What each day's forecast must hold. `calendar` is the rule that made the grid."""

    levels: tuple[float, ...]
    horizons: tuple[int, ...] = (1,)
    scenarios: int = 8192
    seed: int = 1
    calendar: str = "majority"


@dataclass(frozen=True)
class Day:
    """The evening of a cutoff. The window ends there, so nothing later can be reached."""

    window: History
    request: Request
    _shared: dict[Hashable, Any] = field(default_factory=dict, repr=False, init=False)

    @cached_property
    def targets(self) -> Dates:
        """The grid dates that the longest horizon is expected to span.

        Which dates turn out to have prices is later data too, so a backtest is not told.
        """
        window, request = self.window, self.request
        return following_dates(window, window.cutoff, max(request.horizons), request.calendar)

    def seed(self, *stream: int) -> tuple[int, ...]:
        return self.request.seed, int(self.window.cutoff.astype(np.int64)) + 10**6, *stream

    def shared(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        """A result that several models need today, computed once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]


class Fitted(Protocol):
    """A model ready to forecast its day: frozen."""

    @property
    def weights(self) -> Floats: ...

    @property
    def flags(self) -> tuple[str, ...]:
        """Every fallback or doubt behind this forecast."""

    @property
    def plausible(self) -> tuple[float, float]:
        """The range of one-day 99% VaRs that plain benchmarks of the same book leave room for."""

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Replicates differ only in their random draws."""


class Forecaster(Protocol):
    """A frozen spec whose repr identifies it. `weights` is None where the model chooses its own."""

    def load(self) -> None:
        """Import the compiled code that it needs, so that workers find it cached."""

    def select(self, day: Day, weights: Floats | None) -> Json:
        """Make the discrete choices."""

    def fit(
        self, day: Day, weights: Floats | None, selection: Json, last: Any, estimate: bool
    ) -> Fitted:
        """Follow on from `last`, its own earlier result or None. Never fails: it falls back."""
