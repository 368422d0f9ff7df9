"""Funds that are priced weekly or more seldom, carried by their proxies between prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.factors import Factors, multiplied_moves
from copulavar.market.trading_days import WIDEST_DAILY_SPACING
from copulavar.notices import Notice

# The gaps that tell a fund's rhythm, and the one assumed until it has shown two.
_RECENT_GAPS, _FIRST_GAP = 5, 31
# A price may be published a whole period late, and this many days more.
_DAYS_OF_GRACE = 10


def carried_prices(own: pd.Series, proxy: pd.Series, multiple: float) -> pd.Series:
    """Return a fund's prices, with its last one grown as its proxy on the proxy's other days.

    Only earlier prices decide whether a day is filled: the fund's recent gaps must be longer than a
    daily series' and the proxy's must not. So the next price brings all that the proxy missed.
    """
    prices, proxy = own[own > 0], proxy[proxy > 0]
    if prices.empty or proxy.empty:
        return own
    spacing = _spacing(prices).reindex(proxy.index, method="ffill")
    last = prices.index.to_series().reindex(proxy.index, method="ffill")
    age = (proxy.index.to_series() - last).dt.days
    is_seldom = spacing.fillna(age) > WIDEST_DAILY_SPACING
    is_recent = age <= 2 * spacing.fillna(_FIRST_GAP) + _DAYS_OF_GRACE
    is_filled = is_seldom & is_recent & (age > 0) & (_spacing(proxy) <= WIDEST_DAILY_SPACING)
    if not is_filled.any():
        return own
    moves = multiplied_moves(np.log(proxy).diff().fillna(0.0).to_numpy(), multiple, False)
    index = pd.Series(np.exp(moves.cumsum()), proxy.index)
    units = prices / index.reindex(prices.index, method="ffill")
    return own.fillna((index * units.reindex(proxy.index, method="ffill"))[is_filled])


def _spacing(prices: pd.Series) -> pd.Series:
    """Return the median of the latest gaps in days, as known at each price."""
    gaps = prices.index.to_series().diff().dt.days
    return gaps.rolling(_RECENT_GAPS, min_periods=2).median()


def with_carried(
    prices: pd.DataFrame, factors: Factors
) -> tuple[pd.DataFrame, Factors, dict[str, pd.DatetimeIndex]]:
    """Return the prices with such funds carried, the factors saying so, and the dates filled."""
    carried, filled, marked = prices.copy(), {}, list(factors.factors)
    for column, factor in enumerate(factors.factors):
        if factor.proxy is None or factor.kind != "price" or factor.absolute:
            continue
        own = prices[factor.name]
        carried[factor.name] = carried_prices(own, prices[factor.proxy], factor.proxy_multiple)
        if len(days := prices.index[own.isna() & carried[factor.name].notna()]):
            filled[factor.name] = days
            marked[column] = replace(factor, carried_by=(factor.proxy, factor.proxy_multiple))
    return carried, replace(factors, factors=tuple(marked)), filled


def carried_notices(
    own: pd.DataFrame, filled: dict[str, pd.DatetimeIndex], factors: Factors, held: list[str]
) -> list[Notice]:
    """Name each held fund whose latest price is its proxy's doing."""
    notices = []
    for name in (name for name in held if name in filled):
        if (last := own[name].last_valid_index()) < filled[name][-1]:
            text = (
                f"{name} was last priced on {last:%Y-%m-%d}, and is carried by its proxy "
                f"{factors[name].proxy} since then. What that misses comes with its next price."
            )
            notices.append(Notice("carried", name, text, routine=True))
    return notices
