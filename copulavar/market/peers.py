"""What a short history is backfilled from: its proxy, or else its peer group.

The peer group is the data's other series of the same kind, held or not, so that a factor's
backfill is the same in every book.
"""

import numpy as np
import pandas as pd

from copulavar.factors import Factor
from copulavar.market.history import History, ShortHistory
from copulavar.market.market import Market
from copulavar.numerics.arrays import Bools, Dates, Floats

# A day's move where there is no proxy or peer. For an absolute price, as a share of its level.
_USUAL_MOVES = {"price": 0.02, "fx": 0.006, "volatility": 0.07, "rate": 0.0006, "spread": 0.02}
# In usual moves. Peers may be unchecked, so a larger move is left out as a split or a slip.
_LARGEST, _PROXY_MOVE = 15.0, 0.1
_ALWAYS = np.datetime64("0001-01-01")


def short_histories_of(market: Market, history: History) -> dict[int, ShortHistory]:
    """Return, by column, the source of the backfill for each factor that starts late."""
    factors, listings = market.factors, market.listings
    returned = _returned_tenors(market, history)
    young = [n for n, each in listings.items() if each.date > market.first_date or n in returned]
    if not young:
        return {}
    moved = _own_sessions(market, history)
    spacing = float(np.median(np.diff(history.close_dates[:30]).view(np.int64)))

    def sums(columns: list[int], usual: float) -> Floats:
        """By row: how many have begun, how many moved, and the moves' sum and sum of squares."""
        seen = moved[:, columns] & (np.abs(history.returns[:, columns]) < _LARGEST * usual)
        moves = history.returns[:, columns] * seen
        return np.array([each.sum(axis=1) for each in (seen.cumsum(0) > 0, seen, moves, moves**2)])

    short_histories, of_kind = {}, {}
    for name in young:
        factor, column, listing = factors[name], factors.column_of[name], listings[name]
        usual = _USUAL_MOVES[factor.kind] * spacing**0.5
        if not _has_peers(factor):
            usual *= abs(market.levels.at[listing.date, name]) or 1.0
        proxy, again = returned.get(name, (factor.proxy, history.close_dates[:0]))
        if proxy:
            totals = sums([factors.column_of[proxy]], np.inf if factor.absolute else _PROXY_MOVE)
        elif _has_peers(factor):
            if factor.kind not in of_kind:
                alike = (f.kind == factor.kind and _has_peers(f) for f in factors.factors)
                of_kind[factor.kind] = sums(np.flatnonzero(list(alike)).tolist(), usual)
            totals = of_kind[factor.kind] - sums([column], usual)
        else:
            totals = sums([], usual)
        common, squares = totals[2:] / np.maximum(totals[1], 1)
        squares = np.where(totals[0] > 0, np.maximum(squares, common**2), usual**2)
        is_known_late = listing.known_from > listing.date
        short_histories[column] = ShortHistory(
            listed=_day(listing.date),
            known_from=_day(listing.known_from) if is_known_late else _ALWAYS,
            has_proxy=bool(proxy),
            common=common,
            squares=squares,
            again=again,
            # An estimated multiple rests on the data's last days, which an earlier window lacks.
            stated_multiple=factor.proxy_multiple if factor.is_multiple_stated else np.nan,
        )
    return short_histories


def _own_sessions(market: Market, history: History) -> Bools:
    """Mark the rows in which each series traded, from its first change of price on.

    Whether a flat start was filled in shows only later, so no flat start ever counts.
    """
    traded = np.zeros(history.returns.shape, bool)
    for column, (name, own) in enumerate(zip(history.assets, history.own, strict=True)):
        if name in market.listings:
            has_moved = (own.returns != 0) & (own.dates > _day(market.listings[name].date))
            traded[history.dates.searchsorted(own.dates[has_moved.cumsum() > 0]), column] = True
    return traded


def _returned_tenors(market: Market, history: History) -> dict[str, tuple[str, Dates]]:
    """Return a neighbour and the start dates of each tenor that began or resumed late."""
    found, names = {}, market.factors.names
    for curve, outward in zip(market.factors.curves, history.curves, strict=True):
        quoted = market.levels[list(curve.tenors)].dropna(how="all").notna()
        starts = quoted & ~quoted.shift(fill_value=True)
        years = dict(zip(curve.tenors, np.log(curve.years), strict=True))
        order = [names[column] for column in outward]
        for rank, tenor in enumerate(order):
            if len(days := starts.index[starts[tenor]]) and len(order) > 1:
                inner = {
                    abs(years[other] - years[tenor]): other for other in order[:rank] or order[1:]
                }
                found[tenor] = inner[min(inner)], np.asarray(days, "datetime64[D]")
    return found


def _has_peers(factor: Factor) -> bool:
    """Return whether other series of its kind are comparable.

    One commodity's change in money says nothing of another's.
    """
    return factor.kind == "rate" or not factor.absolute


def _day(stamp: pd.Timestamp) -> np.datetime64:
    return np.datetime64(stamp.date())
