"""A credit default swap, on a flat hazard rate. A unit sells protection on a notional of 1."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.instruments.protocol import Instrument, notice_of
from copulavar.book.linking import Linker
from copulavar.book.positions import DAYS_A_YEAR, Position
from copulavar.book.schedules import schedule_of
from copulavar.book.state import ScenarioStates, State, Today
from copulavar.book.terms import (
    NONE,
    Discounting,
    Linked,
    TermArrays,
    Terms,
    maturity_terms,
    nested,
    selected,
)
from copulavar.factors import Factors, major_currency
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats

_USUAL_RECOVERY = 0.4
_QUARTERLY = 4
# Premiums accrue by actual days over 360.
_ACCRUAL_A_YEAR = DAYS_A_YEAR / 360
# Each step gains two digits or more on the credit triangle's hazard rate.
_HAZARD_STEPS = 3
_WIDEST_SPREAD = 2.0
_SELLS = ("sell", "sold", "seller", "sellprotection", "soldprotection")
_BUYS = ("buy", "bought", "buyer", "b", "buyprotection", "boughtprotection")


class CdsTerms(NamedTuple):
    """A credit default swap's own terms. Its par spread is `spread` plus a factor's level."""

    discount: Discounting
    coupon: float
    is_par: bool
    frequency: int
    spread: float
    spread_factor: int
    recovery: float


class _Legs(NamedTuple):
    """The premium leg's value for a coupon of 1, and the protection leg's, in each state.

    `accrued` is the part of the annuity that has accrued, and `paid` the premiums since today.
    """

    annuity: Floats
    protection: Floats
    accrued: float
    paid: float


class CreditDefaultSwap(Instrument):
    """Quarterly premiums against the loss on default, with accrued premium included.

    The hazard rate is the one at which the spread is fair. A default is taken to come in the middle
    of its period. The price is 100 plus the clean value per 100, as high-yield indices are quoted.
    """

    required = ("maturity", "coupon", "spread")
    optional = ("curve",)
    columns = {"recovery": Column("share", "a share such as 40%", ("recovery rate",))}
    sides = dict.fromkeys(_SELLS, 1) | dict.fromkeys(_BUYS, -1) | {"s": 0}
    is_unfunded = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.periods = schedule_of(terms, today.day)
        spreads = self._spreads(today, slice(None))[:, 0]
        self.coupons = np.where(terms["is_par"], spreads, terms["coupon"])
        legs = [self._legs(today, row, spreads[[row]]) for row in range(len(spreads))]
        self.value = np.concatenate([self._worth(row, each) for row, each in enumerate(legs)])
        self.price = 100 * (1 + self.value - self.coupons * [each.accrued for each in legs])
        self.exposure = self.notional = self.cost = np.ones(len(spreads))

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the spread, and the curve or else what discounts its currency."""
        discount: Discounting | None
        if position.curve:
            curve, currency = linker.curve_and_currency(position)
            discount = Discounting(curve)
        else:
            code = major_currency(position.currency or "")[0] or linker.factors.currency
            currency = linker.currency_number(position, code)
            discount = linker.discounting(position, code)
        if discount is None:
            raise position.refusal(
                "nothing discounts its payments. Give it a curve, or name its currency's curve or "
                "rate, like data.discount: {USD: 4%}."
            )
        is_par = position.coupon == "par"
        own = CdsTerms(
            discount,
            0.0 if isinstance(position.coupon, str) else position.coupon or 0.0,
            is_par,
            _QUARTERLY,
            *linker.number_or_factor(position, "spread", "rate"),
            position.term("recovery", _USUAL_RECOVERY),
        )
        is_unstruck = is_par and not isinstance(position.maturity, str)
        return Linked(
            Terms(currency, is_unstruck=is_unstruck, **maturity_terms(position.maturity)), own
        )

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the coupon, the spread or the recovery, if anything."""
        coupon, spread = position.coupon, position.spread
        if coupon == "floating" or (isinstance(coupon, float) and coupon < 0):
            return "the coupon is the running premium. Write it like 100bp, or par."
        if isinstance(spread, float) and spread <= 0:
            return "the spread is not positive. Write it like 60bp, or name a series."
        if not 0 <= position.term("recovery", 0.0) < 1:
            return "the recovery is a share of the notional, below 1. Write it like 40%."
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the swap by its spread's series and its maturity."""
        series = f"{position.spread} " if isinstance(position.spread, str) else ""
        return f"{series}cds {position.maturity}"

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Revalue both legs, add the premiums received, and subtract today's value."""
        gains = self._spreads(scenarios, rows)
        for row, spreads in enumerate(gains, rows.start):
            spreads[:] = self._worth(row, self._legs(scenarios, row, spreads)) - self.value[row]
        return gains

    def struck_terms(self, row: int) -> dict[str, Any]:
        """Return today's spread as the coupon."""
        return {"coupon": float(self.coupons[row])}

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Warn of a spread that is a number, which leaves next to no risk."""
        if rows := np.flatnonzero(self.terms["spread_factor"] == NONE).tolist():
            text = (
                "has a fixed spread, so its credit risk is missing. Name a series of kind spread."
            )
            yield notice_of("cds_credit_risk", [positions[row] for row in rows], text)

    def _spreads(self, state: State, rows: slice) -> Floats:
        spreads = state.level(self.terms["spread_factor"][rows]) + self.terms["spread"][rows, None]
        return np.clip(spreads, 0.0, _WIDEST_SPREAD)

    def _worth(self, row: int, legs: _Legs) -> Floats:
        return self.coupons[row] * (legs.annuity + legs.paid) - legs.protection

    def _legs(self, state: State, row: int, spreads: Floats) -> _Legs:
        """Value one swap's legs, at the hazard rates (n,) that make its `spreads` fair."""
        span = slice(*self.periods.owners.searchsorted([row, row + 1]))
        starts, ends = self.periods.starts[span][::-1], self.periods.ends[span][::-1]
        is_due = ends > state.elapsed
        paid = _ACCRUAL_A_YEAR * float((ends - starts)[~is_due].sum())
        starts, ends = starts[is_due], ends[is_due]
        if not len(ends):
            return _Legs(0 * spreads, 0 * spreads, 0.0, paid)
        middles = (np.maximum(starts, state.elapsed) + ends) / 2
        discounting = selected(nested(self.terms, "discount"), np.full(len(ends), row))
        at_ends = state.discount_factors(discounting, ends)
        at_ends *= _ACCRUAL_A_YEAR * (ends - starts)[:, None]
        at_middles = state.discount_factors(discounting, middles)
        on_default = _ACCRUAL_A_YEAR * (middles - starts)[:, None] * at_middles
        accrued = _ACCRUAL_A_YEAR * max(state.elapsed - starts[0], 0.0)
        loss = 1 - self.terms["recovery"][row]
        left = np.append(0.0, ends - state.elapsed)[:, None]
        hazards = spreads * _ACCRUAL_A_YEAR / loss
        annuity = clean = spreads
        for _ in range(_HAZARD_STEPS):
            survivals = np.exp(-left * hazards)
            defaults = survivals[:-1] - survivals[1:]
            annuity = (at_ends * survivals[1:] + on_default * defaults).sum(axis=0)
            clean = np.maximum(annuity - accrued, 0.0)
            protection = loss * (at_middles * defaults).sum(axis=0)
            ratios = spreads * clean / np.maximum(protection, np.finfo(float).tiny)
            hazards = hazards * np.clip(ratios, 0.5, 2.0)
        return _Legs(
            annuity, np.minimum(spreads * clean, loss * at_middles.max(axis=0)), accrued, paid
        )
