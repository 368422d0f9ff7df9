"""A portfolio on one day, and its full revaluation in scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.book.checks import check_book
from copulavar.book.instruments.registry import TAKEN_BY
from copulavar.book.linked import LinkedPositions, Sizes
from copulavar.book.positions import DAYS_A_YEAR, LEAST_NET_SHARE, Position
from copulavar.book.protocol import ExpiryBucket, chunks
from copulavar.book.requirements import PositionRequirements
from copulavar.book.state import GroupNodes, ScenarioStates, Today
from copulavar.book.stated_values import stated_values
from copulavar.book.table import positions_with_tags
from copulavar.book.terms import NONE, years_left
from copulavar.notices import Notice
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.wording import spelling

_SMALLEST_STEP = 1e-9


class ValuedBook:
    """A portfolio valued at one close, which it revalues in full in scenarios. Implements Book.

    With a unit's local value v, its gain d and the exchange rate's growth g, a position's P&L is
    quantity x today's rate x (d g + v (g - 1)). `notionals` are the derivatives', signed as their
    quantities and in the book's currency.
    """

    aggregate = "simple"

    def __init__(self, portfolio: LinkedPositions, today: Today, live: Bools) -> None:
        self.portfolio, self.today, self.live = portfolio, today, live
        self._groups = portfolio.groups(today, live)
        requirements, sizes = portfolio.requirements, portfolio.sizes
        self._currency = requirements.terms["currency"]
        self.prices, value, exposure, cost, notional = np.zeros((5, len(live)))
        for rows, instrument in self._groups:
            self.prices[rows], value[rows] = instrument.price, instrument.value
            exposure[rows], cost[rows] = instrument.exposure, instrument.cost
            notional[rows] = instrument.notional
        rates = np.array([today.exchange_rate(chain) for chain in requirements.chains])
        rates = np.where(live, rates[self._currency], 0.0)
        self.quantities = self._quantities(cost * rates)
        self._local_values = self.quantities * value
        self.values = self._local_values * rates
        self.exposures = self.quantities * exposure * rates
        self.notionals = self.quantities * notional * rates
        self.base, self.base_kind = _base(sizes, self.values, self.exposures)
        self.weights = self.exposures / self.base
        self.nonlinear = any(instrument.nonlinear for _, instrument in self._groups)
        self._units = self.quantities * rates / self.base

        self.nodes: dict[int, GroupNodes] = {}
        columns = set(
            (requirements.direct if live.all() else requirements.direct_columns(live)).tolist()
        )
        # An option may outlive its underlying, which then stays at zero.
        columns = {c for c in columns if today.quotes[c] or requirements.absolute[c]}
        if today.groups:
            left = years_left(requirements.terms, today.day)
            for number, nodes in today.groups.items():
                if len(times := left[live & requirements.users_of(number)]):
                    self.nodes[number] = nodes.reaching(times.max())
                    columns.update(self.nodes[number].columns.tolist())
        self.columns = self.exposed = tuple(sorted(columns))

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """Return the positions' ids, in order."""
        return tuple(position.id for position in self.portfolio.positions)

    @cached_property
    def underlyings(self) -> tuple[int | None, ...]:
        """Return each position's underlying, or else its curve's first tenor or exchange rate.

        What is in two currencies is exposed to their exchange rate first.
        """
        requirements = self.portfolio.requirements

        def column_of(underlying: int, declared: PositionRequirements) -> int | None:
            rates = [c for code in declared.currencies for c, _ in requirements.chains[code]]
            tenors = [int(requirements.groups[number].columns[0]) for number in declared.groups]
            if len(declared.currencies) > 1:
                tenors = []
            columns = (underlying, *tenors, *rates, *declared.inputs)
            return next((column for column in columns if column != NONE), None)

        underlyings = requirements.terms["underlying"].tolist()
        return tuple(map(column_of, underlyings, requirements.declared))

    @cached_property
    def option_share(self) -> float:
        """Return the share of gross exposure, cash at home aside, that is through options."""
        if not self.nonlinear:
            return 0.0
        sizes = np.abs(self.exposures) * [column is not None for column in self.underlyings]
        options = sum(sizes[rows].sum() for rows, kind in self._groups if kind.nonlinear)
        return float(options / sizes.sum()) if sizes.any() else 1.0

    @cached_property
    def stated_values(self) -> Floats:
        """Return the values that the positions' file states, in the book's currency, or NaN."""
        return stated_values(self.portfolio, self.today, self.values)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Return the assumptions made in linking the positions, and what today's checks find."""
        assumed = (Notice("currency", "", text) for text in self.portfolio.warnings)
        found = check_book(
            self.portfolio, self.today, self.live, self.prices, self.columns, self.nodes
        )
        positions, factors = self.portfolio.positions, self.portfolio.requirements.factors
        of_instruments = (
            notice
            for rows, instrument in self._groups
            for notice in instrument.notices([positions[row] for row in rows], positions, factors)
        )
        return (*assumed, *found, *of_instruments)

    def fixed_inputs(self, kind: str) -> tuple[str, ...]:
        """Return the positions whose volatility, spread or rate is not a factor of that `kind`."""
        if kind not in TAKEN_BY:
            return ()
        factors = self.portfolio.requirements.factors
        surfaces = [surface.name for surface in factors.surfaces]

        def is_fixed(position: Position, declared: PositionRequirements) -> bool:
            if kind == "rate" and declared.fixed_rates:
                return True
            if not isinstance(given := position.term(kind), str):
                takes_it = position.type in TAKEN_BY[kind] and kind != "rate"
                return bool(given) or (takes_it and position.price is not None)
            if kind == "volatility" and spelling(given, surfaces):
                return False
            return (name := factors.now_called(given)) is None or factors[name].kind != kind

        declared = self.portfolio.requirements.declared
        rows = zip(self.portfolio.positions, declared, self.live, strict=True)
        return tuple(
            position.id for position, own, live in rows if live and is_fixed(position, own)
        )

    def returns(self, moves: Floats, days: float | Floats) -> Floats:
        """Revalue the whole book in each scenario, and return its P&L over the base."""
        count = len(self.portfolio.currencies)
        values = np.bincount(self._currency, self.values / self.base, count)
        returns = np.empty(len(moves))
        for chosen, scenarios, growth in self._horizons(moves, days):
            gains = np.zeros(growth.shape)
            for rows, instrument in self._groups:
                gains += instrument.total_gains(scenarios, self._units[rows], count)
            returns[chosen] = (gains * growth).sum(axis=0) + values @ (growth - 1)
        return returns

    def parts(self, moves: Floats, days: float | Floats) -> Iterator[Floats]:
        """Revalue a few positions at a time, and yield their P&L over the base."""
        horizons = list(self._horizons(moves, days))
        for chunk in chunks(len(self.live), len(moves)):
            parts = np.empty((chunk.stop - chunk.start, len(moves)))
            for chosen, scenarios, growth in horizons:
                parts[:, chosen] = self._parts(chunk, scenarios, growth)
            yield parts.T

    def expiry_buckets(self, days: Floats) -> list[ExpiryBucket]:
        """Bucket each option by the last close up to its expiry, and the rest at the period's end.

        One that expires on a closed day before the first is paid on today's close, at step zero.
        """
        if not self.nonlinear:
            return [ExpiryBucket(self, len(days), days[-1])]
        left = np.full(len(self.live), np.inf)
        for rows, instrument in self._groups:
            if instrument.nonlinear:
                left[rows] = years_left(instrument.terms, self.today.day) * DAYS_A_YEAR
        steps = days.searchsorted(left + _SMALLEST_STEP, "right")
        for row in np.flatnonzero(steps == 0).tolist():
            steps[row] = self._sees_another_price(row)
        if (steps == len(days)).all():
            return [ExpiryBucket(self, len(days), days[-1])]
        # Whatever expires after one close and before the next has no time left by the next.
        return [
            ExpiryBucket(self._part(steps == step), step, days[min(step, len(days) - 1)])
            for step in sorted({*steps.tolist(), len(days)})
        ]

    def _sees_another_price(self, row: int) -> bool:
        """Return whether an option that expires before the next close is still exposed to it.

        A constant term is meant to span it, and a coin trades while the book's market is shut.
        """
        requirements = self.portfolio.requirements
        underlying = requirements.factors.factors[requirements.terms["underlying"][row]]
        return bool(requirements.terms["term"][row]) or underlying.trades_weekends

    def _part(self, kept: Bools) -> ValuedBook:
        part = copy(self)
        part._groups = self.portfolio.groups(self.today, self.live & kept)
        part.values, part._units = self.values * kept, self._units * kept
        return part

    def sensitivities(self, steps: Floats, days: float) -> tuple[Floats, Floats]:
        """Return delta and gamma terms by central differences, bumping one factor at a time."""
        bumps = np.diag(steps := np.maximum(steps, _SMALLEST_STEP))
        found = self.returns(np.vstack([bumps, -bumps, np.zeros(len(steps))]), days)
        up, down = (found[:-1] - found[-1]).reshape(2, -1)
        return (up - down) / (2 * steps), (up + down) / (2 * steps)

    def table(self) -> pd.DataFrame:
        """Return each position's quantity, price, value and exposure, and its tags.

        `currency` is the major one, in which `local_value` is; `price` may be in hundredths.
        """
        positions = self.portfolio.positions
        cells = (
            pd.array(self.ids, dtype=str),
            pd.array([position.type for position in positions], dtype=str),
            pd.array([self.portfolio.currencies[i] for i in self._currency], dtype=str),
            self.quantities,
            np.where(self.portfolio.sizes.figures == 0, np.nan, self.prices),
            self.values,
            self.exposures,
            self._local_values,
            self.stated_values,
        )
        return positions_with_tags(cells, (position.tags for position in positions))

    def _quantities(self, costs: Floats) -> Floats:
        figures, in_money, *_ = self.portfolio.sizes
        bought = in_money & self.live
        for row in (bought & (costs <= 0)).nonzero()[0][:1]:
            raise self.portfolio.positions[row].refusal(
                f"it is worth next to nothing on {np.datetime64(self.today.day, 'D')}, so no "
                "amount or weight can size it. Give a quantity."
            )
        return np.divide(figures, costs, out=np.where(in_money, 0.0, figures), where=bought)

    def _horizons(
        self, moves: Floats, days: float | Floats
    ) -> Iterator[tuple[Ints | slice, ScenarioStates, Floats]]:
        """Yield, for each distinct `days`: its rows, their state and the exchange rates' growth."""
        if moves.ndim != 2 or moves.shape[1] != len(self.columns):
            raise ValueError(f"moves is {moves.shape}; the book has {len(self.columns)} columns")
        requirements, columns = self.portfolio.requirements, np.array(self.columns, dtype=np.int64)
        absolute, held = requirements.absolute[columns], set(self._currency[self.live].tolist())
        for length in np.unique(days):
            chosen = np.flatnonzero(days == length) if np.ndim(days) else slice(None)
            elapsed = float(length) / DAYS_A_YEAR
            state = ScenarioStates(
                self.today, columns, absolute, self.nodes, moves[chosen], elapsed
            )
            growth = np.ones((len(requirements.chains), state.count))
            for currency in held:
                growth[currency] = state.exchange_growth(requirements.chains[currency])
            yield chosen, state, growth

    def _parts(self, chunk: slice, scenarios: ScenarioStates, growth: Floats) -> Floats:
        parts = np.zeros((chunk.stop - chunk.start, scenarios.count))
        for rows, instrument in self._groups:
            inside = slice(*rows.searchsorted([chunk.start, chunk.stop]))
            if inside.start < inside.stop:
                parts[rows[inside] - chunk.start] = instrument.gains(scenarios, inside)
        parts *= self._units[chunk, None]
        for currency, chain in enumerate(self.portfolio.requirements.chains):
            if chain and (foreign := self._currency[chunk] == currency).any():
                values = self.values[chunk][foreign, None] / self.base
                parts[foreign] = parts[foreign] * growth[currency] + values * (growth[currency] - 1)
        return parts


def _base(sizes: Sizes, values: Floats, exposures: Floats) -> tuple[float, str]:
    if sizes.base_kind in ("value", "unit"):
        return sizes.base, sizes.base_kind
    net, gross = float(values.sum()), float(np.abs(exposures).sum())
    if sizes.base_kind != "gross" and net > 0 and net >= LEAST_NET_SHARE * gross:
        return net, "net"
    return (gross, "gross") if gross > 0 else (1.0, "unit")
