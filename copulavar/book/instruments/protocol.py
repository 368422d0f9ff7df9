"""What an instrument provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from copulavar.book.columns import Column
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.protocol import chunks
from copulavar.book.state import ScenarioStates, Today
from copulavar.book.terms import Linked, TermArrays
from copulavar.factors import Factors
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.wording import listed

_MOST_SUBJECTS = 10


class Instrument(ABC):
    """One unit of each of k live positions of a type, valued on one day.

    `price` (k,) is as quoted. `value`, `exposure`, `notional` and `cost`, which is what an `amount`
    pays for a unit, are in the position's major currency. Only a derivative has a notional. Sizes
    and exchange rates are the book's business.

    `required` and `optional` name the terms that it takes: fields of a Position, or its own
    `columns`. A type that `takes_price` is valued at a row's stated price. One that `is_unfunded`
    is sized by its notional, and its value may have either sign. `sides` are its own words for
    which way it is held; a sign of 0 marks one that could mean either.
    """

    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()
    columns: ClassVar[Mapping[str, Column]] = {}
    sides: ClassVar[Mapping[str, int]] = {}
    nonlinear: ClassVar[bool] = False
    takes_price: ClassVar[bool] = False
    is_unfunded: ClassVar[bool] = False
    # Roughly, the notional that an amount of 1 stands for.
    leverage: ClassVar[float] = 1.0

    price: Floats
    value: Floats
    exposure: Floats
    cost: Floats

    def __init__(self, terms: TermArrays, today: Today) -> None:
        self.terms, self.today = terms, today
        self.notional = np.zeros(len(terms["scale"]))

    @staticmethod
    @abstractmethod
    def link(position: Position, linker: Linker) -> Linked:
        """Turn a position into numeric terms.

        Each factor, group and currency that it asks the linker for is declared as a requirement.
        """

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

    def solved_terms(self, row: int) -> dict[str, Any]:
        """Return the terms that keep what today's close solved from a position's price."""
        return {}

    def struck_terms(self, row: int) -> dict[str, Any]:
        """Return the terms that keep a position's strike or coupon as today's close set it."""
        return {}

    def stand_in(self, row: int, position: Position) -> Position:
        """Return the position, or one of another type that is nearer to what its row states."""
        return position

    def notices(
        self, positions: Sequence[Position], book: Sequence[Position], factors: Factors
    ) -> Iterator[Notice]:
        """Yield the signs that its k `positions`, among the whole `book`, are not as was meant."""
        yield from ()


def notice_of(kind: str, positions: Sequence[Position], text: str) -> Notice:
    """Return a notice whose text is about the first of some positions, and names the others.

    Among many, some cross a threshold every day, so their notice is not a new one each time.
    """
    first, *others = positions
    subject = ", ".join(each.id for each in positions) if len(others) < _MOST_SUBJECTS else "many"
    rest = f" The same goes for {listed((each.id for each in others), 5)}." if others else ""
    return Notice(kind, subject, f"{first.label} {text}{rest}")
