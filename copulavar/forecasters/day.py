"""What is known at a cutoff, and what is asked of that day's forecast."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from copulavar.copulas.registry import MOST_SERIES
from copulavar.forecasters.curve_shapes import in_shapes
from copulavar.market.history import History
from copulavar.market.trading_days import following_dates
from copulavar.numerics.arrays import Dates, Floats
from copulavar.scenarios.period import HoldingPeriod


@dataclass(frozen=True)
class Request:
    """What each day's forecast must hold. `calendar` is the rule that made the grid.

    From the cutoff `risk_runs_from` on, a copula model draws the large scenario set of a risk
    run in place of a backtest's. With `common_draws`, those days share their random numbers.
    """

    levels: tuple[float, ...]
    horizons: tuple[int, ...] = (1,)
    scenarios: int = 8192
    seed: int = 1
    calendar: str = "majority"
    risk_runs_from: np.datetime64 | None = None
    common_draws: bool = False


@dataclass(frozen=True)
class Day:
    """A forecast's origin: the window that ends at its cutoff, so nothing later can be reached."""

    window: History
    request: Request
    _shared: dict[object, Any] = field(default_factory=dict, repr=False, init=False)

    @cached_property
    def targets(self) -> Dates:
        """Return the grid dates that the longest horizon is expected to span.

        Which dates turn out to have prices is later data too, so a backtest is not told.
        """
        window, request = self.window, self.request
        return following_dates(window, window.cutoff, max(request.horizons), request.calendar)

    def period(self, horizon: int) -> HoldingPeriod:
        """Return the holding period of so many trading days after the cutoff."""

        def period() -> HoldingPeriod:
            days = (self.targets[:horizon] - self.window.cutoff).astype(float)
            return HoldingPeriod(self.window.columns, days)

        return self.shared(("period", horizon), period)

    @cached_property
    def modelled(self) -> tuple["Day", Floats | None]:
        """Return the series that get margins, and the matrix from their moves to the factors'."""
        window, basis = in_shapes(self.window)
        return (self if basis is None else Day(window, self.request)), basis

    @property
    def is_wide(self) -> bool:
        """Return whether the window has more series than most copulas can bear."""
        return len(self.window.columns) > MOST_SERIES

    @property
    def is_risk_run(self) -> bool:
        """Return whether this day's forecast is a risk run's, and not a backtest's."""
        first = self.request.risk_runs_from
        return first is not None and bool(self.window.cutoff >= first)

    @property
    def has_common_draws(self) -> bool:
        """Return whether it shares its random numbers with other days, so that none of the change
        from one to the next is chance."""
        return self.is_risk_run and self.request.common_draws

    def seed(self, *stream: int) -> tuple[int, ...]:
        """Return the seed of one of this cutoff's random streams."""
        return self.request.seed, int(self.window.cutoff.astype(np.int64)) + 10**6, *stream

    def shared(self, key: object, compute: Callable[[], Any]) -> Any:
        """Return a result that several models need today, computing it only once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def forget(self) -> None:
        """Drop the shared results, which refer to the day before's and so would keep a whole
        block in memory."""
        self._shared.clear()
