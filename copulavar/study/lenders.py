"""What each young factor borrows from: its proxy, or else the other factors of its kind."""

import numpy as np
import pandas as pd

from copulavar.factors import Factor
from copulavar.forecasters.history import History, Youth
from copulavar.market.market import Market
from copulavar.numerics.arrays import Floats

# A day's move where the data has nothing to borrow from. For an absolute price, of its level.
_USUAL_MOVES = {"price": 0.02, "fx": 0.006, "volatility": 0.07, "rate": 0.0006}
# In usual moves. The lenders' prices are not checked, as nothing held depends on them.
_LARGEST = 15.0
_ALWAYS = np.datetime64("0001-01-01")


def youths_of(market: Market, history: History) -> dict[int, Youth]:
    factors, births = market.factors, market.births
    young = [name for name, birth in births.items() if birth.date > market.first_date]
    if not young:
        return {}
    moved = np.zeros(history.returns.shape, bool)
    for column, (name, own) in enumerate(zip(factors.names, history.own, strict=True)):
        born = _day(births[name].date) if name in births else _ALWAYS
        moved[history.dates.searchsorted(own.dates[own.dates > born]), column] = True
    spacing = float(np.median(np.diff(history.edges[:30]).view(np.int64)))

    def sums(columns: list[int], usual: float) -> Floats:
        """By row: how many have begun, how many moved, and the moves' sum and sum of squares."""
        seen, limit = moved[:, columns], _LARGEST * usual
        moves = np.clip(history.returns[:, columns], -limit, limit) * seen
        return np.array([each.sum(axis=1) for each in (seen.cumsum(0) > 0, seen, moves, moves**2)])

    youths, of_kind = {}, {}
    for name in young:
        factor, column, birth = factors[name], factors.column_of[name], births[name]
        usual = _USUAL_MOVES[factor.kind] * spacing**0.5
        if not _has_peers(factor):
            usual *= abs(market.levels.at[birth.date, name]) or 1.0
        if factor.proxy:
            lent = sums([factors.column_of[factor.proxy]], np.inf)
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
        youths[column] = Youth(_day(birth.date), seen, bool(factor.proxy), common, squares)
    return youths


def _has_peers(factor: Factor) -> bool:
    """One commodity's change in money says nothing of another's."""
    return factor.kind == "rate" or not factor.absolute


def _day(stamp: pd.Timestamp) -> np.datetime64:
    return np.datetime64(stamp.date())
