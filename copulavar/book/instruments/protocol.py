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
    def link(position: Position, linker: Linker) -> Terms: ...

    @staticmethod
    def problem(position: Position) -> str | None:
        """What is wrong with a position, whatever the data, and the fix."""
        return None

    @staticmethod
    def default_id(position: Position) -> str:
        """For a row without an `asset`."""
        return position.type

    @abstractmethod
    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """A unit's value at the horizon plus cash received, less today's: (rows, n)."""

    def total_gains(self, scenarios: ScenarioStates, units: Floats, currencies: int) -> Floats:
        """The gains of `units` (k,), summed by currency: (currencies, n)."""
        held = (self.terms["currency"] == np.arange(currencies)[:, None]) * units
        total = np.zeros((currencies, scenarios.count))
        for rows in chunks(len(units), scenarios.count):
            total += held[:, rows] @ self.gains(scenarios, rows)
        return total
