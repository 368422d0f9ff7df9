"""A future: the changes of a factor of any kind, settled in cash, with no value of its own."""

import numpy as np

from copulavar.book.instruments.asset import Asset
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import Today
from copulavar.book.terms import Linked, TermArrays, Terms

# Exchanges state multipliers per percentage point, and those are all smaller than this.
_LEAST_MULTIPLIER_OF_FRACTIONS = 10_000


class Future(Asset):
    """A futures contract, with its underlying's P&L, a notional exposure and no value."""

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.value = np.zeros(len(self.price))
        self.exposure = self.notional = self.cost

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the underlying, and warn of a multiplier that looks stated per percentage point."""
        factor, terms = linker.underlying(position)
        multiplier = position.multiplier or 1.0
        if (
            factor
            and factor.kind not in ("price", "fx")
            and position.quantity
            and multiplier < _LEAST_MULTIPLIER_OF_FRACTIONS
        ):
            points, point = (10_000, "basis") if factor.scale < 0.01 else (100, "percentage")
            linker.warnings.append(
                f"{position.label} makes {multiplier / points:g} a contract for each {point} point "
                f"of {factor.name}, since a {factor.kind} counts as a fraction. For "
                f"{multiplier:g} a point, set multiplier to {points * multiplier:.0f}."
            )
        return Linked(Terms(**terms))
