"""The state of the market: today's, or that of n scenarios at a horizon."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from copulavar.book.curves import add_discounted, bootstrap
from copulavar.book.terms import NONE
from copulavar.factors import Chain
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.numerics.elementary import expm1

# Bounds that keep any product of a few levels finite.
_LARGEST_LOG_MOVE = 50.0
_LARGEST_ABSOLUTE_MOVE = 1e50
_SMALLEST_RATIO = np.exp(-_LARGEST_LOG_MOVE)


class Tenors(NamedTuple):
    """A curve's columns and their maturities in years.

    `frequency` is the coupons a year of par quotes, or 0 for zero rates.
    """

    columns: Ints
    years: Floats
    frequency: int

    def keeping(self, kept: Bools | slice) -> "Tenors":
        """Return the tenors that `kept` selects."""
        return Tenors(self.columns[kept], self.years[kept], self.frequency)

    def reaching(self, time: float) -> "Tenors":
        """Return the tenors that a cash flow at `time` depends on, now or as it draws nearer."""
        return self.keeping(slice(int(self.years.searchsorted(time)) + 1))


class Flows(NamedTuple):
    """Payments in `times` years from today, each discounted on a curve plus a factor's level."""

    times: Floats
    amounts: Floats
    curves: Ints
    spread_factors: Ints


class State:
    """Factor levels and zero curves in n states of the market, `elapsed` years from today.

    `levels` is (rows, n), and `row_of` maps a column to its row; NONE maps to zeros.
    """

    def __init__(
        self, levels: Floats, row_of: Ints, tenors: Mapping[int, Tenors], elapsed: float
    ) -> None:
        self.levels, self.row_of, self.tenors, self.elapsed = levels, row_of, tenors, elapsed
        self.count = levels.shape[1]
        self._zeros = {NONE: (np.ones(1), levels[-1:])}
        for curve, (columns, years, frequency) in tenors.items():
            quotes = self.level(columns)
            self._zeros[curve] = years, bootstrap(years, quotes, frequency) if frequency else quotes

    def level(self, columns: Ints) -> Floats:
        """Return the levels of these factors, of shape (columns, n)."""
        return self.levels[self.row_of[columns]]

    def remaining(self, times: Floats) -> Floats:
        """Return the years left until `times`, or zero for those that have passed."""
        return np.maximum(times - self.elapsed, 0.0)

    def discounted(self, flows: Flows, rows: Ints, count: int) -> Floats:
        """Return the cash flows' present values, summed into `rows`, of shape (count, n).

        A flow that is already due counts in full.
        """
        out = np.zeros((count, self.count))
        arrays = self.remaining(flows.times), flows.amounts, self.row_of[flows.spread_factors], rows
        for curve, (years, zeros) in self._zeros.items():
            chosen = (flows.curves == curve).nonzero()[0]
            if len(chosen):
                add_discounted(years, zeros, self.levels, *(a[chosen] for a in arrays), out)
        return out


class Today(State):
    """The market at one close, as a single state with every factor.

    `day` counts from 1970. Tenors without a quote are left out.
    """

    def __init__(self, day: int, levels: Floats, tenors: Mapping[int, Tenors]) -> None:
        self.day = day
        self.quotes = np.zeros(len(levels) + 1)
        self.quotes[:-1] = levels
        quoted = {}
        for curve, every in tenors.items():
            if len((kept := every.keeping(np.isfinite(levels[every.columns]))).years):
                quoted[curve] = kept
        super().__init__(self.quotes[:, None], np.arange(len(self.quotes)), quoted, 0.0)

    def exchange_rate(self, chain: Chain) -> float:
        """Return the exchange rate along `chain`, or NaN if one of its rates is not positive."""
        rate = 1.0
        for column, power in chain:
            level = float(self.quotes[column])
            rate = rate * level**power if level > 0 else np.nan
        return rate


class ScenarioStates(State):
    """The levels of today's `columns` after `moves` (n, columns) and `elapsed` years.

    A move is a log change, except where `absolute`.
    """

    def __init__(
        self,
        today: Today,
        columns: Ints,
        absolute: Bools,
        tenors: Mapping[int, Tenors],
        moves: Floats,
        elapsed: float,
    ) -> None:
        self.start = np.append(today.quotes[columns], 0.0)
        changes = np.zeros((len(columns) + 1, len(moves)))
        np.minimum(moves.T, _LARGEST_LOG_MOVE, out=changes[:-1])
        self.changes = expm1(changes)
        self.changes *= self.start[:, None]
        if absolute.any():
            limit = _LARGEST_ABSOLUTE_MOVE
            self.changes[:-1][absolute] = np.clip(moves.T[absolute], -limit, limit)
        row_of = np.full(len(today.quotes), len(columns))
        row_of[columns] = np.arange(len(columns))
        levels = np.add(self.changes, self.start[:, None], out=changes)
        super().__init__(levels, row_of, tenors, elapsed)

    def exchange_growth(self, chain: Chain) -> Floats:
        """Return each scenario's exchange rate divided by today's, of shape (n,)."""
        growth = np.ones(self.count)
        for column, power in chain:
            row = self.row_of[column]
            ratio = np.maximum(self.levels[row] / self.start[row], _SMALLEST_RATIO)
            growth = growth * ratio if power > 0 else growth / ratio
        return growth
