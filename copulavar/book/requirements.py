"""What positions need of the market, and whether a day's levels provide it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from copulavar.book.state import GroupNodes
from copulavar.book.terms import NONE, TermArrays, day_name
from copulavar.errors import InputError
from copulavar.factors import Chain, Factors
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.wording import quoted

# No fraction reaches these, but figures in percent do.
_CEILINGS = {"rate": 1.0, "volatility": 5.0}


class PositionRequirements(NamedTuple):
    """What one position declares: its pricing inputs' columns, factor groups and currencies.

    `fixed_rates` are the currencies that it discounts at a number, which no scenario moves.
    """

    inputs: list[int]
    groups: list[int]
    currencies: list[int]
    fixed_rates: list[str]


class BookRequirements:
    """The market data that a portfolio needs: factors, factor groups and exchange rates.

    `columns_by_position` and `groups_by_position` have a row for each position, padded with NONE.
    The columns are those outside any group: the underlying, the inputs and the exchange rates.
    Vectors by column have an extra last entry, for NONE. `inputs` are the columns of the rates and
    volatilities that are used for pricing.
    """

    def __init__(
        self,
        factors: Factors,
        terms: TermArrays,
        declared: Sequence[PositionRequirements],
        chains: tuple[Chain, ...],
    ) -> None:
        self.factors, self.terms, self.declared, self.chains = factors, terms, declared, chains
        self.columns_by_position = _padded(
            [underlying, *each.inputs, *(c for code in each.currencies for c, _ in chains[code])]
            for underlying, each in zip(terms["underlying"].tolist(), declared, strict=True)
        )
        self.groups_by_position = _padded(each.groups for each in declared)
        self.groups = {
            number: GroupNodes.of(factors, number) for number in _among(self.groups_by_position)
        }
        self.absolute = np.array([factor.absolute for factor in factors.factors] + [True])
        every = np.ones(len(declared), dtype=bool)
        self.direct = self.direct_columns(every)
        self.columns = tuple(sorted(self.columns_of(every)))

        self._floors = np.where(self.absolute, -np.inf, 0.0)
        self._floors[[column for chain in chains for column, _ in chain]] = 0.0
        self._zero_is_final = (
            np.array([f.kind != "fx" for f in factors.factors] + [False]) & ~self.absolute
        )
        inputs = self.grouped.union(*(each.inputs for each in declared))
        self.inputs = np.array(sorted(inputs), dtype=np.int64)
        kinds = [factors.factors[column].kind for column in self.inputs]
        self._ceilings = np.array([_CEILINGS.get(kind, _CEILINGS["rate"]) for kind in kinds])

    @property
    def grouped(self) -> set[int]:
        """Return the columns of the groups' members, any of which may lack a quote."""
        return {column for each in self.groups.values() for column in each.columns.tolist()}

    def users_of(self, group: int) -> Bools:
        """Mark the positions that depend on a factor group."""
        return np.asarray((self.groups_by_position == group).any(axis=1))

    def direct_columns(self, live: Bools) -> Ints:
        """Return the columns, groups aside, that the `live` positions depend on."""
        return np.array(_among(self.columns_by_position[live]), dtype=np.int64)

    def columns_of(self, live: Bools) -> set[int]:
        """Return the columns that the `live` positions depend on, with their groups' members."""
        members = (self.groups[n].columns.tolist() for n in _among(self.groups_by_position[live]))
        return set(self.direct_columns(live).tolist()).union(*members)

    def depends_on(self, columns: list[int]) -> Bools:
        """Mark the positions that need any of these columns."""
        groups = [n for n, each in self.groups.items() if np.isin(each.columns, columns).any()]
        directly = np.isin(self.columns_by_position, columns).any(axis=1)
        return np.asarray(directly | np.isin(self.groups_by_position, groups).any(axis=1))

    def all_usable(self, levels: Floats) -> bool:
        """Test quickly that every level needed is usable and not zero, groups aside."""
        used = levels[self.direct]
        return bool(((used > self._floors[self.direct]) & (used < np.inf) & (used != 0)).all())

    def delisted_and_unpriced(self, levels: Floats, in_money: Bools) -> tuple[Bools, Bools]:
        """Find the positions that each row of `levels` cannot value as usual.

        Returns two masks of shape (rows, positions): those whose underlying's price has fallen to
        zero, and the others that lack some level.
        """
        underlyings = self.terms["underlying"]
        levels = np.column_stack([levels, np.ones(len(levels))])
        usable = np.isfinite(levels) & (levels > self._floors)
        at_zero = (levels == 0)[:, underlyings]
        delisted = at_zero & self._zero_is_final[underlyings]
        # No number of units makes an amount at a price of zero.
        priced = ~(at_zero & in_money)
        for columns in self.columns_by_position.T:
            priced &= usable[:, columns]
        for number, nodes in self.groups.items():
            quoted_today = np.isfinite(levels[:, nodes.columns]).any(axis=1)
            priced[np.ix_(~quoted_today, self.users_of(number))] = False
        return delisted, ~priced & ~delisted

    def check_fractions(self, levels: Floats, day: np.datetime64) -> None:
        """Raise InputError if a rate or a volatility is so large that it must be in percent."""
        for column in self.inputs[np.abs(levels[self.inputs]) > self._ceilings][:1]:
            raise InputError(
                f"{quoted(self.factors.factors[column].name)} is {levels[column]:g} on "
                f"{day_name(day)}, which means {levels[column]:.0%}. If it is in percent, set "
                "percent: true for its series, curve or surface; if in basis points, "
                "basis_points: true."
            )


def _padded(lists: Iterable[list[int]]) -> Ints:
    rows = list(lists)
    width = max([1, *map(len, rows)])
    return np.array([row + [NONE] * (width - len(row)) for row in rows], np.int64).reshape(
        -1, width
    )


def _among(numbers: Ints) -> list[int]:
    return [number for number in np.unique(numbers).tolist() if number != NONE]
