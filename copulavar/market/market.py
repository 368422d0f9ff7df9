"""Aligned moves, with what is known of where they came from."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.history import Voters
from copulavar.market.listings import FirstPrice
from copulavar.market.raw_quotes import RawQuotes
from copulavar.market.repairs import Split
from copulavar.market.requirements import FactorUniverse
from copulavar.market.rolls import Roll
from copulavar.notices import Notice, texts


@dataclass(frozen=True, eq=False)
class Market:
    """The moves of every factor in the data: log returns, or absolute changes.

    moves: (dates, factors), no NaN; a closed market has 0. The dates are the grid's, and then that
        of the latest price, if it is off the grid.
    own_moves: (dates with any price, factors) over the same span. Each is the move since that
        factor's previous price, NaN where it has no price. Those dated after one date of `moves`
        and up to the next sum to its move.
    levels: (dates with any price, factors), carried over closed days. NaN before a series starts
        and for a tenor that is not quoted; 0 after a total loss. Prices are per latest share.
    quotes: the files' own figures.
    grid_end, sample_end: the last grid date; and the last before a material holding ends,
        which is where backtests and whole-sample fits stop.
    first_date: the grid date before the first return.
    data_end: the last price of anything materially held, which is the next forecast's cutoff.
    last_price_dates: each series' last price, which may be later than that.
    listings: the first real price of each series that has any.
    voters: the markets that decide which dates come after each close.
    closes_on_another_week: those at which the grid kept another week than the last book's.
    issues: columns date, asset, kind, detail.
    rolls: the declared rolls of futures. `levels` are back-adjusted for them.
    yields: the prices that look like interest rates.
    exogenous: by series, its log high-low `range` and its `implied` volatility, if it has them.
    carried: by fund, the dates on which its proxy stands in for its price.
    notes: how the data was read. warnings: what the user must see.
    notices: further warnings, about the next forecast, which a nightly run mails.
    """

    factors: Factors
    universe: FactorUniverse
    moves: pd.DataFrame
    own_moves: pd.DataFrame
    levels: pd.DataFrame
    quotes: RawQuotes
    grid_end: pd.Timestamp
    sample_end: pd.Timestamp
    first_date: pd.Timestamp
    last_price_dates: dict[str, pd.Timestamp]
    data_end: pd.Timestamp
    listings: dict[str, FirstPrice]
    splits: list[Split]
    holidays: dict[str, tuple[date, ...]]
    voters: Voters
    closes_on_another_week: pd.DatetimeIndex
    issues: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    notices: tuple[Notice, ...]
    simulated: bool
    source: str
    credit: str
    yields: tuple[str, ...] = ()
    rolls: tuple[Roll, ...] = ()
    exogenous: dict[str, dict[str, pd.Series]] = field(default_factory=dict)
    carried: dict[str, pd.DatetimeIndex] = field(default_factory=dict)

    @property
    def returns(self) -> pd.DataFrame:
        """Return the sample's moves of the factors in use; NaN while a series is not listed."""
        names = [name for name in self.universe.used if name in self.listings]
        moves = self.moves.loc[: self.sample_end, names]
        starts = moves.index.insert(0, self.first_date)[:-1]
        living = {
            name: (moves.index > self.listings[name].date)
            & ((starts < self.last_price_dates[name]) | (name in self.universe.required))
            for name in names
        }
        return moves.where(pd.DataFrame(living, moves.index, names))

    @property
    def own_returns(self) -> pd.DataFrame:
        """Return the sample's moves of the factors in use, each on its own trading days."""
        return self.own_moves.loc[: self.sample_end, self.universe.used]

    def facts(self) -> dict[str, Any]:
        """Return a summary of the data for the manifest and the report."""
        dates = (returns := self.returns).index
        return {
            "source": self.source,
            "credit": self.credit,
            "simulated": self.simulated,
            "assets": list(returns.columns),
            "in_money": [name for name in returns if self.factors[name].move_unit == "change"],
            "returns": len(dates),
            "first": f"{dates[0]:%Y-%m-%d}",
            "last": f"{dates[-1]:%Y-%m-%d}",
            "notes": list(self.notes),
            "warnings": [*self.warnings, *texts(self.notices)],
        }


class UnusableDataError(InputError):
    """Prices from which no return can be computed. `issues` holds everything the checks found."""

    def __init__(self, message: str, issues: pd.DataFrame) -> None:
        super().__init__(message)
        self.issues = issues

    def __reduce__(self) -> tuple[type, tuple[str, pd.DataFrame]]:
        return type(self), (str(self), self.issues)
