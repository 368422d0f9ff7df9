"""What each young factor borrows from: its proxy, or else the other factors of its kind."""

import numpy as np
import pandas as pd

from copulavar.factors import Factor
from copulavar.market.history import History, ShortHistory
from copulavar.market.market import Market
from copulavar.numerics.arrays import Dates, Floats

# A day's move where the data has nothing to borrow from. For an absolute price, of its level.
_USUAL_MOVES = {"price": 0.02, "fx": 0.006, "volatility": 0.07, "rate": 0.0006}
# In usual moves. Lenders may be unchecked, so a larger move is left out as a split or a slip.
_LARGEST, _PROXY_MOVE = 15.0, 0.1
_ALWAYS = np.datetime64("0001-01-01")


def short_histories_of(market: Market, history: History) -> dict[int, ShortHistory]:
    factors, births = market.factors, market.births
    returned = _returned_tenors(market, history)
    young = [n for n, birth in births.items() if birth.date > market.first_date or n in returned]
    if not young:
        return {}
    moved = np.zeros(history.returns.shape, bool)
    for column, (name, own) in enumerate(zip(factors.names, history.own, strict=True)):
        born = _day(births[name].date) if name in births else _ALWAYS
        moved[history.dates.searchsorted(own.dates[own.dates > born]), column] = True
    spacing = float(np.median(np.diff(history.close_dates[:30]).view(np.int64)))

    def sums(columns: list[int], usual: float) -> Floats:
        """By row: how many have begun, how many moved, and the moves' sum and sum of squares."""
        seen = moved[:, columns] & (np.abs(history.returns[:, columns]) < _LARGEST * usual)
        moves = history.returns[:, columns] * seen
        return np.array([each.sum(axis=1) for each in (seen.cumsum(0) > 0, seen, moves, moves**2)])

    short_histories, of_kind = {}, {}
    for name in young:
        factor, column, birth = factors[name], factors.column_of[name], births[name]
        usual = _USUAL_MOVES[factor.kind] * spacing**0.5
        if not _has_peers(factor):
            usual *= abs(market.levels.at[birth.date, name]) or 1.0
        proxy, again = returned.get(name, (factor.proxy, history.close_dates[:0]))
        if proxy:
            lent = sums([factors.column_of[proxy]], np.inf if factor.absolute else _PROXY_MOVE)
        elif _has_peers(factor):
            if factor.kind not in of_kind:
                alike = (f.kind == factor.kind and _has_peers(f) for f in factors.factors)
                of_kind[factor.kind] = sums(np.flatnonzero(list(alike)).tolist(), usual)
            lent = of_kind[factor.kind] - sums([column], usual)
        else:
            lent = sums([], usual)
        common, squares = lent[2:] / np.maximum(lent[1], 1)
        squares = np.where(lent[0] > 0, np.maximum(squares, common**2), usual**2)
        seen = _day(birth.seen) if birth.seen > birth.date else _ALWAYS
        short_histories[column] = ShortHistory(
            _day(birth.date), seen, bool(proxy), common, squares, again
        )
    return short_histories


def _returned_tenors(market: Market, history: History) -> dict[str, tuple[str, Dates]]:
    """Those first quoted, or quoted again, long after their curve began: a neighbour, and when."""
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
    """One commodity's change in money says nothing of another's."""
    return factor.kind == "rate" or not factor.absolute


def _day(stamp: pd.Timestamp) -> np.datetime64:
    return np.datetime64(stamp.date())
