"""Which factors are held in a size that matters. Only those shape the calendar and the sample."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.calendars import own_moves
from copulavar.numerics.arrays import Bools, Floats

Exposures = dict[tuple[int, ...], Floats]
"""By the columns that some positions depend on, those positions' gross exposure on each day."""

ExposuresAt = Callable[[pd.DataFrame, Floats], Exposures]
"""A book's exposures, given the sizes of the levels (days, factors) and a base for each day.

A weight is a share of that base, unless the book states its own value.
"""

# The smallest holdings are negligible while together they are within both of these shares of the
# book. The second keeps a share material beside a far larger balance of a pegged coin.
_SHARE_OF_EXPOSURE, _SHARE_OF_RISK = 0.01, 0.05
# The mean absolute return of what has too few moves to tell, and of a bond.
_USUAL_RETURN, _BOND_RETURN = 0.015, 0.003
_HALF_LIFE, _FEWEST_MOVES = 60, 3
# A price with absolute changes still carries risk when it stands at zero.
_SMALLEST_LEVEL = 1e-9
_WEDNESDAY = 2


def material_factors(
    books: Sequence[ExposuresAt],
    prices: pd.DataFrame,
    quoted: pd.DataFrame,
    factors: Factors,
    days: pd.DatetimeIndex,
) -> pd.DataFrame:
    """Return whether any of the books holds each factor materially at each day's close.

    `prices` (dates, factors) are adjusted for splits, and `quoted` are not. A day is judged on
    its own holdings and the prices up to it. Before a series starts it takes its first price,
    which no forecast can see early: a book that holds it cannot be valued until then.
    """
    levels = _levels_on(days, quoted, factors)
    material, volatilities = np.zeros(levels.shape, bool), None
    for groups, gross in _gross_exposures(books, levels):
        counts = _beyond_the_smallest(gross, _SHARE_OF_EXPOSURE)
        if (counts != (gross > 0)).any():
            if volatilities is None:
                volatilities = _volatilities(prices, levels, factors)
            largest = np.column_stack([volatilities[:, group].max(axis=1) for group in groups])
            counts |= _beyond_the_smallest(gross * largest, _SHARE_OF_RISK)
        for group, on_days in zip(groups, counts.T, strict=True):
            material[:, group] |= on_days[:, None]
    return pd.DataFrame(material, days, prices.columns)


def exposure_shares(
    books: Sequence[ExposuresAt], quoted: pd.DataFrame, factors: Factors, days: pd.DatetimeIndex
) -> Floats:
    """Return each factor's share of the gross exposure at each day's close, summed over the books.

    A position counts toward its asset, and toward an exchange rate only if it needs nothing else.
    It is valued at the latest Wednesday's prices: every trading week has that day, so a price
    move cannot change the book's week between a forecast and the weekend that it spans.
    """
    wednesdays = days - pd.to_timedelta((days.day_of_week - _WEDNESDAY) % 7, unit="D")
    levels = _levels_on(wednesdays, quoted, factors).set_axis(days)
    kinds = [factor.kind for factor in factors.factors]
    shares = np.zeros(levels.shape)
    for groups, gross in _gross_exposures(books, levels):
        total = gross.sum(axis=1)
        total[total == 0] = 1.0
        for group, size in zip(groups, gross.T, strict=True):
            assets = [column for column in group if kinds[column] == "price"]
            assets = assets or [column for column in group if kinds[column] != "fx"] or group
            shares[:, assets] += (size / total / len(assets))[:, None]
    return shares


def _levels_on(days: pd.DatetimeIndex, quoted: pd.DataFrame, factors: Factors) -> pd.DataFrame:
    """Return the size of each factor's latest level on each day, or else of its first."""
    absolute = [factor.name for factor in factors.factors if factor.absolute]
    filled = quoted.ffill().bfill()
    levels = filled.iloc[(filled.index.searchsorted(days, "right") - 1).clip(0)].set_axis(days)
    levels = levels.abs().fillna(1.0)
    levels[absolute] = levels[absolute].clip(lower=_SMALLEST_LEVEL)
    return levels


def _gross_exposures(
    books: Sequence[ExposuresAt], levels: pd.DataFrame
) -> Iterator[tuple[list[list[int]], Floats]]:
    """Yield each book's groups of columns, and their gross exposures (days, groups)."""
    is_worthless = levels.to_numpy() == 0
    for book in books:
        if not (exposures := book(levels, np.ones(len(levels)))):
            continue
        groups = [list(columns) for columns in exposures]
        gross = np.column_stack(list(exposures.values()))
        if is_worthless.any():
            gross *= np.column_stack([~is_worthless[:, group].any(axis=1) for group in groups])
        yield groups, gross


def _beyond_the_smallest(sizes: Floats, share: float) -> Bools:
    """Mark all but each row's smallest sizes that sum to at most `share`. Equal sizes all count."""
    ascending = np.sort(sizes, axis=1)
    sums = ascending.cumsum(axis=1)
    first = (sums > share * (1 + 1e-9) * sums[:, -1:]).argmax(axis=1)
    return (sizes >= ascending[np.arange(len(sizes)), first, None]) & (sizes > 0)


def _volatilities(prices: pd.DataFrame, levels: pd.DataFrame, factors: Factors) -> Floats:
    """Return the recent mean absolute return of each factor, on the days of `levels`."""
    absolute = [factor.name for factor in factors.factors if factor.absolute]
    moves = own_moves(prices, absolute).abs().replace(np.inf, np.nan)
    recent = moves.ewm(halflife=_HALF_LIFE, min_periods=_FEWEST_MOVES, ignore_na=True).mean()
    recent = recent.reindex(levels.index, method="ffill")
    recent[absolute] /= levels[absolute]
    is_rate = [factor.in_basis_points for factor in factors.factors]
    return np.where(is_rate, _BOND_RETURN, recent.fillna(_USUAL_RETURN))
