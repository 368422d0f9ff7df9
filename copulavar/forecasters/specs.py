"""Settings that forecasters share. Nothing compiled is imported here."""

from dataclasses import dataclass, replace

import numpy as np

from copulavar.book.weights import WeightsBook, asset_returns
from copulavar.errors import FitError
from copulavar.margins.spec import MarginSpec
from copulavar.market.history import History
from copulavar.numerics.arrays import Floats
from copulavar.risk.min_cvar import MinCvar


@dataclass(frozen=True)
class MarginsSpec:
    """A spec for each asset, and the clock that they run on: own or grid."""

    specs: tuple[MarginSpec, ...]
    clock: str = "own"
    reopening: bool = True
    leads: bool = False

    def only(self, columns: tuple[int, ...]) -> "MarginsSpec":
        if len(columns) == len(self.specs):
            return self
        return replace(self, specs=tuple(self.specs[column] for column in columns))


@dataclass(frozen=True)
class BookScaling:
    """`pooling` is the share of log volatility taken from a filter of the book's own series.

    `feedback` is whether the book's recent errors scale the forecast too.
    """

    pooling: float = 0.0
    feedback: bool = False


@dataclass(frozen=True)
class PortfolioRule:
    """How returns add up (simple or log), and how to choose weights where none are given."""

    aggregate: str = "simple"
    optimiser: MinCvar | None = None

    def book(self, window: History, weights: Floats | None = None) -> WeightsBook:
        """Of all the window's assets; equal weights by default."""
        count = len(window.assets)
        weights = np.full(count, 1 / count) if weights is None else weights
        return WeightsBook(weights, window.columns, window.assets, self.aggregate)

    def optimise(
        self, window: History, moves: Floats, probabilities: Floats
    ) -> tuple[WeightsBook, tuple[str, ...]]:
        """The best book for scenarios (n, assets), and flags for any fallback."""
        try:
            returns = asset_returns(moves, self.aggregate)
            weights, met = (self.optimiser or MinCvar()).solve(returns, probabilities)
        except FitError:
            return self.book(window), ("equal_weights",)
        return self.book(window, weights), () if met else ("target_dropped",)
