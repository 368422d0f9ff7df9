"""Rough gross exposures on many days at once, to tell material holdings from negligible ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.book.instruments.registry import INSTRUMENTS
from copulavar.book.portfolio import Portfolio
from copulavar.book.terms import NONE
from copulavar.market.materiality import Exposures
from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import Floats


class _Kind(NamedTuple):
    """All that decides a position's notional but its size, whose units are of `currency`."""

    underlying: int
    columns: tuple[int, ...]
    groups: tuple[int, ...]
    currency: int
    maturity: float
    in_money: bool
    is_weight: bool


def notionals(portfolio: Portfolio, levels: pd.DataFrame, base: Floats) -> Exposures:
    """Return the positions' gross notionals in the book's currency, on each day of `levels`.

    A notional is an amount, a weight times `base`, a bond's face value, or quantity x multiplier
    x price. A future on a rate counts by its gain for a change of 1. Cash in the book's currency
    depends on no factor, and is left out.
    """
    requirements, sizes = portfolio.requirements, portfolio.sizes
    terms, factors = requirements.terms, requirements.factors.factors
    figures = np.abs(sizes.figures) * np.where(sizes.in_money, 1.0, terms["scale"])
    for name, rows in portfolio.rows.items():
        figures[rows[sizes.in_money[rows]]] *= INSTRUMENTS[name].leverage
    # Positions that differ only in size are valued together.
    totals: dict[_Kind, float] = {}
    kinds = map(
        _Kind,
        terms["underlying"].tolist(),
        map(tuple, requirements.columns_by_position.tolist()),
        (tuple(each.groups) for each in requirements.declared),
        (each.currencies[0] for each in requirements.declared),
        terms["maturity"].tolist(),
        sizes.in_money.tolist(),
        (position.weight is not None for position in portfolio.positions),
    )
    for kind, figure in zip(kinds, figures.tolist(), strict=True):
        totals[kind] = totals.get(kind, 0.0) + figure

    days, values = as_days(levels.index).view(np.int64), levels.to_numpy()
    exposures: Exposures = {}
    for kind, size in totals.items():
        members = (requirements.groups[number].columns.tolist() for number in kind.groups)
        columns = set(kind.columns).union(*members) - {NONE}
        gross = size * (days < kind.maturity)
        if kind.is_weight and sizes.base == 1:
            gross *= base
        if not kind.in_money:
            if kind.underlying != NONE and not factors[kind.underlying].in_basis_points:
                gross *= values[:, kind.underlying]
            for column, power in requirements.chains[kind.currency]:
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
