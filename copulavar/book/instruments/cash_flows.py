"""What bonds and swaps share: fixed payments and overnight interest, discounted on one curve."""

from abc import ABC
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from copulavar.book.condensing import FEWEST_PAYMENTS, condensed
from copulavar.book.instruments.protocol import Instrument
from copulavar.book.schedules import Schedule
from copulavar.book.state import Flows, ScenarioStates, State, Today
from copulavar.book.terms import TermArrays
from copulavar.numerics.arrays import Floats, Ints


class Payments(NamedTuple):
    """Amounts due in `times` years, by position. A spread discounts each over `spread_times`."""

    owners: Ints
    times: Floats
    spread_times: Floats
    amounts: Floats

    @classmethod
    def fixed(cls, periods: Schedule, amounts: Floats) -> "Payments":
        """Return payments of these amounts at the periods' ends."""
        return cls(periods.owners, periods.ends, periods.ends, amounts)


class CashFlowInstrument(Instrument, ABC):
    """An instrument that is the sum of its payments, discounted as its terms `discount` say.

    A subclass sets the `fixed` payments, and the `floating` periods with each position's
    `floating_sizes`, on which it receives the overnight rate. `spreads` are the fixed parts of the
    positions' spreads.
    """

    fixed: Payments
    floating: Schedule

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.spreads = terms["discount.rate"]
        self.floating_sizes = np.ones(len(self.spreads))

    def interest(self, elapsed: float) -> Payments:
        """Return the floating periods' interest, as it is known `elapsed` years from today.

        Overnight interest is worth 1 at the period's start less 1 at its end. Once a period has
        started, the 1 has grown at today's shortest rate, as no past fixings are known.
        """
        owners, starts, ends, *_ = self.floating
        rates = self.today.shortest_rates(self.terms["discount.curve"][owners])
        grown = np.exp(rates * np.maximum(np.minimum(elapsed, ends) - starts, 0.0))
        sizes = self.floating_sizes[owners]
        amounts = np.append(sizes * grown, -sizes)
        return Payments(np.tile(owners, 2), np.append(starts, ends), np.tile(ends, 2), amounts)

    def payments(self, elapsed: float, rows: slice | None = None) -> Payments:
        """Return all the payments of the positions in `rows`, or of every position."""
        found = self.fixed
        if len(self.floating.owners):
            found = Payments._make(map(np.append, found, self.interest(elapsed)))
        if rows is None:
            return found
        kept = (found.owners >= rows.start) & (found.owners < rows.stop)
        return Payments._make(each[kept] for each in found)

    def present_values(self, payments: Payments) -> Floats:
        """Return each payment's value today."""
        count = len(payments.owners)
        return self.today.discounted(self._flows(self.today, payments), np.arange(count), count)[
            :, 0
        ]

    def worth(self, payments: Payments) -> Floats:
        """Return today's value of each position's share of the payments."""
        values = self.present_values(payments)
        return np.bincount(payments.owners, values, len(self.spreads)).astype(float)

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Discount each position's payments in the scenarios, and subtract today's value."""
        payments = self.payments(scenarios.elapsed, rows)
        flows = self._flows(scenarios, payments)
        worth = scenarios.discounted(flows, payments.owners - rows.start, rows.stop - rows.start)
        worth -= self.value[rows, None]
        return worth

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """Return the gains by currency, from all the positions' payments at once."""
        payments = self.payments(scenarios.elapsed)
        flows = self._flows(scenarios, payments)
        # Payments that are discounted alike are discounted once.
        keys = [
            flows.times,
            flows.spread_times,
            flows.spread_factors,
            flows.curves,
            self.terms["currency"][payments.owners],
        ]
        order = np.lexsort(keys)
        starts = np.flatnonzero(np.r_[True, np.diff(np.array(keys)[:, order]).any(axis=0)])
        times, spread_times, spread_factors, curves, rows = (key[order[starts]] for key in keys)
        amounts = np.add.reduceat((flows.amounts * units[payments.owners])[order], starts)
        merged = Flows(times, spread_times, amounts, curves, spread_factors)
        today = np.bincount(self.terms["currency"], units * self.value, currencies)
        return (
            scenarios.discounted(*_condensed(merged, rows, scenarios), currencies) - today[:, None]
        )

    def _flows(self, state: State, payments: Payments) -> Flows:
        """Return the payments with the fixed spread discounted into their amounts.

        It is the same in every scenario, so it need be applied only once.
        """
        owners, times, spread_times, amounts = payments
        amounts = amounts * np.exp(-self.spreads[owners] * state.remaining(spread_times))
        curves, factors = (self.terms[f"discount.{name}"][owners] for name in ("curve", "factor"))
        return Flows(times, spread_times, amounts, curves, factors)


def _condensed(flows: Flows, rows: Ints, state: State) -> tuple[Flows, Ints]:
    """Replace each large set of payments that differ only in time by a few, and give their rows."""
    if len(rows) < FEWEST_PAYMENTS:
        return flows, rows
    kept, parts = np.ones(len(rows), bool), []
    is_plain = (flows.times == flows.spread_times) & (flows.times > state.elapsed)
    keys = np.array([flows.curves, flows.spread_factors, rows])
    # The flows are sorted by these keys.
    starts = np.flatnonzero(np.r_[True, np.diff(keys).any(axis=0), True])
    for start, stop in pairwise(starts.tolist()):
        if len(own := start + np.flatnonzero(is_plain[start:stop])) >= FEWEST_PAYMENTS:
            tenors = state.groups[int(flows.curves[start])].years
            left, amounts = condensed(tenors, flows.times[own] - state.elapsed, flows.amounts[own])
            times = left + state.elapsed
            parts.append((times, times, amounts, *keys[:, [start] * len(times)]))
            kept[own] = False
    parts.append(tuple(each[kept] for each in (*flows, rows)))
    *joined, rows = map(np.concatenate, zip(*parts, strict=True))
    return Flows._make(joined), rows
