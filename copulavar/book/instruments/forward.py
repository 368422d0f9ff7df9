"""A currency forward. A unit buys 1 of one currency for `strike` of another."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.instruments.protocol import Instrument, notice_of
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import ScenarioStates, State, Today
from copulavar.book.terms import (
    Discounting,
    Linked,
    TermArrays,
    Terms,
    maturity_terms,
    nested,
    selected,
    years_left,
)
from copulavar.factors import Factors, major_currency
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.wording import quoted

# In logs: a strike this far from the forward is doubted, and from the second if it is much nearer
# to the forward's inverse.
_FAR, _MAY_BE_INVERTED = 0.4, 0.05


class ForwardTerms(NamedTuple):
    """A forward's own terms. `bought` and `paid` number its currencies."""

    bought: int
    paid: int
    strike: float
    relative_strike: bool
    bought_discount: Discounting
    paid_discount: Discounting


class Forward(Instrument):
    """A forward, worth the discounted currency bought less the discounted strike.

    Its price is the forward rate by covered interest parity. From maturity it is two balances of
    cash, so it keeps its currency risk to the end of a horizon. It counts as held in the currency
    bought, or in the other if that is the book's, so that it is grouped with what it hedges.
    """

    required = ("currency", "strike", "maturity")
    columns = {"against": Column("text", "the code of the currency that is paid, such as USD")}
    is_unfunded = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.times = years_left(terms, today.day)
        rates = np.array([today.exchange_rate(chain) for chain in today.chains])
        self.spots = rates[terms["bought"]] / rates[terms["paid"]]
        bought, paid = (each[:, 0] for each in self._discounts(today, slice(None)))
        self.price = self.spots * bought / paid
        self.strikes = terms["strike"] * np.where(terms["relative_strike"], self.price, 1.0)
        self.is_in_bought = terms["currency"] == terms["bought"]
        units = np.where(self.is_in_bought, self.spots, 1.0)
        self.value = (self.spots * bought - self.strikes * paid) / units
        self.exposure = self.notional = self.cost = self.spots / units

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find both currencies, and what discounts each. It is against the book's unless stated."""
        bought = major_currency(position.currency or "")[0]
        paid = position.term("against", linker.factors.currency or "").upper()
        if paid in ("", bought):
            raise position.refusal(
                f"it buys {bought}, and does not say against which other currency. Fill in against."
            )
        numbers = [linker.currency_number(position, code) for code in (bought, paid)]
        discounts = [linker.discounting(position, code) for code in (bought, paid)]
        if discounts[0] is None or discounts[1] is None:
            lacking = bought if discounts[0] is None else paid
            raise position.refusal(
                f"nothing discounts {lacking}. Name its curve or rate, like data.discount: "
                f"{{{lacking}: 2%}}."
            )
        common = Terms(
            currency=numbers[1] if bought == linker.factors.currency else numbers[0],
            is_unstruck=position.relative_strike and not isinstance(position.maturity, str),
            **maturity_terms(position.maturity),
        )
        strike = position.strike or 0.0, position.relative_strike
        return Linked(
            common, ForwardTerms(numbers[0], numbers[1], *strike, discounts[0], discounts[1])
        )

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the currencies or the strike, if anything."""
        for code in filter(None, (position.currency, position.term("against"))):
            if len(code) != 3 or not code.isalpha() or major_currency(code)[1] != 1:
                return f"{quoted(code)} is not a major currency. Write a code such as USD."
        if (position.strike or 0.0) <= 0:
            return "the strike is not positive. Write a rate, or 100% for today's forward rate."
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the forward by its currencies and maturity."""
        pair = "/".join(filter(None, (position.currency, position.term("against"))))
        return f"{pair} forward {position.maturity}"

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Revalue both legs, and subtract today's value."""
        bought, paid = self.terms["bought"][rows], self.terms["paid"][rows]
        growth = np.ones((len(scenarios.chains), scenarios.count))
        for currency in {*bought.tolist(), *paid.tolist()}:
            growth[currency] = scenarios.exchange_growth(scenarios.chains[currency])
        spots = self.spots[rows, None] * growth[bought] / growth[paid]
        of_bought, of_paid = self._discounts(scenarios, rows)
        worth = spots * of_bought - self.strikes[rows, None] * of_paid
        return worth / np.where(self.is_in_bought[rows, None], spots, 1.0) - self.value[rows, None]

    def struck_terms(self, row: int) -> dict[str, Any]:
        """Return the strike as a rate."""
        return {"strike": float(self.strikes[row]), "relative_strike": False}

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Warn of a strike that is far from the forward rate, or looks the other way up."""
        gaps, inverted = np.abs(np.log([self.strikes / self.price, self.strikes * self.price]))
        is_doubted = (gaps > _FAR) | ((gaps > _MAY_BE_INVERTED) & (3 * inverted < gaps))
        if rows := np.flatnonzero(is_doubted).tolist():
            first = positions[row := rows[0]]
            yield notice_of(
                "forward_strike",
                [positions[each] for each in rows],
                f"has a strike of {self.strikes[row]:g} on a forward rate of {self.price[row]:.6g}."
                f" Check that it is the {first.term('against', factors.currency)} paid for one "
                f"{first.currency}, and not the other way up.",
            )

    def _discounts(self, state: State, rows: slice) -> tuple[Floats, Floats]:
        terms, times = selected(self.terms, rows), self.times[rows]
        return (
            state.discount_factors(nested(terms, "bought_discount"), times),
            state.discount_factors(nested(terms, "paid_discount"), times),
        )
