"""The market as arrays by row: its moves for the models, and its levels for the books."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.market.history import NO_EXOGENOUS, History, OwnSeries
from copulavar.market.market import Market
from copulavar.market.peers import short_histories_of
from copulavar.market.rolls import as_quoted
from copulavar.market.sample import LONG_BREAK
from copulavar.numerics.arrays import DAY, Bools, Dates, Floats, Ints

# The tenor, in years, that a curve's others are explained from.
_MIDDLE = 5.0


def as_days(dates: object) -> Dates:
    """Return the dates as datetime64[D]."""
    return np.asarray(dates, dtype="datetime64[D]")


def as_timestamps(days: Dates) -> Dates:
    """Return the days as datetime64[ns], which stored tables use."""
    return days.astype("datetime64[ns]")


def _exogenous(known: dict[str, pd.Series] | None, dates: pd.Index) -> Floats:
    if not known:
        return NO_EXOGENOUS
    none = np.zeros(len(dates))
    return np.column_stack(
        [known[k].reindex(dates) if k in known else none for k in ("range", "implied")]
    )


def history_of(market: Market) -> History:
    """Return the market's moves as arrays, with the sources of any backfill."""
    own, factors = [], market.factors
    days = as_days(market.own_moves.index)
    for asset, column in zip(factors.names, market.own_moves.to_numpy(float).T, strict=True):
        traded, holidays = ~np.isnan(column), as_days(sorted(market.holidays.get(asset, ())))
        dates = days[traded]
        gaps = np.diff(dates, prepend=dates[:1] - DAY).astype(np.int64)
        exogenous = _exogenous(market.exogenous.get(asset), market.own_moves.index[traded])
        own.append(OwnSeries(dates, column[traded], gaps, holidays, exogenous))
    close_dates = as_days(market.moves.index.insert(0, market.first_date))
    returns = np.array(market.moves, dtype=float, order="C")
    curves = tuple(
        tuple(
            factors.column_of[curve.tenors[i]]
            for i in np.argsort(np.abs(np.log(np.array(curve.years) / _MIDDLE)), kind="stable")
        )
        for curve in factors.curves
    )
    absolute = frozenset(i for i, factor in enumerate(factors.factors) if factor.absolute)
    history = History(factors.names, close_dates, returns, tuple(own), None, absolute, curves)
    return replace(
        history,
        short_histories=short_histories_of(market, history),
        voters=market.voters,
        reverting={i: f.kind for i, f in enumerate(factors.factors) if f.reverts},
        carried={factors.column_of[name]: as_days(days) for name, days in market.carried.items()},
    )


class Timeline:
    """The market's history, with every factor's level and state at each close.

    Arrays are (rows + 1, factors): a row for each of the history's close dates.
    """

    def __init__(self, market: Market) -> None:
        self.market, self.factors, self.history = market, market.factors, history_of(market)
        self.close_dates = self.history.close_dates
        self._dates = as_days(market.levels.index)
        quoted = as_quoted(market.levels, market.rolls)
        self._levels = np.vstack([np.full(quoted.shape[1], np.nan), quoted])
        self.levels = self.levels_on(self.close_dates)

    def levels_on(self, days: Dates | np.datetime64) -> Floats:
        """Return every factor's latest level on each of the days; NaN before its first."""
        return self._levels[self._dates.searchsorted(days, "right")]

    def columns(self, names: list[str]) -> Bools:
        """Mark the factors with these names."""
        return np.isin(self.factors.names, names)

    @cached_property
    def dead(self) -> Bools:
        """Mark the prices that stand at zero after a total loss."""
        return (self.levels == 0) & [not factor.absolute for factor in self.factors.factors]

    @cached_property
    def silent(self) -> Ints:
        """Return the number of grid dates that have passed since each factor's last price."""
        known = np.isfinite(self.levels)
        priced = known & ~np.vstack([np.zeros_like(known[0]), known[:-1]])
        for column, own in enumerate(self.history.own):
            priced[self.close_dates.searchsorted(own.dates), column] = True
        rows = np.cumsum(self.close_dates <= as_days(self.market.grid_end))[:, None]
        return rows - np.maximum.accumulate(np.where(priced, rows, -LONG_BREAK), axis=0)

    @cached_property
    def alive(self) -> Bools:
        """Mark the factors that have a level, and have lately had a price."""
        return np.isfinite(self.levels) & ~self.dead & (self.silent <= LONG_BREAK)

    @cached_property
    def listed(self) -> Bools:
        """Mark the factors that count as priced at the close, on their own prices.

        A proxy's prices do not count. One that has never missed a date lacks a price because it has
        ended; another may be shut.
        """
        listings, factors = self.market.listings, self.factors.factors
        first_dates = [
            listings[f.name].date if f.proxy and f.name in listings else None for f in factors
        ]
        is_own = ~(self.close_dates[:, None] < as_days(first_dates))
        reopened = np.zeros(self.levels.shape, bool)
        reopened[1:] = (self.silent[1:] == 0) & (self.silent[:-1] > 0) & self.alive[:-1]
        return self.alive & is_own & ((self.silent == 0) | (reopened.cumsum(axis=0) > 0))
