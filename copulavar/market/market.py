"""Aligned returns, with what is known of where they came from."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from copulavar.errors import InputError


@dataclass(frozen=True, eq=False)
class Market:
    """Log returns of d assets.

    moves: (dates, d), no NaN; a closed market has 0. The dates are the grid's, and then that of
        the latest price, if it is off the grid.
    own_moves: (dates with any price, d) over the same span. Each is the return since that asset's
        previous price, NaN where it has no price. Those dated after one date of `moves` and up to
        the next sum to its return.
    grid_end, sample_end: the last grid date; and the last before a series ends, which is where
        backtests and whole-sample fits stop.
    first_date: the grid date before the first return.
    last_price_dates, data_end: each asset's last price, and the last of them all.
    issues: columns date, asset, kind, detail.
    yields: the series that look like interest rates.
    notes: how the data was read. warnings: what the user must see.
    """

    moves: pd.DataFrame
    own_moves: pd.DataFrame
    grid_end: pd.Timestamp
    sample_end: pd.Timestamp
    first_date: pd.Timestamp
    last_price_dates: dict[str, pd.Timestamp]
    data_end: pd.Timestamp
    holidays: dict[str, tuple[date, ...]]
    issues: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    simulated: bool
    source: str
    credit: str
    yields: tuple[str, ...] = ()

    @property
    def returns(self) -> pd.DataFrame:
        """The sample's `moves`."""
        return self.moves.loc[: self.sample_end]

    @property
    def own_returns(self) -> pd.DataFrame:
        return self.own_moves.loc[: self.sample_end]

    def facts(self) -> dict[str, Any]:
        """For the manifest and the report."""
        dates = self.returns.index
        return {
            "source": self.source,
            "credit": self.credit,
            "simulated": self.simulated,
            "assets": list(self.returns.columns),
            "returns": len(dates),
            "first": f"{dates[0]:%Y-%m-%d}",
            "last": f"{dates[-1]:%Y-%m-%d}",
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


class UnusableDataError(InputError):
    """Prices from which no return can be computed. `issues` holds everything the checks found."""

    def __init__(self, message: str, issues: pd.DataFrame) -> None:
        super().__init__(message)
        self.issues = issues

    def __reduce__(self) -> tuple[type, tuple[str, pd.DataFrame]]:
        return type(self), (str(self), self.issues)
