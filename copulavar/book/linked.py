"""A portfolio's positions as numbers: all that valuing and checking them needs."""

from dataclasses import dataclass
from typing import NamedTuple

from copulavar.book.instruments.protocol import Instrument
from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.positions import Position
from copulavar.book.requirements import BookRequirements
from copulavar.book.state import Today
from copulavar.book.terms import TermArrays, selected
from copulavar.numerics.arrays import Bools, Floats, Ints


class Sizes(NamedTuple):
    """The positions' sizes, and the base that returns are fractions of.

    `figures` are quantities, or money where `in_money`. With no `base_kind`, each day's values
    decide the base; with "gross", each day's exposures do.
    """

    figures: Floats
    in_money: Bools
    base: float
    base_kind: str | None


class InstrumentGroup(NamedTuple):
    """The live positions of one type: their rows in the portfolio, and their pricer."""

    rows: Ints
    instrument: Instrument


@dataclass(frozen=True, eq=False)
class LinkedPositions:
    """Positions with their sizes, and their terms linked to the data's factors.

    A term's currency is an index into `currencies`. `rows` are the positions of each type,
    `own_terms` are theirs by type, and `warnings` say what was assumed in linking them.
    """

    positions: tuple[Position, ...]
    requirements: BookRequirements
    sizes: Sizes
    currencies: tuple[str, ...]
    rows: dict[str, Ints]
    own_terms: dict[str, TermArrays]
    warnings: tuple[str, ...]

    def groups(self, today: Today, live: Bools) -> list[InstrumentGroup]:
        """Price the `live` positions at today's close, in a group for each type."""
        groups = []
        for name, rows in self.rows.items():
            if (kept := live[rows]).any():
                terms = selected(self.requirements.terms, rows[kept])
                terms |= selected(self.own_terms[name], kept)
                groups.append(InstrumentGroup(rows[kept], INSTRUMENTS[name](terms, today)))
        return groups
