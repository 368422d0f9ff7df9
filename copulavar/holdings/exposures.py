"""Rough gross exposures on many days at once, to tell material holdings from negligible ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from copulavar.book.portfolio import Portfolio
from copulavar.book.terms import FACTOR_FIELDS, NONE
from copulavar.market.materiality import Exposures
from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import Floats

# An option sized by amount or weight states its premium, about this much less than its notional.
_OPTION_LEVERAGE = 20.0


def notionals(portfolio: Portfolio, levels: pd.DataFrame, base: Floats) -> Exposures:
    """Return the positions' gross notionals in the book's currency, on each day of `levels`.

    A notional is an amount, a weight times `base`, a bond's face value, or quantity x multiplier
    x price. A future on a rate counts by its gain for a change of 1. Cash in the book's currency
    depends on no factor, and is left out.
    """
    requirements, sizes = portfolio.requirements, portfolio.sizes
    terms, factors = requirements.terms, requirements.factors.factors
    figures = np.abs(sizes.figures) * np.where(sizes.in_money, 1.0, terms["scale"])
    figures[sizes.in_money & (terms["sign"] != 0)] *= _OPTION_LEVERAGE
    is_weight = [position.weight is not None for position in portfolio.positions]
    fields = [terms[name].tolist() for name in (*FACTOR_FIELDS, "curve", "currency", "maturity")]
    # Positions that differ only in size are valued together.
    totals: dict[tuple, float] = {}
    kinds = zip(*fields, sizes.in_money.tolist(), is_weight, strict=True)
    for kind, figure in zip(kinds, figures.tolist(), strict=True):
        totals[kind] = totals.get(kind, 0.0) + figure

    days, values = as_days(levels.index).view(np.int64), levels.to_numpy()
    exposures: Exposures = {}
    for (
        underlying,
        *inputs,
        curve,
        currency,
        maturity,
        in_money,
        weighted,
    ), size in totals.items():
        chain = requirements.chains[currency]
        columns = {underlying, *inputs, *(column for column, _ in chain)} - {NONE}
        if curve != NONE:
            columns.update(requirements.tenors[curve].columns.tolist())
        gross = size * (days < maturity)
        if weighted and sizes.base == 1:
            gross *= base
        if not in_money:
            if underlying != NONE and not factors[underlying].in_basis_points:
                gross *= values[:, underlying]
            for column, power in chain:
                gross *= values[:, column] ** power
        if key := tuple(sorted(columns)):
            exposures[key] = exposures.get(key, 0.0) + gross
    return exposures


def summed(parts: Iterable[Exposures]) -> Exposures:
    """Return the exposures of several books held together."""
    total: Exposures = {}
    for part in parts:
        for columns, gross in part.items():
            total[columns] = total.get(columns, 0.0) + gross
    return total
