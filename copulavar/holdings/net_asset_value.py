"""`portfolio.value` as of each close: one figure, or the latest in a dated file."""

from dataclasses import dataclass, replace

import numpy as np

from copulavar.config.dated_file import DatedFile
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.holdings.dated_money import DatedMoney, read_dated_money
from copulavar.holdings.history import BookHistory
from copulavar.numerics.arrays import Dates, Floats


@dataclass(frozen=True, eq=False)
class NetAssetValue:
    """A portfolio's stated value: a `fixed` figure, a `dated` file, or neither."""

    fixed: float | None = None
    dated: DatedMoney | None = None

    @classmethod
    def of(cls, config: Config, model: str) -> "NetAssetValue":
        """Read a model's `portfolio.value`. Raises InputError for a figure that is not positive."""
        given = config.portfolio_of(model).value
        if not isinstance(given, DatedFile):
            return cls(given)
        dated = read_dated_money(config, config.key_of(model, "portfolio", "value"), given)
        for row in np.flatnonzero(dated.amounts <= 0)[:1]:
            raise InputError(
                f"{dated.path}: the net asset value of {dated.dates[row]} is "
                f"{dated.amounts[row]:,.0f}, but must be positive. Correct it, or remove the row."
            )
        return cls(dated=dated)

    def on(self, day: np.datetime64) -> float | None:
        """Return the value known on a day. Before a file's first date it is the first figure.

        That is only for fits to run through: `restricted` keeps such a day from being forecast.
        """
        if self.dated is None:
            return self.fixed
        return float(self.on_days(np.array([day]))[0])

    def on_days(self, days: Dates) -> Floats:
        """Return `on` for each day, with zero where no value is stated."""
        if self.dated is None:
            return np.full(len(days), self.fixed or 0.0)
        return self.dated.known_on(np.maximum(days, self.dated.dates[0]))

    def restricted(self, books: BookHistory, as_of_dates: Dates) -> BookHistory:
        """Return the books without the rows that are before a dated file's first figure."""
        if (dated := self.dated) is None:
            return books
        is_stated = as_of_dates >= dated.dates[0]
        if not is_stated[-1]:
            raise InputError(
                f"{dated.path}: the first net asset value is dated {dated.dates[0]}, after "
                f"{as_of_dates[-1]}. Add a figure for that day or an earlier one."
            )
        note = f"{dated.path}: no forecast is made before its first date, {dated.dates[0]}."
        first = int(is_stated.argmax())
        return replace(
            books,
            known=books.known & is_stated,
            first=max(books.first, first),
            warnings=(*books.warnings, *dated.warnings),
            notes=(*books.notes, note) if first > books.first else books.notes,
        )
