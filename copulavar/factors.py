"""Risk factors: what each column of levels is, and how currencies convert."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from copulavar.wording import name_key

_CODES = """
    AED ARS AUD BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JOD
    JPY KES KRW KWD MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TND TRY
    TWD UAH USD VND ZAR
"""
CURRENCY_CODES = frozenset(_CODES.split())
_HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
# A multiple of a proxy's return could lose more than everything, which has no log return.
_WORST_RETURN = -0.99
_LARGEST_LOG_MOVE = 50.0
# In place of a call's delta, for a volatility that is quoted at the forward.
AT_THE_MONEY = 0.5

Chain = tuple[tuple[int, int], ...]
"""(column, power) pairs: the product of each level to its power is an exchange rate."""


@dataclass(frozen=True)
class Factor:
    """One risk factor: what a column of levels is, and how it moves.

    `currency` is a major one, or None for the book's; `unit` is 0.01 for a price in pence.
    `pair` ("GBP", "USD") is dollars for one pound. A move is a log change unless `absolute`. Its
    file's figures times `scale` are its levels. `implied` is the factor that is its implied
    volatility. Before its first price, it makes `proxy_multiple` times its `proxy`'s move each day;
    `is_multiple_stated` is whether the config gives that multiple. `trades_weekends` is whether it
    has prices on Saturdays. A volatility is quoted for `term` years, or with None for each option's
    own; unless `is_term_known`, that is an assumption. A fund that is seldom priced is
    `carried_by` a multiple of a proxy in between.
    """

    name: str
    kind: str = "price"
    absolute: bool = False
    currency: str | None = None
    unit: float = 1.0
    pair: tuple[str, str] | None = None
    scale: float = 1.0
    proxy: str | None = None
    implied: str | None = None
    proxy_multiple: float = 1.0
    is_multiple_stated: bool = False
    trades_weekends: bool = False
    term: float | None = None
    is_term_known: bool = True
    carried_by: tuple[str, float] | None = None

    @property
    def quoted_in(self) -> str | None:
        """Return the currency of its level, or None for the book's."""
        return self.pair[1] if self.pair else self.currency

    @property
    def move_unit(self) -> str:
        """Return how its moves are reported: rate, change (in its own units) or return."""
        if self.in_basis_points:
            return "rate"
        return "change" if self.absolute else "return"

    @property
    def in_basis_points(self) -> bool:
        """Return whether it is a rate or a spread, whose moves users state in basis points."""
        return self.kind in ("rate", "spread")

    @property
    def reverts(self) -> bool:
        """Return whether it is a volatility or a spread, whose level returns to a mean."""
        return self.kind in ("volatility", "spread")

    @property
    def is_ratio(self) -> bool:
        """Return whether it is a price or an exchange rate whose returns a weight can multiply."""
        return self.kind in ("price", "fx") and not self.absolute

    def plain_moves(self, moves: NDArray[np.float64] | float, level: float) -> NDArray[np.float64]:
        """Return log or absolute moves from a level in the `move_unit`, as users read them."""
        if self.absolute:
            return np.divide(moves, self.scale if self.move_unit == "change" else 1.0)
        growth = np.expm1(np.minimum(moves, _LARGEST_LOG_MOVE))
        return growth * level if self.in_basis_points else growth

    def move_from_proxy(self, moves: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return its one-day moves, given its proxy's."""
        return multiplied_moves(moves, self.proxy_multiple, self.absolute)


class FactorGroup(ABC):
    """Factors that are quoted together by term, and that a position names as one.

    A group has one vote on the calendar, is modelled whole, and can be shocked by its name.
    """

    name: str
    years: tuple[float, ...]

    @property
    @abstractmethod
    def members(self) -> tuple[str, ...]:
        """Return the factors' names, ascending in `years`."""


@dataclass(frozen=True)
class Curve(FactorGroup):
    """A yield curve, whose tenors are factors.

    `quote` is zero or par; `tenors` are factors' names, ascending in `years`.
    """

    name: str
    quote: str
    frequency: int
    currency: str | None
    tenors: tuple[str, ...]
    years: tuple[float, ...]

    @property
    def members(self) -> tuple[str, ...]:
        """Return the tenors."""
        return self.tenors


@dataclass(frozen=True)
class Surface(FactorGroup):
    """Implied volatilities by term and delta. `deltas` are those of calls, from 0 to 1."""

    name: str
    points: tuple[str, ...]
    years: tuple[float, ...]
    deltas: tuple[float, ...]

    @property
    def members(self) -> tuple[str, ...]:
        """Return the points."""
        return self.points


@dataclass(frozen=True)
class Factors:
    """All the data's risk factors and their groups.

    `currency` is the book's, which may be unnamed when nothing is foreign. `renames` gives the
    factor that each former name means. `discount` pairs a currency with what discounts it: a rate,
    or the name of a curve or a series.
    """

    factors: tuple[Factor, ...]
    curves: tuple[Curve, ...] = ()
    currency: str | None = None
    renames: Mapping[str, str] = field(default_factory=dict, hash=False)
    surfaces: tuple[Surface, ...] = ()
    discount: tuple[tuple[str, float | str], ...] = ()

    @property
    def groups(self) -> tuple[FactorGroup, ...]:
        """Return the curves and then the surfaces. A group's number is its place here."""
        return (*self.curves, *self.surfaces)

    @cached_property
    def group_of(self) -> dict[str, FactorGroup]:
        """Return the group of each factor that is in one, by name."""
        return {member: group for group in self.groups for member in group.members}

    def label_of(self, name: str) -> str:
        """Return the name of a factor's group, or else its own."""
        return self.group_of[name].name if name in self.group_of else name

    def only(self, columns: Iterable[int], groups: Iterable[int]) -> "Factors":
        """Return some factors and groups, with the renames and discounts that concern them."""
        own = tuple(self.factors[column] for column in columns)
        kept = [self.groups[number] for number in groups]
        names = {factor.name for factor in own}
        present = names | {group.name for group in kept}
        return Factors(
            own,
            tuple(group for group in kept if isinstance(group, Curve)),
            self.currency,
            {old: new for old, new in self.renames.items() if new in names},
            tuple(group for group in kept if isinstance(group, Surface)),
            tuple((c, by) for c, by in self.discount if not isinstance(by, str) or by in present),
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Return the factors' names, in the order of their columns."""
        return tuple(factor.name for factor in self.factors)

    @cached_property
    def column_of(self) -> dict[str, int]:
        """Return each factor's column, by name."""
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        former = {name_key(old): new for old, new in self.renames.items()}
        return former | {name_key(name): name for name in reversed(self.names)}

    def now_called(self, name: str) -> str | None:
        """Return the factor that a present or former name means, in any letter case, or None."""
        return name if name in self.column_of else self._by_key.get(name_key(name))

    def __getitem__(self, name: str) -> Factor:
        return self.factors[self.column_of[name]]


def multiplied_moves(
    moves: NDArray[np.float64], multiple: float, absolute: bool
) -> NDArray[np.float64]:
    """Return `multiple` times each one-day move.

    For log returns it multiplies the simple return, as a leveraged fund that resets daily does.
    """
    if absolute or multiple == 1:
        return multiple * moves
    return np.log1p(np.maximum(multiple * np.expm1(moves), _WORST_RETURN))


def major_currency(code: str) -> tuple[str, float]:
    """Return the ISO code and what a unit of `code` is worth in it: GBp gives ("GBP", 0.01)."""
    code = code.strip()
    upper = "GBX" if code == "GBp" else code.upper()
    return (_HUNDREDTHS[upper], 0.01) if upper in _HUNDREDTHS else (upper, 1.0)


def conversion(factors: Factors, currency: str | None) -> Chain | None:
    """Return the shortest chain from a major currency into the book's; None if there is none."""
    if currency is None or currency == factors.currency:
        return ()
    pairs = [(i, f.pair) for i, f in enumerate(factors.factors) if f.kind == "fx" and f.pair]
    chains: dict[str, Chain] = {currency: ()}
    queue = deque([currency])
    while queue:
        held = queue.popleft()
        for column, (base, quote) in pairs:
            if held in (base, quote):
                bought, power = (quote, 1) if held == base else (base, -1)
                if bought not in chains:
                    chains[bought] = (*chains[held], (column, power))
                    queue.append(bought)
                if bought == factors.currency:
                    return chains[bought]
    return None
