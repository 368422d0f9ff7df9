"""A ledger row's holdings on its own factors, and what they went on to earn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book, Holdings
from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.listings import TOTAL_LOSS
from copulavar.nightly.prices import Prices, Restatement, is_inverted
from copulavar.nightly.stored_market import StoredMarket
from copulavar.numerics.arrays import Dates, Floats
from copulavar.study.outcomes import outcome


def series_tonight(market: StoredMarket, tonight: Factors) -> list[str | None]:
    """Return tonight's name for each of a stored market's factors; None if it has gone.

    An exchange rate is also known by its pair, as a crossed one's name follows the book's currency.
    """
    by_pair = {frozenset(each.pair): each.name for each in tonight.factors if each.pair}
    return [
        tonight.now_called(factor.name) or by_pair.get(frozenset(factor.pair or ()))
        for factor in market.factors.factors
    ]


@dataclass(frozen=True)
class Entry:
    """Holdings that are bound to a stored market, read against `prices` under tonight's `names`.

    Nothing in tonight's config can change what it is worth.
    """

    holdings: Holdings
    market: StoredMarket
    names: list[str | None]
    prices: Prices

    @cached_property
    def _inverted(self) -> list[int]:
        pairs = [i for i, factor in enumerate(self.market.factors.factors) if factor.pair]
        now = self.prices.on(self.market.dates, [self.names[column] for column in pairs])
        each = zip(pairs, now.T, strict=True)
        return [column for column, own in each if is_inverted(self.market.levels[:, column], own)]

    def _as_quoted(self, days: Dates) -> Floats:
        levels = self.prices.on(days, self.names)
        levels[:, self._inverted] **= -1
        return levels

    @cached_property
    def restatement(self) -> Restatement:
        """Return how each factor's history has been restated since the entry was made."""
        is_absolute = np.array([factor.absolute for factor in self.market.factors.factors], bool)
        now = self._as_quoted(self.market.dates)
        return Restatement.between(self.market.levels, now, is_absolute)

    def levels(self, days: Dates) -> Floats:
        """Return the factors' levels (days, factors) in the entry's own units."""
        return self.restatement.undone(self._as_quoted(days))

    def book(self, cutoff: np.datetime64) -> Book | None:
        """Value the holdings at their cutoff, on its prices as revised; None if those are gone."""
        levels = self.levels(np.array([cutoff]))[0]
        if cutoff in self.market.dates[:1]:
            then = self.market.levels[0]
            levels = np.where(np.isnan(levels) | np.isnan(then), then, levels)
        try:
            return self.holdings.at(cutoff, levels)
        except InputError:
            return None

    def moves(self, cutoff: np.datetime64, closes: Dates) -> Floats:
        """Return the factors' moves (closes, factors) to each close from the one before.

        A tenor that has no quote moves as its neighbours do. Any other move may be NaN.
        """
        factors, levels = self.market.factors, self.levels(np.append(cutoff, closes))
        is_log = [not factor.absolute for factor in factors.factors]
        with np.errstate(all="ignore"):
            growths = np.where(levels[:-1] == 0, 1.0, levels[1:] / levels[:-1])
            logs = np.maximum(np.log(np.maximum(growths, 0.0)), TOTAL_LOSS)
        moves = np.where(is_log, logs, np.diff(levels, axis=0))
        for curve in factors.curves:
            tenors, years = [factors.column_of[t] for t in curve.tenors], np.array(curve.years)
            for step in moves:
                if (known := ~np.isnan(step[tenors])).any():
                    step[tenors] = np.interp(years, years[known], step[tenors][known])
        return moves

    def profit(self, cutoff: np.datetime64, closes: Dates) -> float:
        """Return the P&L up to the last of the closes, or NaN if the data lacks a price.

        It is money for positions, and a fraction for weights.
        """
        if (book := self.book(cutoff)) is None:
            return np.nan
        moves = self.moves(cutoff, closes)[:, list(book.columns)]
        if np.isnan(moves).any():
            return np.nan
        return book.base * outcome(book, moves, (closes - cutoff).astype(float))
