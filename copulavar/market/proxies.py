"""A proxy's prices before a series' own, and what its own days show of how it follows the proxy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.factors import Factor, Factors
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.wording import counted

# The chance below which the data is taken to rule something out. It is tested anew every day.
_SIGNIFICANCE = 1e-4
_FEWEST_DAYS = 3
# Within this ratio of the multiple assumed, the backfill's own shrinkage closes the gap.
_TOLERATED_RATIO = 1.5


def with_proxies(prices: pd.DataFrame, factors: Factors) -> pd.DataFrame:
    """Return the prices, with each series following its proxy before its own first price."""

    def spliced(name: str, through: tuple[str, ...]) -> pd.Series:
        own, factor = prices[name], factors[name]
        first = own.first_valid_index()
        if factor.proxy is None or factor.proxy in through or first is None:
            return own
        proxy = spliced(factor.proxy, (*through, name)).loc[:first].dropna()
        if proxy.empty:
            return own
        proxy = _multiplied_levels(proxy, factor)
        last = proxy.iloc[-1]
        return own.fillna(
            proxy - last + own[first] if factor.absolute else proxy / last * own[first]
        )

    prices = prices.copy()
    for name in factors.names:
        if factors[name].proxy:
            prices[name] = spliced(name, ())
    return prices


def _multiplied_levels(proxy: pd.Series, factor: Factor) -> pd.Series:
    if factor.absolute or factor.proxy_multiple == 1:
        return proxy * factor.proxy_multiple
    moves = factor.move_from_proxy(np.log(proxy).diff().fillna(0.0).to_numpy())
    return pd.Series(np.exp(moves.cumsum()), proxy.index)


def contradicting_multiple(
    own: Floats, proxy: Floats, assumed: float, absolute: bool
) -> float | None:
    """Return the multiple that same-day moves show, if they rule out the one `assumed`.

    They must rule out a multiple of zero too: a proxy that explains nothing has none. The test is
    the likelihood ratio of regressions through the origin, which bounds the t test's p-value. The
    result is the ratio of the two volatilities, with the slope's sign.
    """
    both = (own != 0) & (proxy != 0)
    if (days := int(both.sum())) < _FEWEST_DAYS:
        return None
    y, x = (each[both] if absolute else np.expm1(each[both]) for each in (own, proxy))
    slope = x @ y / (x @ x)
    unexplained, *under_nulls = (np.sum((y - b * x) ** 2) for b in (slope, assumed, 0.0))
    if unexplained >= min(under_nulls) * _SIGNIFICANCE ** (2 / (days - 1)):
        return None
    multiple = float(np.sign(slope) * np.sqrt(y @ y / (x @ x)))
    return None if 1 / _TOLERATED_RATIO < multiple / assumed < _TOLERATED_RATIO else multiple


def largest_tracking_error(own: Floats, expected: Floats) -> float:
    """Return an upper confidence bound on the variance of `own - expected`, over `own`'s.

    It uses Chernoff's bound on the lower tail of the chi-squared distribution.
    """
    if (days := np.count_nonzero(own)) < _FEWEST_DAYS:
        return np.inf
    seen = np.sum((own - expected) ** 2) / (own @ own)
    return float(seen * np.e * _SIGNIFICANCE ** (-2 / (days - 1)))


def with_estimated_multiples(
    factors: Factors,
    prices: pd.DataFrame,
    first_dates: dict[str, pd.Timestamp],
    used: list[str],
) -> tuple[Factors, list[Notice]]:
    """Return the factors with the multiples that their own days show, where none is stated.

    A `used` series whose own days contradict its multiple, stated or not, gets a notice.
    """
    notices = []

    def checked(factor: Factor) -> Factor:
        if factor.proxy is None or factor.name not in first_dates:
            return factor
        both = prices.loc[first_dates[factor.name] :, [factor.name, factor.proxy]].dropna()
        levels = both if factor.absolute else np.log(both[(both > 0).all(axis=1)])
        own, proxy = levels.diff().dropna().to_numpy().T
        multiple = contradicting_multiple(own, proxy, factor.proxy_multiple, factor.absolute)
        if multiple is None:
            return factor
        if factor.name in used:
            text = _contradiction(factor, multiple, len(own))
            notices.append(Notice("proxy_multiple", factor.name, text))
        return factor if factor.is_multiple_stated else replace(factor, proxy_multiple=multiple)

    return replace(factors, factors=tuple(map(checked, factors.factors))), notices


def _contradiction(factor: Factor, multiple: float, days: int) -> str:
    seen = (
        f"On its own {counted(days, 'day')}, {factor.name} moved {multiple:.3g} times as its proxy "
        f"{factor.proxy} did, not {factor.proxy_multiple:g}."
    )
    key = f"data.series.{factor.name}.proxy_multiple"
    if factor.is_multiple_stated:
        return f"{seen} The stated multiple is used; check {key}."
    if factor.carried_by:
        return f"{seen} It is still carried one for one between its prices; set {key}."
    return (
        f"{seen} The next forecast uses that estimate, but a backtest only once its own days show "
        f"it. Set {key} to the true multiple."
    )
