"""Totals of a table of sensitivities: DV01, duration, currency exposure and vega."""

import pandas as pd

from copulavar.book.grouping import KINDS

_BASIS_POINTS = 10_000


def of_kind(sensitivities: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the rows of one kind of factor, such as rate."""
    return sensitivities[sensitivities["kind"] == KINDS[kind]]


def duration(gain: float) -> float:
    """Return the duration in years, from the book's return for a rise of one basis point."""
    return -_BASIS_POINTS * gain


def currency_exposures(sensitivities: pd.DataFrame) -> pd.Series:
    """Return the money that moves one for one with each foreign currency, largest first.

    An exposure to a pair is long its first currency and short its second, so the result is the
    same however the pairs are quoted or chained.
    """
    totals: dict[str, float] = {}
    for row in of_kind(sensitivities, "fx").itertuples():
        for currency, sign in zip(row.pair.split("/"), (1, -1), strict=True):
            if currency != row.currency:
                totals[currency] = totals.get(currency, 0.0) + sign * row.exposure
    return pd.Series(totals, dtype=float).sort_values(key=abs, ascending=False, kind="stable")
