"""Money in a currency. It earns no interest, so only its exchange rate moves it."""

import numpy as np

from copulavar.book.instruments.protocol import Instrument
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import ScenarioStates, Today
from copulavar.book.terms import Linked, TermArrays, Terms
from copulavar.factors import major_currency
from copulavar.numerics.arrays import Floats


class Cash(Instrument):
    """A cash balance. A unit is 1 of the stated currency."""

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.price = np.ones(len(terms["scale"]))
        self.value = self.exposure = self.cost = terms["scale"]

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the cash's currency, and warn that an amount of foreign cash is in the book's."""
        code, unit = major_currency(position.currency) if position.currency else (None, 1.0)
        if position.amount and code and linker.factors.currency not in (None, code):
            linker.warnings.append(
                f"{position.label} is read as {position.amount:,.0f} {linker.factors.currency} "
                f"worth of {code}, as an amount is in the book's currency. For that many {code}, "
                "give it as a quantity."
            )
        return Linked(Terms(currency=linker.currency(position, code, "the cash"), scale=unit))

    @staticmethod
    def default_id(position: Position) -> str:
        """Name the cash by its currency."""
        return f"{position.currency} cash" if position.currency else "cash"

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Return zeros, as cash does not move in its own currency."""
        return np.zeros((len(self.price[rows]), scenarios.count))

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """Return zeros for every currency."""
        return np.zeros((currencies, scenarios.count))
