"""Positions bound to the data's factors, ready to be valued on any day."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from copulavar.book.instruments.registry import INSTRUMENTS, position_problem
from copulavar.book.linked import LinkedPositions, Sizes
from copulavar.book.linking import Linker
from copulavar.book.option_symbols import as_option_if_no_series
from copulavar.book.positions import SIZES, Position, check_count
from copulavar.book.protocol import chunks
from copulavar.book.requirements import BookRequirements
from copulavar.book.state import Today
from copulavar.book.terms import Terms, as_arrays, day_name, day_number
from copulavar.book.valued import ValuedBook
from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.numerics.arrays import Bools, Dates, Floats
from copulavar.wording import listed

# No leverage in shares reaches this, but percentages do.
_LARGEST_GROSS_WEIGHT = 50.0


@dataclass(frozen=True, eq=False)
class Portfolio(LinkedPositions):
    """Positions that can be valued at any close. Implements Holdings.

    `as_given` are the positions as their file has them, where prices or splits have restated them.
    """

    as_given: tuple[Position, ...] | None = None

    @property
    def columns(self) -> tuple[int, ...]:
        """Return the columns of every factor that it can depend on, ascending."""
        return self.requirements.columns

    @cached_property
    def digest(self) -> str:
        """Return a hash of whatever affects the numbers, which ids, tags and places do not."""
        requirements, sizes = self.requirements, self.sizes
        factors = ((i, requirements.factors.factors[i]) for i in self.columns)
        described = (
            [position.type for position in self.positions],
            [(i, each.name, each.absolute, each.trades_weekends) for i, each in factors],
            [(number, requirements.factors.groups[number]) for number in requirements.groups],
            requirements.chains,
            (sizes.base, sizes.base_kind),
        )
        digest = hashlib.sha256(repr(described).encode())
        own = (values for terms in self.own_terms.values() for values in terms.values())
        for values in (*requirements.terms.values(), *own, sizes.figures, sizes.in_money):
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def digest_at(self, day: np.datetime64, levels: Floats) -> bytes:
        """Return the digest joined to the day and the levels of the portfolio's factors."""
        return f"{self.digest}{day}".encode() + levels[list(self.columns)].tobytes()

    def depending_on(self, columns: Iterable[int], day: np.datetime64) -> list[Position]:
        """Return the positions that are alive on `day` and need any of these factors."""
        terms, needy = self.requirements.terms, self.requirements.depends_on(list(columns))
        needy &= (terms["maturity"] > day_number(day)) & (self.sizes.figures != 0)
        return [self.positions[row] for row in np.flatnonzero(needy)]

    def unpriced(self, levels: Floats, day: np.datetime64 | None = None) -> list[str]:
        """Return the ids of the positions that `levels` cannot value.

        With `day`, what has matured needs no level.
        """
        lacking = self._lacking(levels[None], None if day is None else np.array([day]))[0]
        return [self.positions[row].id for row in np.flatnonzero(lacking)]

    def priced(self, levels: Floats, days: Dates | None = None) -> Bools:
        """Return whether each row of `levels` values every position."""
        priced = np.empty(len(levels), dtype=bool)
        for rows in chunks(len(levels), len(self.positions)):
            lacking = self._lacking(levels[rows], None if days is None else days[rows])
            priced[rows] = ~lacking.any(axis=1)
        return priced

    def expired(self, day: np.datetime64 | date) -> list[Position]:
        """Return the positions that matured before `day`."""
        rows = np.flatnonzero(self.requirements.terms["maturity"] < day_number(day))
        return [self.positions[row] for row in rows]

    def refuse_expired(self, day: np.datetime64 | date) -> None:
        """Raise InputError if any position matured before `day`."""
        if expired := self.expired(day):
            others = f" So did {listed(p.id for p in expired[1:])}." if expired[1:] else ""
            raise expired[0].refusal(
                f"this {expired[0].type} matured on {expired[0].maturity}, before "
                f"{day_name(day)}.{others} Remove the row, or correct its maturity."
            )

    def in_units(self, day: np.datetime64, levels: Floats) -> "Portfolio":
        """Return the portfolio with its amounts and weights fixed as quantities at that close."""
        if not self.sizes.in_money.any():
            return self
        quantities = self.at(day, levels).quantities
        positions = tuple(
            position
            if position.quantity is not None
            else replace(position, quantity=quantity, amount=None, weight=None, quoted_price=None)
            for position, quantity in zip(self.positions, quantities.tolist(), strict=True)
        )
        sizes = self.sizes._replace(figures=quantities, in_money=np.zeros(len(positions), bool))
        return replace(self, positions=positions, sizes=sizes)

    def worth(self, value: float) -> "Portfolio":
        """Return the portfolio under another `portfolio.value`, which its weights are shares of."""
        sizes = self.sizes
        if sizes.base_kind != "value" or sizes.base == value:
            return self
        figures = sizes.figures.copy()
        for row in np.flatnonzero(sizes.in_money).tolist():
            if (weight := self.positions[row].weight) is not None:
                figures[row] = weight * value
        return replace(self, sizes=sizes._replace(figures=figures, base=value))

    def fixed_at(self, day: np.datetime64, levels: Floats, strikes: bool = False) -> "Portfolio":
        """Return the portfolio with what that close solves from its prices kept for later days.

        With `strikes`, so are the strikes and coupons that are relative to the market.
        """
        terms = self.requirements.terms
        unsolved, unstruck = terms["is_unsolved"], terms["is_unstruck"] & strikes
        if not (unsolved | unstruck).any():
            return self
        today, live = self._live_at(day, levels)
        positions = list(self.positions)
        for rows, instrument in self.groups(today, live & (unsolved | unstruck)):
            for number, row in enumerate(rows.tolist()):
                changes = instrument.solved_terms(number) if unsolved[row] else {}
                changes |= instrument.struck_terms(number) if unstruck[row] else {}
                positions[row] = positions[row].with_terms(**changes)
        return self._holding(positions)

    def with_stand_ins(self, day: np.datetime64, levels: Floats) -> "Portfolio":
        """Replace each priced position that its instrument's model does not describe at that close.

        A mortgage bond, say, is better held by the duration that its row states.
        """
        unsolved = self.requirements.terms["is_unsolved"]
        if not any(self.positions[row].particulars for row in np.flatnonzero(unsolved)):
            return self
        today, live = self._live_at(day, levels)
        positions = list(self.positions)
        for rows, instrument in self.groups(today, live & unsolved):
            for number, row in enumerate(rows.tolist()):
                positions[row] = instrument.stand_in(number, positions[row])
        return self if tuple(positions) == self.positions else self._holding(positions)

    def _holding(self, positions: list[Position]) -> "Portfolio":
        """Return the portfolio with other terms for its positions, in the same sizes."""
        linked = _linked(tuple(positions), self.requirements.factors, self.sizes)
        return replace(linked, as_given=self.as_given or self.positions)

    def at(self, day: np.datetime64, levels: Floats) -> ValuedBook:
        """Value the portfolio at that close, given every factor's level.

        What has matured is worth nothing. So is whatever is on a price of zero, except a put that
        is sized by quantity. Raises InputError if a live position lacks a level.
        """
        return ValuedBook(self, *self._live_at(day, levels))

    def _live_at(self, day: np.datetime64, levels: Floats) -> tuple[Today, Bools]:
        requirements = self.requirements
        requirements.check_fractions(levels, day)
        today = Today(day_number(day), levels, requirements.groups, requirements.chains)
        live = (requirements.terms["maturity"] > today.day) & (self.sizes.figures != 0)
        if len(today.groups) < len(requirements.groups) or not requirements.all_usable(levels):
            delisted, lacking = requirements.delisted_and_unpriced(
                levels[None], self.sizes.in_money
            )
            if len(rows := np.flatnonzero(lacking[0] & live)):
                names = ", ".join(self.positions[row].label for row in rows)
                raise InputError(
                    f"There is no usable price, rate or exchange rate on {day_name(day)} "
                    f"for {names}. Add the data, or remove the positions."
                )
            live &= ~delisted[0] | (
                requirements.terms["outlives_underlying"] & ~self.sizes.in_money
            )
        return today, live

    def _lacking(self, levels: Floats, days: Dates | None) -> Bools:
        _, lacking = self.requirements.delisted_and_unpriced(levels, self.sizes.in_money)
        if days is not None:
            numbers = days.astype("datetime64[D]").astype(np.int64)
            lacking &= self.requirements.terms["maturity"] > numbers[:, None]
        return lacking & (self.sizes.figures != 0)


def bind(
    positions: Iterable[Position], factors: Factors, value: float | None = None, base: str = "net"
) -> Portfolio:
    """Check positions, and link them to the data's factors.

    `value` and `base` are as under `portfolio:`. Raises InputError for what cannot be valued.
    """
    positions = tuple(as_option_if_no_series(position, factors) for position in positions)
    check_count(len(positions), "The book")
    ids = set()
    for position in positions:
        if problem := position_problem(position):
            raise position.refusal(problem)
        if position.id in ids:
            raise position.refusal("another position has this id. Give each its own.")
        ids.add(position.id)
    sizes = _sizes(positions, value)
    if base == "gross":
        positions = tuple(_sized_in_money(position, value) for position in positions)
        sizes = sizes._replace(base=1.0, base_kind="gross")
    return _linked(positions, factors, sizes)


def _linked(positions: tuple[Position, ...], factors: Factors, sizes: Sizes) -> Portfolio:
    linker, linked = Linker(factors), []
    for position in positions:
        linker.begin()
        linked.append(INSTRUMENTS[position.type].link(position, linker))
    currencies, chains = linker.finish()
    types = np.array([position.type for position in positions], dtype=str)
    rows = {name: np.flatnonzero(types == name) for name in INSTRUMENTS if name in types}
    own_terms = {}
    for name, numbers in rows.items():
        own = [linked[number].own for number in numbers]
        own_terms[name] = as_arrays(own, type(own[0])) if own[0] else {}
    common = as_arrays([each.terms for each in linked], Terms)
    requirements = BookRequirements(factors, common, linker.declared, chains)
    warnings = tuple(linker.warnings)
    return Portfolio(positions, requirements, sizes, currencies, rows, own_terms, warnings)


def _sized_in_money(position: Position, value: float | None) -> Position:
    """Turn a weight into an amount, for a book whose base will not record the value."""
    if position.weight is None:
        return position
    if value is None:
        raise position.refusal(
            "a weight has no gross exposure in money, which portfolio.base: gross needs. Set "
            "portfolio.value, or remove portfolio.base."
        )
    return replace(position, amount=position.weight * value, weight=None)


def _is_notional(position: Position) -> bool:
    return position.type == "future" or INSTRUMENTS[position.type].is_unfunded


def _sizes(positions: tuple[Position, ...], value: float | None) -> Sizes:
    if value is not None and not 0 < value < np.inf:
        raise InputError(f"portfolio.value is {value:g}. Make it positive, or leave it out.")
    weighted = [position for position in positions if position.weight is not None]
    if weighted and value is None and len(weighted) < len(positions):
        raise weighted[0].refusal(
            "a weight among quantities or amounts needs something to be a share of. Set "
            "portfolio.value, or size every position one way."
        )
    gross = sum(abs(position.weight or 0) for position in weighted if not _is_notional(position))
    if gross > _LARGEST_GROSS_WEIGHT:
        raise weighted[0].refusal(
            f"the weights add up to {gross:.4g}, so they look like percentages or money. Write "
            "them like 0.225 or 22.5%, or call the column 'weight (%)' or 'amount'."
        )
    figures = np.array(
        [next(x for key in SIZES if (x := getattr(p, key)) is not None) for p in positions], float
    )
    figures[[position.weight is not None for position in positions]] *= value or 1.0
    in_money = np.array([position.quantity is None for position in positions], dtype=bool)
    if value is not None:
        return Sizes(figures, in_money, float(value), "value")
    return Sizes(figures, in_money, 1.0, "unit" if weighted else None)
