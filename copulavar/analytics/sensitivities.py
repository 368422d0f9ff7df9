"""The book's P&L for a small rise in each factor alone, with no time passing."""

import numpy as np
import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import KINDS
from copulavar.factors import Factor, Factors
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json

COLUMNS = (
    text("factor", "kind")
    | numbers("move", "amount", "return")
    | text("currency", "quoted_in", "pair", "curve")
    | numbers("years", "exposure")
)
_ONE_PERCENT, _BASIS_POINT = 0.01, 0.0001
# No volatility is this many times 100%, so a series above it is in points.
_HIGHEST_FRACTION = 5.0
_SMALL_STEP = 1e-5


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each factor that the headline model's book depends on.

    `exposure` is the money that moves one for one with a price or an exchange rate.
    """
    book, timeline = run.book(run.config.headline_model), run.study.timeline
    factors = [timeline.factors.factors[column] for column in book.columns]
    levels = timeline.levels[-1, list(book.columns)]
    rises = np.array([_rise(factor, level) for factor, level in zip(factors, levels, strict=True)])
    is_absolute = np.array([factor.absolute for factor in factors], bool)
    bumps = np.where(is_absolute, rises, np.log1p(rises / np.where(levels > 0, levels, np.inf)))
    gains = book.returns(np.diag(bumps), 0.0)
    deltas = book.sensitivities(_SMALL_STEP * np.where(is_absolute, np.abs(levels), 1.0), 0.0)[0]
    exposures = deltas * np.where(is_absolute, levels, 1.0) * book.base
    exposures[[factor.kind not in ("price", "fx") for factor in factors]] = np.nan
    rows = [
        _described(timeline.factors, factors[i], run.study.currency)
        | {"return": gains[i], "amount": gains[i] * book.base, "exposure": exposures[i]}
        for i in np.flatnonzero(np.isin(book.columns, book.exposed))
    ]
    return table_of(COLUMNS, rows), []


def _rise(factor: Factor, level: float) -> float:
    """Return the rise in a factor's level: 1bp, one point of volatility, or 1% of it."""
    if factor.in_basis_points:
        return _BASIS_POINT
    if factor.kind == "volatility":
        return 1.0 if level > _HIGHEST_FRACTION else _ONE_PERCENT
    return _ONE_PERCENT * abs(level)


def _described(factors: Factors, factor: Factor, home: str) -> Json:
    row: Json = {
        "factor": factor.name,
        "kind": KINDS[factor.kind],
        "move": _BASIS_POINT if factor.in_basis_points else _ONE_PERCENT,
        "currency": home,
        "quoted_in": factor.quoted_in or home,
        "pair": "/".join(factor.pair or ()),
        "curve": "",
    }
    for curve in factors.curves:
        if factor.name in curve.tenors:
            row |= {"curve": curve.name, "years": curve.years[curve.tenors.index(factor.name)]}
    return row
