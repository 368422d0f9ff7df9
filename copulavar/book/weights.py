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
    """What the weights multiply: simple returns, or log returns as in the papers."""
    from copulavar.numerics.elementary import expm1

    return log_returns if aggregate == "log" else expm1(log_returns)


@dataclass(frozen=True, eq=False)
class WeightsBook:
    """Implements Book and Held. `weights`, `columns` and `ids` are in step; time earns nothing."""

    weights: Floats
    columns: tuple[int, ...]
    ids: tuple[str, ...]
    aggregate: str = "simple"
    base: float = 1.0
    base_kind: str = "unit"
    nonlinear: bool = False
    notices: tuple[Notice, ...] = ()
    tags: tuple[Tags, ...] = ()

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        return tuple(compress(self.columns, self.weights))

    def worth(self, value: float | None) -> "WeightsBook":
        return replace(self, base=value, base_kind="value") if value else self

    def digest_at(self, day: np.datetime64, levels: Floats) -> bytes:
        return self.weights.tobytes() + repr((self.columns, self.aggregate)).encode()

    def at(self, day: np.datetime64, levels: Floats) -> "WeightsBook":
        return self

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        return [ExpiryBucket(self, len(days), days[-1])]

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        return self.weights, np.zeros(len(steps))

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        return asset_returns(moves, self.aggregate) @ self.weights

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        for chunk in chunks(len(self.weights), len(moves)):
            yield asset_returns(moves[:, chunk], self.aggregate) * self.weights[chunk]

    def table(self) -> pd.DataFrame:
        values = self.weights * self.base
        cells = (list(self.ids), "asset", "", np.nan, np.nan, values, values, values)
        return positions_with_tags(cells, self.tags)
