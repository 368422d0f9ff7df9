"""The state of the market: today's, or that of n scenarios at a horizon."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from copulavar.book.curves import add_discounted, bootstrap
from copulavar.book.terms import NONE, TermArrays
from copulavar.factors import Chain, Curve, Factors, Surface
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.numerics.elementary import expm1

# Bounds that keep any product of a few levels finite.
_LARGEST_LOG_MOVE = 50.0
_LARGEST_ABSOLUTE_MOVE = 1e50
_SMALLEST_RATIO = np.exp(-_LARGEST_LOG_MOVE)


class GroupNodes(NamedTuple):
    """A factor group's columns and their terms in years.

    A curve's `frequency` is the coupons a year of par quotes, or 0 for zero rates. Only a surface
    has `deltas`.
    """

    columns: Ints
    years: Floats
    frequency: int = 0
    deltas: Floats | None = None

    @classmethod
    def of(cls, factors: Factors, number: int) -> "GroupNodes":
        """Return the nodes of one of the data's groups."""
        group = factors.groups[number]
        columns = np.array([factors.column_of[name] for name in group.members], dtype=np.int64)
        years = np.array(group.years, dtype=float)
        if isinstance(group, Surface):
            return cls(columns, years, deltas=np.array(group.deltas, dtype=float))
        is_par = isinstance(group, Curve) and group.quote == "par"
        return cls(columns, years, factors.curves[number].frequency if is_par else 0)

    def keeping(self, kept: Bools | slice) -> "GroupNodes":
        """Return the nodes that `kept` selects."""
        deltas = None if self.deltas is None else self.deltas[kept]
        return GroupNodes(self.columns[kept], self.years[kept], self.frequency, deltas)

    def reaching(self, time: float) -> "GroupNodes":
        """Return the nodes that a maturity at `time` depends on, now or as it draws nearer."""
        if self.deltas is not None:
            return self
        return self.keeping(slice(int(self.years.searchsorted(time)) + 1))


class Flows(NamedTuple):
    """Payments, discounted on a curve over `times` and at a factor's level over `spread_times`.

    Both are in years from today.
    """

    times: Floats
    spread_times: Floats
    amounts: Floats
    curves: Ints
    spread_factors: Ints


class State:
    """Factor levels and zero curves in n states of the market, `elapsed` years from today.

    `levels` is (rows, n), and `row_of` maps a column to its row; NONE maps to zeros. `chains`
    convert each of the book's numbered currencies into its own.
    """

    def __init__(
        self,
        levels: Floats,
        row_of: Ints,
        groups: Mapping[int, GroupNodes],
        chains: tuple[Chain, ...],
        elapsed: float,
    ) -> None:
        self.levels, self.row_of, self.groups = levels, row_of, groups
        self.chains, self.elapsed, self.count = chains, elapsed, levels.shape[1]
        self._zeros = {NONE: (np.ones(1), levels[-1:])}
        for number, (columns, years, frequency, deltas) in groups.items():
            if deltas is None:
                quotes = self.level(columns)
                zeros = bootstrap(years, quotes, frequency) if frequency else quotes
                self._zeros[number] = years, zeros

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
        times = self.remaining(flows.times), self.remaining(flows.spread_times)
        arrays = *times, flows.amounts, self.row_of[flows.spread_factors], rows
        for curve, (years, zeros) in self._zeros.items():
            chosen = (flows.curves == curve).nonzero()[0]
            if len(chosen):
                add_discounted(years, zeros, self.levels, *(a[chosen] for a in arrays), out)
        return out

    def discount_factors(self, discounting: TermArrays, times: Floats) -> Floats:
        """Return the values (k, n) of 1 in `times` years from today, each on its Discounting."""
        amounts = np.exp(-discounting["rate"] * self.remaining(times))
        flows = Flows(times, times, amounts, discounting["curve"], discounting["factor"])
        return self.discounted(flows, np.arange(len(times)), len(times))


class Today(State):
    """The market at one close, as a single state with every factor.

    `day` counts from 1970. Members of a group without a quote are left out.
    """

    def __init__(
        self, day: int, levels: Floats, groups: Mapping[int, GroupNodes], chains: tuple[Chain, ...]
    ) -> None:
        self.day = day
        self.quotes = np.zeros(len(levels) + 1)
        self.quotes[:-1] = levels
        quoted = {}
        for number, every in groups.items():
            if len((kept := every.keeping(np.isfinite(levels[every.columns]))).years):
                quoted[number] = kept
        super().__init__(self.quotes[:, None], np.arange(len(self.quotes)), quoted, chains, 0.0)

    def shortest_rates(self, curves: Ints) -> Floats:
        """Return each curve's zero rate at its first tenor, which stands for the overnight rate."""
        rates = np.zeros(len(curves))
        for curve, (_, zeros) in self._zeros.items():
            rates[curves == curve] = zeros[0, 0]
        return rates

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
        groups: Mapping[int, GroupNodes],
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
        super().__init__(levels, row_of, groups, today.chains, elapsed)

    def exchange_growth(self, chain: Chain) -> Floats:
        """Return each scenario's exchange rate divided by today's, of shape (n,)."""
        growth = np.ones(self.count)
        for column, power in chain:
            row = self.row_of[column]
            ratio = np.maximum(self.levels[row] / self.start[row], _SMALLEST_RATIO)
            growth = growth * ratio if power > 0 else growth / ratio
        return growth
