"""Anything held outright at a quoted price: a share, a fund, a currency pair."""

import numpy as np

from copulavar.book.instruments.protocol import Instrument
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import ScenarioStates, Today
from copulavar.book.terms import Linked, TermArrays, Terms
from copulavar.numerics.arrays import Floats
from copulavar.wording import quoted


class Asset(Instrument):
    """An outright holding, whose P&L is the change of its price."""

    required = ("asset",)
    optional = ("multiplier",)

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.price = today.quotes[terms["underlying"]]
        self.value = self.exposure = self.price * terms["scale"]
        # A positive amount is long at a negative price too.
        self.cost = np.abs(self.value)

    @staticmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Find the position's price series, refusing a rate, a spread or a volatility."""
        factor, terms = linker.underlying(position)
        if factor and factor.kind not in ("price", "fx"):
            raise position.refusal(
                f"{quoted(factor.name)} is a {factor.kind}, which cannot be bought outright. Set "
                "type to future for a position on its changes."
            )
        return Linked(Terms(**terms))

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Return the underlying's change times each position's scale."""
        changes = scenarios.changes[scenarios.row_of[self.terms["underlying"][rows]]]
        return changes * self.terms["scale"][rows, None]

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """Net the units by currency and underlying, and multiply them by the changes."""
        held = np.zeros((currencies, len(scenarios.changes)))
        cells = self.terms["currency"], scenarios.row_of[self.terms["underlying"]]
        np.add.at(held, cells, units * self.terms["scale"])
        return held @ scenarios.changes
