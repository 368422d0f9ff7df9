"""What an instrument provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.protocol import chunks
from copulavar.book.state import ScenarioStates, Today
from copulavar.book.terms import TermArrays, Terms
from copulavar.numerics.arrays import Floats


class Instrument(ABC):
    """One unit of each of k live positions of a type, valued on one day.

    `price` (k,) is as quoted. `value`, `exposure` and `cost`, which is what an `amount` pays for
    a unit, are in the position's major currency. Sizes and exchange rates are the book's business.
    """

    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()
    nonlinear: ClassVar[bool] = False

    price: Floats
    value: Floats
    exposure: Floats
    cost: Floats

    def __init__(self, terms: TermArrays, today: Today) -> None:
        self.terms = terms

    @staticmethod
    @abstractmethod
    def link(position: Position, linker: Linker) -> Terms:
        """Turn a position into numeric terms, finding the factors and curves that it names."""

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with a position, whatever the data, and the fix; or None."""
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """Return an id for a row that has neither an id nor an `asset`."""
        return position.type

    @abstractmethod
    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Return one unit's P&L in its own currency, of shape (rows, scenarios).

        That is its value at the horizon plus the cash received, less today's value.
        """

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """Return the P&L of `units` (k,) summed by currency, of shape (currencies, scenarios)."""
        held = (self.terms["currency"] == np.arange(currencies)[:, None]) * units
        total = np.zeros((currencies, scenarios.count))
        for rows in chunks(len(units), scenarios.count):
            total += held[:, rows] @ self.gains(scenarios, rows)
        return total
