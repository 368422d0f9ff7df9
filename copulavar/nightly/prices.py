"""The prices that a ledger's rows are valued on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.factors import Factor, conversion
from copulavar.market.carried import carried_prices
from copulavar.market.timeline import Timeline, as_days
from copulavar.numerics.arrays import Bools, Dates, Floats, Ints

Source = tuple[tuple[str, int], ...]
"""(series, power) pairs, whose product is a factor's quote. It is empty if there is none."""


@dataclass(frozen=True, eq=False)
class Prices:
    """The files' own `quotes` (dates, series), NaN where a series has none.

    They may include series that tonight's `timeline` lacks, as they were last seen. `are_levels` is
    false if they were compounded from returns. With `zeros_are_gaps`, no zero is a total loss.
    """

    quotes: pd.DataFrame
    timeline: Timeline
    are_levels: bool
    zeros_are_gaps: bool
    _with_funds: dict[tuple[tuple[str, str, float], ...], "Prices"] = field(
        default_factory=dict, init=False
    )

    def _series(self, name: str) -> str:
        return self.timeline.factors.now_called(name) or name

    def proxies_of(self, factors: Sequence[Factor]) -> list[str]:
        """Return the series that carry any of these stored factors between their prices."""
        return [self._series(each.carried_by[0]) for each in factors if each.carried_by]

    def carrying(self, factors: Sequence[Factor]) -> "Prices":
        """Return the prices with each of these stored funds carried as it was declared to be."""
        funds = tuple(
            (self._series(each.name), self._series(each.carried_by[0]), each.carried_by[1])
            for each in factors
            if each.carried_by
        )
        if not funds:
            return self
        if funds not in self._with_funds:
            quotes = self.quotes.copy()
            for name, proxy, multiple in funds:
                if name in quotes and proxy in quotes:
                    quotes[name] = carried_prices(self.quotes[name], self.quotes[proxy], multiple)
            self._with_funds[funds] = replace(self, quotes=quotes)
        return self._with_funds[funds]

    @cached_property
    def _dates(self) -> Dates:
        return as_days(self.quotes.index)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.quotes.columns)}

    @cached_property
    def _carried(self) -> Floats:
        return self._carry(self.quotes)

    @cached_property
    def _carried_positive(self) -> Floats:
        is_unusable = self.quotes <= 0 if self.zeros_are_gaps else self.quotes < 0
        return (
            self._carry(self.quotes.mask(is_unusable))
            if is_unusable.any(axis=None)
            else self._carried
        )

    def _carry(self, quotes: pd.DataFrame) -> Floats:
        """Carry quotes over closed days. A series that has left the files is not merely shut."""
        carried, gone = quotes.ffill(), quotes.columns.difference(self.timeline.factors.names)
        carried[gone] = quotes[gone].ffill(limit_area="inside")
        return carried.to_numpy(float)

    def source_of(self, factor: Factor) -> Source:
        """Return the series that a stored factor is now, or those that its pair is crossed from."""
        tonight = self.timeline.factors
        if name := tonight.now_called(factor.name):
            return ((name, 1),)
        base, quote = factor.pair or (None, None)
        if chain := conversion(replace(tonight, currency=quote), base):
            return tuple((tonight.names[column], power) for column, power in chain)
        return ((factor.name, 1),) if factor.name in self._columns else ()

    def _places(self, sources: Sequence[Source]) -> Ints:
        """Return the column of each source that is one series, or -1."""
        single = (each[0] if len(each) == 1 else ("", 0) for each in sources)
        return np.array(
            [self._columns.get(n, -1) if power == 1 else -1 for n, power in single], int
        )

    def on(self, days: Dates, sources: Sequence[Source], is_log: Bools) -> Floats:
        """Return the latest quotes (days, sources); NaN for no source, or before a first price."""
        rows, places = self._dates.searchsorted(days, "right") - 1, self._places(sources)
        found = np.where(
            is_log, self._carried_positive[rows][:, places], self._carried[rows][:, places]
        )
        for number in np.flatnonzero(places < 0).tolist():
            legs = [(self._columns.get(name), power) for name, power in sources[number]]
            each = [np.nan if c is None else self._carried_positive[rows, c] ** p for c, p in legs]
            found[:, number] = np.prod(np.broadcast_arrays(*each), axis=0) if each else np.nan
        found[rows < 0] = np.nan
        return found

    def between(
        self, first: np.datetime64, last: np.datetime64, sources: Sequence[Source]
    ) -> pd.DataFrame:
        """Return the quotes (dates, sources) from one day to another, with their gaps."""
        rows = slice(self._dates.searchsorted(first), self._dates.searchsorted(last, "right"))
        places = self._places(sources)
        values = np.where(places >= 0, self.quotes.iloc[rows, places], np.nan)
        return pd.DataFrame(values, self.quotes.index[rows])

    def by_proxy(self, days: Dates, sources: Sequence[Source]) -> Floats:
        """Return the levels (days, sources) that tonight's proxies give; NaN with no proxy."""
        factors, levels = self.timeline.factors, self.timeline.levels_on(days)
        columns = [factors.column_of.get(each[0][0], -1) if each else -1 for each in sources]
        has_proxy = [column >= 0 and bool(factors.factors[column].proxy) for column in columns]
        return np.where(has_proxy, levels[:, columns], np.nan)
