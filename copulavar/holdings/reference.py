"""The reference portfolio, `portfolio.benchmark`: modelled beside the book, and never held."""

import numpy as np

from copulavar.config.models import PortfolioSettings
from copulavar.config.schema import Config
from copulavar.holdings.history import BookHistory
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.holdings.weights import WeightsSource
from copulavar.market.timeline import Timeline
from copulavar.numerics.arrays import Bools, Floats

_LARGEST_GROSS = 5.0
_USUAL_SUMS = (0.95, 1.05)


class ReferenceSource(WeightsSource):
    """The weights that relative VaR is measured against. They are never normalized."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, config.headline_model)
        book, self.key = config.portfolio, ("portfolio", "benchmark")
        keys = "aggregate", "missing", "rows", "read", "identifiers"
        shared = {name: getattr(book, name) for name in keys}
        self.settings = PortfolioSettings().model_copy(update=shared | {"weights": book.benchmark})

    def _read_value(self) -> NetAssetValue:
        return NetAssetValue()

    def _expected(self, timeline: Timeline) -> list[str]:
        return []

    def _scaled(self, values: Floats, warnings: list[str]) -> Floats:
        if (gross := np.abs(values).sum(axis=1).max()) > _LARGEST_GROSS:
            raise self.config.refusal(
                self.key, f"the weights add up to {gross:.4g}; write them like 0.6 or 60%."
            )
        if not _USUAL_SUMS[0] <= (total := values[-1].sum()) <= _USUAL_SUMS[1]:
            warnings.append(
                f"portfolio.benchmark: the weights add up to {total:.0%}; the rest is cash."
            )
        return values


def needed_columns(books: BookHistory) -> Bools:
    """Mark the factors (rows, factors) that each row's reference portfolio depends on."""
    needed = np.zeros(books.timeline.levels.shape, bool)
    for row, held in enumerate(books.held):
        if held and row >= books.first:
            needed[row, list(held.columns)] = True
    return needed
