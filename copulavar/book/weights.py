"""The simplest book: a weight on each of some prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from copulavar.book.protocol import ExpiryBucket, chunks
from copulavar.book.table import Tags, positions_with_tags
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats


def asset_returns(log_returns: Floats, aggregate: str) -> Floats:
    """Return what the weights multiply: simple returns, or log returns as in the papers."""
    from copulavar.numerics.elementary import expm1

    return log_returns if aggregate == "log" else expm1(log_returns)


@dataclass(frozen=True, eq=False)
class WeightsBook:
    """A linear book of constant weights. Implements Book and Holdings.

    `weights`, `columns` and `ids` are in the same order. The passing of time earns nothing.
    """

    weights: Floats
    columns: tuple[int, ...]
    ids: tuple[str, ...]
    aggregate: str = "simple"
    base: float = 1.0
    base_kind: str = "unit"
    nonlinear: bool = False
    option_share: float = 0.0
    notices: tuple[Notice, ...] = ()
    tags: tuple[Tags, ...] = ()

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        """Return the columns whose weight is not zero."""
        return tuple(compress(self.columns, self.weights))

    @property
    def underlyings(self) -> tuple[int | None, ...]:
        """Return the columns, as each position is one price."""
        return self.columns

    def worth(self, value: float | None) -> "WeightsBook":
        """Return the book with `value` as its base, or unchanged if there is no value."""
        return replace(self, base=value, base_kind="value") if value else self

    def on_gross_exposure(self) -> "WeightsBook":
        """Return the same money held, with its gross exposure as the base."""
        if not (gross := float(np.abs(self.weights).sum())):
            return self
        return replace(
            self, weights=self.weights / gross, base=self.base * gross, base_kind="gross"
        )

    def digest_at(self, day: np.datetime64, levels: Floats) -> bytes:
        """Return the weights, columns and aggregation as bytes, which no day changes."""
        return self.weights.tobytes() + repr((self.columns, self.aggregate)).encode()

    def at(self, day: np.datetime64, levels: Floats) -> "WeightsBook":
        """Return the book itself, as it is the same at every close."""
        return self

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        """Return one bucket for the whole period, as nothing expires."""
        return [ExpiryBucket(self, len(days), days[-1])]

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        """Return the weights as deltas, and zero gammas."""
        return self.weights, np.zeros(len(steps))

    def fixed_inputs(self, kind: str) -> tuple[str, ...]:
        """Return no positions, as none has a volatility, a spread or a rate."""
        return ()

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        """Return the weighted sum of the assets' returns."""
        return asset_returns(moves, self.aggregate) @ self.weights

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        """Yield each asset's return times its weight, a few assets at a time."""
        for chunk in chunks(len(self.weights), len(moves)):
            yield asset_returns(moves[:, chunk], self.aggregate) * self.weights[chunk]

    def table(self) -> pd.DataFrame:
        """Return a row for each asset, with its weight times the base as value and exposure."""
        values = self.weights * self.base
        cells = (list(self.ids), "asset", "", np.nan, np.nan, values, values, values, np.nan)
        return positions_with_tags(cells, self.tags)
