"""The simplest book: a weight on each of some prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from copulavar.book.protocol import TABLE_COLUMNS, chunks
from copulavar.numerics.arrays import Floats


def asset_returns(log_returns: Floats, aggregate: str) -> Floats:
    """What the weights multiply: simple returns, or log returns as in the papers."""
    return log_returns if aggregate == "log" else np.expm1(log_returns)


@dataclass(frozen=True, eq=False)
class WeightsBook:
    """`weights`, `columns` and `ids` are in step. Time earns nothing."""

    weights: Floats
    columns: tuple[int, ...]
    ids: tuple[str, ...]
    aggregate: str = "simple"
    base: float = 1.0
    base_kind: str = "unit"
    curved: bool = False
    warnings: tuple[str, ...] = ()

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        return asset_returns(moves, self.aggregate) @ self.weights

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        for chunk in chunks(len(self.weights), len(moves)):
            yield asset_returns(moves[:, chunk], self.aggregate) * self.weights[chunk]

    def table(self) -> pd.DataFrame:
        values = self.weights * self.base
        cells = (list(self.ids), "asset", "", np.nan, np.nan, values, values, values)
        return pd.DataFrame(dict(zip(TABLE_COLUMNS, cells, strict=True)))
