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
        """Return the specs of these columns of the whole data."""
        if len(columns) == len(self.specs):
            return self
        return replace(self, specs=tuple(self.specs[column] for column in columns))


@dataclass(frozen=True)
class CovarianceSpec:
    """How the day's covariance departs from that of the margins and the copula.

    `pooling` is the weight of a multiscale filter of the moves' outer products. `feedback` is
    whether the recent outer products of the standardised residuals count too.
    """

    pooling: float = 0.0
    feedback: bool = False


@dataclass(frozen=True)
class PortfolioRule:
    """How returns add up (simple or log), and how to choose weights where none are given."""

    aggregate: str = "simple"
    optimiser: MinCvar | None = None

    def book(self, window: History, weights: Floats | None = None) -> WeightsBook:
        """Return a book of all the window's assets, with equal weights by default."""
        count = len(window.assets)
        weights = np.full(count, 1 / count) if weights is None else weights
        return WeightsBook(weights, window.columns, window.assets, self.aggregate)

    def optimise(
        self, window: History, moves: Floats, probabilities: Floats
    ) -> tuple[WeightsBook, tuple[str, ...]]:
        """Return the best book for scenarios (n, assets), and flags for any fallback."""
        try:
            returns = asset_returns(moves, self.aggregate)
            weights, met = (self.optimiser or MinCvar()).solve(returns, probabilities)
        except FitError:
            return self.book(window), ("equal_weights",)
        return self.book(window, weights), () if met else ("target_dropped",)
