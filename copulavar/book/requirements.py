"""What positions need of the market, and whether a day's levels provide it."""

import numpy as np

from copulavar.book.state import Tenors
from copulavar.book.terms import FACTOR_FIELDS, NONE, TermArrays, day_name
from copulavar.errors import InputError
from copulavar.factors import Chain, Factors
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.wording import quoted

# No fraction reaches these, but figures in percent do.
_CEILINGS = {"rate": 1.0, "volatility": 5.0}


class BookRequirements:
    """The market data that a portfolio needs: factors, curve tenors and exchange rates.

    Vectors by column have an extra last entry, for NONE. `inputs` are the columns of the rates and
    volatilities that are used for pricing.
    """

    def __init__(self, factors: Factors, terms: TermArrays, chains: tuple[Chain, ...]) -> None:
        self.factors, self.terms, self.chains = factors, terms, chains
        self.tenors: dict[int, Tenors] = {}
        for number in sorted(set(terms["curve"].tolist()) - {NONE}):
            curve = factors.curves[number]
            columns = np.array([factors.column_of[name] for name in curve.tenors], dtype=np.int64)
            frequency = curve.frequency if curve.quote == "par" else 0
            self.tenors[number] = Tenors(columns, np.array(curve.years, dtype=float), frequency)
        self.absolute = np.array([factor.absolute for factor in factors.factors] + [True])
        every = np.ones(len(terms["curve"]), dtype=bool)
        self.direct = self.direct_columns(every)
        self.columns = tuple(sorted(self.columns_of(every)))
        tenors = {int(column) for each in self.tenors.values() for column in each.columns}

        self._floors = np.where(self.absolute, -np.inf, 0.0)
        self._floors[[column for chain in chains for column, _ in chain]] = 0.0
        self._zero_is_final = (
            np.array([f.kind != "fx" for f in factors.factors] + [False]) & ~self.absolute
        )
        inputs = tenors.union(terms["rate_factor"].tolist(), terms["volatility_factor"].tolist())
        self.inputs = np.array(sorted(inputs - {NONE}), dtype=np.int64)
        kinds = [factors.factors[column].kind for column in self.inputs]
        self._ceilings = np.array([_CEILINGS.get(kind, _CEILINGS["rate"]) for kind in kinds])

    def direct_columns(self, live: Bools) -> Ints:
        """Return the columns, tenors aside, that the `live` positions depend on."""
        used = np.zeros(len(self.absolute), dtype=bool)
        for name in FACTOR_FIELDS:
            used[self.terms[name][live]] = True
        for currency in set(self.terms["currency"][live].tolist()):
            used[[column for column, _ in self.chains[currency]]] = True
        return used[:-1].nonzero()[0]

    def columns_of(self, live: Bools) -> set[int]:
        """Return the columns that the `live` positions depend on, with their curves' tenors."""
        curves = set(self.terms["curve"][live].tolist()) - {NONE}
        tenors = (self.tenors[curve].columns.tolist() for curve in curves)
        return set(self.direct_columns(live).tolist()).union(*tenors)

    def all_usable(self, levels: Floats) -> bool:
        """Test quickly that every level needed is usable and not zero, curves aside."""
        used = levels[self.direct]
        return bool(((used > self._floors[self.direct]) & (used < np.inf) & (used != 0)).all())

    def delisted_and_unpriced(self, levels: Floats, in_money: Bools) -> tuple[Bools, Bools]:
        """Find the positions that each row of `levels` cannot value as usual.

        Returns two masks of shape (rows, positions): those whose underlying's price has fallen to
        zero, and the others that lack some level.
        """
        terms = self.terms
        levels = np.column_stack([levels, np.ones(len(levels))])
        usable = np.isfinite(levels) & (levels > self._floors)
        at_zero = (levels == 0)[:, terms["underlying"]]
        delisted = at_zero & self._zero_is_final[terms["underlying"]]
        # No number of units makes an amount at a price of zero.
        priced = ~(at_zero & in_money)
        for name in FACTOR_FIELDS:
            priced &= usable[:, terms[name]]
        for currency, chain in enumerate(self.chains):
            converts = usable[:, [column for column, _ in chain]].all(axis=1)
            priced[np.ix_(~converts, terms["currency"] == currency)] = False
        for curve, tenors in self.tenors.items():
            quoted_today = np.isfinite(levels[:, tenors.columns]).any(axis=1)
            priced[np.ix_(~quoted_today, terms["curve"] == curve)] = False
        return delisted, ~priced & ~delisted

    def check_fractions(self, levels: Floats, day: np.datetime64) -> None:
        """Raise InputError if a rate or a volatility is so large that it must be in percent."""
        for column in self.inputs[np.abs(levels[self.inputs]) > self._ceilings][:1]:
            raise InputError(
                f"{quoted(self.factors.factors[column].name)} is {levels[column]:g} on "
                f"{day_name(day)}, which means {levels[column]:.0%}. If it is in percent, set "
                "percent: true for its series or curve; if in basis points, basis_points: true."
            )
