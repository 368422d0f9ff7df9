"""Turning returns into prices, and catching figures that are not what the config says."""

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.quotes import Quotes
from copulavar.market.settings import DataSettings, Values
from copulavar.reader.unlabelled import find_bars

# Fewer figures than this say nothing of their kind.
_ENOUGH = 10
# Nine daily moves in ten are smaller than the first, and in some asset larger than the second.
_LARGEST_USUAL_MOVE = 0.2
_SMALLEST_USUAL_MOVE = 0.0005
# Some programs write the largest float for a missing price.
_ABSURD = 1e100


def as_prices(quotes: Quotes, settings: DataSettings, factors: Factors) -> pd.DataFrame:
    """Return the source's levels, with percent turned into fractions."""
    figures, source = quotes.figures, quotes.source
    if settings.values == "prices":
        _check_prices(quotes, factors)
        if settings.assets is None and isinstance(settings.source, str):
            _check_not_one_assets_fields(
                figures[[n for n in figures if factors[n].is_ratio]], source
            )
        return figures * [factors[name].scale for name in figures]
    in_percent = [bool(settings.percent) and a not in quotes.with_percent_signs for a in figures]
    returns = figures / np.where(in_percent, 100.0, 1.0)
    _check_returns(figures, returns, settings, source)
    # Each series starts from a price on the date before its first return.
    as_of = returns.index[:1] - pd.offsets.BDay()
    returns = returns.reindex(as_of.append(returns.index).rename("date"))
    prices = compounded(returns, settings.values)
    for column, first in enumerate(returns.notna().to_numpy().argmax(axis=0)):
        prices.iloc[first - 1, column] = 100.0
    if not ((prices > 0) & np.isfinite(prices)).equals(prices.notna()):
        raise InputError(
            f"{source}: the returns compound beyond any price. Check data.values and data.percent."
        )
    return prices


def compounded(returns: pd.DataFrame | pd.Series, values: Values) -> pd.DataFrame | pd.Series:
    """Compound the returns into prices that start from 100."""
    with np.errstate(over="ignore", invalid="ignore"):
        return 100 * (
            np.exp(returns.cumsum()) if values == "log_returns" else returns.add(1).cumprod()
        )


def _check_prices(quotes: Quotes, factors: Factors) -> None:
    for asset, column in quotes.figures.items():
        values = column.dropna().to_numpy()
        for value in values[(abs(values) > _ABSURD) | ((values > 0) & (values < 1 / _ABSURD))]:
            day = column.index[column == value][0]
            raise InputError(
                f"{quotes.source}: {asset} is {value:.3g} on {day:%Y-%m-%d}, which is no price. "
                "Correct it, or leave the cell empty."
            )
        if not factors[str(asset)].is_ratio:
            continue
        signs = np.sign(values[values != 0])
        changes_sign = len(signs) >= _ENOUGH and (signs[1:] != signs[:-1]).mean() > 0.2
        if changes_sign or asset in quotes.with_percent_signs:
            seen = f"{(values < 0).mean():.0%} are negative" if changes_sign else "they end in %"
            raise InputError(
                f"{quotes.source}: the figures of {asset} look like returns, not prices: {seen}. "
                "Set data.values to log_returns or simple_returns, with data.percent: true if "
                "1.2 means 1.2%. A yield needs kind: rate under data.series, and a spread "
                "kind: spread."
            )


def _check_not_one_assets_fields(figures: pd.DataFrame, source: str) -> None:
    """Refuse columns that behave as one asset's open, high, low and close, whatever their names."""
    if figures.shape[1] > 12 or len(figures) < 2 * _ENOUGH:
        return
    if bars := find_bars(figures.to_numpy()):
        high, low, close = (figures.iloc[:, bars[name]] for name in ("high", "low", "close"))
        if (high - 1.1 * low).median() <= 0:
            raise InputError(
                f"{source}: the columns {', '.join(figures.columns[sorted(bars.values())])} behave "
                f"like one asset's open, high, low and close. Set data.column to {close.name}, or "
                "if they are assets, list them in data.assets."
            )


def _check_returns(
    figures: pd.DataFrame, returns: pd.DataFrame, settings: DataSettings, source: str
) -> None:
    usual = {}
    for asset, column in figures.items():
        values = column.dropna()
        if len(values) >= _ENOUGH and values.min() > 0 and values.median() > _LARGEST_USUAL_MOVE:
            raise InputError(
                f"{source}: the figures of {asset} look like prices, not {settings.values}: all "
                f"are positive, around {values.median():.4g}. Set data.values to prices."
            )
        moves = returns[asset].abs().loc[lambda move: move > 0]
        if len(moves) >= _ENOUGH:
            usual[asset] = moves.quantile(0.9)
    largest = max(usual, key=usual.__getitem__, default=None)
    if largest and settings.percent is None and usual[largest] > _LARGEST_USUAL_MOVE:
        raise InputError(
            f"{source}: the returns of {largest} look like percent: one in ten is beyond "
            f"±{usual[largest]:.2f}. Set data.percent to true, or to false if they are fractions."
        )
    if largest and settings.percent and usual[largest] < _SMALLEST_USUAL_MOVE:
        raise InputError(
            f"{source}: the returns look like fractions, not percent: nine in ten are within "
            f"±{100 * usual[largest]:.2g}. Remove data.percent."
        )
    if settings.values == "simple_returns":
        for row, position in np.argwhere(returns.to_numpy() <= -1)[:1]:
            raise InputError(
                f"{source}: {returns.columns[position]} loses {-returns.iat[row, position]:.0%} on "
                f"{returns.index[row]:%Y-%m-%d}, which leaves no price. Correct it, check "
                "data.percent, or set data.end to an earlier date."
            )
