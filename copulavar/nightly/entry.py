"""A ledger row's holdings on its own factors, and what they went on to earn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book, Holdings
from copulavar.errors import InputError
from copulavar.factors import Curve
from copulavar.market.curves import bridged
from copulavar.market.listings import TOTAL_LOSS
from copulavar.market.timeline import as_days
from copulavar.nightly.prices import Prices, Source
from copulavar.nightly.restatement import Restatement, is_inverted
from copulavar.nightly.stored_market import StoredMarket
from copulavar.numerics.arrays import DAY, Bools, Dates, Floats
from copulavar.reader.findings import Findings
from copulavar.study.outcomes import outcome

# Longer than any gap in a tenor's quotes that is bridged.
_LEAD_IN = 21 * DAY
_UNCHANGED = 1e-12


@dataclass(frozen=True)
class Entry:
    """Holdings that are bound to a stored market, read against some night's `prices`.

    Nothing that tonight's config declares can change what it is worth.
    """

    holdings: Holdings
    market: StoredMarket
    prices: Prices

    @cached_property
    def sources(self) -> list[Source]:
        """Return where each factor is to be found in the prices."""
        return [self.prices.source_of(factor) for factor in self.market.factors.factors]

    @cached_property
    def _is_log(self) -> Bools:
        return np.array([not factor.absolute for factor in self.market.factors.factors], bool)

    @cached_property
    def _scales(self) -> Floats:
        return np.array([factor.scale for factor in self.market.factors.factors])

    @cached_property
    def _inverted(self) -> list[int]:
        now = self.prices.on(self.market.dates, self.sources, self._is_log)
        pairs = (i for i, factor in enumerate(self.market.factors.factors) if factor.pair)
        return [i for i in pairs if is_inverted(self.market.quotes[:, i], now[:, i])]

    def _as_quoted(self, days: Dates) -> Floats:
        quotes = self.prices.on(days, self.sources, self._is_log)
        quotes[:, self._inverted] **= -1
        return quotes

    @cached_property
    def restatement(self) -> Restatement:
        """Return how each factor's history has been restated since the entry was made."""
        now = self._as_quoted(self.market.dates)
        return Restatement.between(self.market.quotes, now, ~self._is_log)

    def _levels(self, days: Dates) -> Floats:
        """Return the factors' levels (days, factors) in the entry's own units."""
        return self.restatement.undone(self._as_quoted(days)) * self._scales

    def book(self, cutoff: np.datetime64) -> Book | None:
        """Value the holdings at their cutoff, on its prices as revised; None if those are gone."""
        levels = self._levels(np.array([cutoff]))[0]
        if cutoff in self.market.dates[:1] and len(self.market.levels):
            change = np.abs(levels - self.market.quotes[0] * self._scales)
            # Levels that were compounded from returns all move with any earlier return.
            is_revised = (change > _UNCHANGED * np.abs(levels)) & self.prices.are_levels
            is_revised &= ~np.isnan(self.market.levels)
            levels = np.where(is_revised, levels, self.market.levels)
        try:
            return self.holdings.at(cutoff, levels)
        except InputError:
            return None

    def moves(self, cutoff: np.datetime64, closes: Dates, by_proxy: bool = False) -> Floats:
        """Return the factors' moves (closes, factors) to each close from the one before.

        A tenor that has no quote moves as its neighbours do. Any other move may be NaN, unless
        `by_proxy` lets tonight's proxy stand in before a first price.
        """
        days, factors = np.append(cutoff, closes), self.market.factors
        levels = self._levels(days)
        if by_proxy and (is_young := np.isnan(levels[0])).any():
            levels[:, is_young] = self.prices.by_proxy(days, self.sources)[:, is_young]
        with np.errstate(all="ignore"):
            growths = np.where(levels[:-1] == 0, 1.0, levels[1:] / levels[:-1])
            logs = np.maximum(np.log(np.maximum(growths, 0.0)), TOTAL_LOSS)
        moves = np.where(self._is_log, logs, np.diff(levels, axis=0))
        for curve in factors.curves:
            tenors = [factors.column_of[tenor] for tenor in curve.tenors]
            moves[:, tenors] = self._of_curve(curve, tenors, days, moves[:, tenors])
        return moves

    def _of_curve(self, curve: Curve, tenors: list[int], days: Dates, moves: Floats) -> Floats:
        """Return a curve's moves with its gaps bridged, given those of its last quotes."""
        sources = [self.sources[tenor] for tenor in tenors]
        quotes = self.prices.between(days[0] - _LEAD_IN, days[-1], sources).dropna(how="all")
        if np.isnan(moves).all() or quotes.notna().all(axis=None):
            return moves
        units = (self._scales / self.restatement.ratios)[tenors]
        _, daily = bridged(quotes.set_axis(curve.tenors, axis=1) * units, curve, Findings())
        totals = np.vstack([np.zeros(len(tenors)), daily.fillna(0.0).cumsum()])
        return np.diff(totals[as_days(daily.index).searchsorted(days, "right")], axis=0)

    def profit(self, cutoff: np.datetime64, closes: Dates, by_proxy: bool = False) -> float:
        """Return the P&L up to the last of the closes, or NaN if the data lacks a price.

        It is money for positions, and a fraction for weights.
        """
        if (book := self.book(cutoff)) is None:
            return np.nan
        moves = self.moves(cutoff, closes, by_proxy)[:, list(book.columns)]
        if np.isnan(moves).any():
            return np.nan
        return book.base * outcome(book, moves, (closes - cutoff).astype(float))
