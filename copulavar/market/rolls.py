"""Futures series that are spliced from contracts: their roll gaps, declared and undeclared."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.quotes import asset_called
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings, Issue

# Trading days between the rolls of monthly, two-monthly and quarterly contracts, give or take.
_PERIODS, _SLACK = (21, 42, 63), 3
# A gap is this many times the median move. Normal moves reach it on one day in 400.
_LEAST_GAP = 4.5
_FEWEST_ROLLS = 6
# The share of all large moves' size that keeps to the period, and of the periods that show a gap.
_LEAST_SHARE, _LEAST_SEEN = 0.6, 0.75


class Roll(NamedTuple):
    """The first price of a new contract, and the gap to it: a ratio, or a difference."""

    asset: str
    date: pd.Timestamp
    gap: float
    is_absolute: bool

    def closed(self, prices: pd.Series, times: int = 1) -> pd.Series:
        """Return the prices less the gap; with `times` -1, with the gap put back."""
        return prices - times * self.gap if self.is_absolute else prices / self.gap**times


def without_rolls(
    prices: pd.DataFrame, settings: DataSettings, factors: Factors, findings: Findings
) -> tuple[pd.DataFrame, list[Roll]]:
    """Return the prices with no move on the dates in `data.rolls`, and those rolls.

    Later prices are restated, not earlier ones, so that earlier moves stay bit-identical.
    """
    prices, rolls = prices.copy() if settings.rolls else prices, []
    for name, days in settings.rolls.items():
        asset = asset_called(name, prices.columns, "data.rolls")
        is_absolute = factors[asset].absolute
        for day in map(pd.Timestamp, sorted(set(days))):
            own = prices[asset].dropna()
            if not (len(own) and own.index[0] < day <= own.index[-1]):
                continue
            if day not in own.index:
                raise InputError(
                    f"data.rolls: {asset} has no price on {day:%Y-%m-%d}. Give the date of the new "
                    "contract's first price."
                )
            old, new = own.loc[:day].iloc[-2:]
            rolls.append(Roll(asset, day, new - old if is_absolute else new / old, is_absolute))
            prices.loc[day:, asset] = rolls[-1].closed(prices.loc[day:, asset])
            detail = f"{new - old:+.6g}" if is_absolute else f"{new / old - 1:+.1%}"
            findings.issues.append(Issue(day, asset, "roll_adjusted", f"{detail}, by data.rolls"))
    return prices, rolls


def back_adjusted(levels: pd.DataFrame, rolls: list[Roll]) -> pd.DataFrame:
    """Restate the levels that `without_rolls` gave, so that each ends at its quoted price."""
    for roll in rolls:
        levels[roll.asset] = roll.closed(levels[roll.asset], -1)
    return levels


def as_quoted(levels: pd.DataFrame, rolls: tuple[Roll, ...]) -> pd.DataFrame:
    """Return back-adjusted levels as they were quoted, which is what a contract's size goes by."""
    levels = levels.copy() if rolls else levels
    for roll in rolls:
        before = levels.index < roll.date
        levels.loc[before, roll.asset] = roll.closed(levels.loc[before, roll.asset])
    return levels


def undeclared_rolls(moves: pd.Series, declared: list[pd.Timestamp]) -> list[date]:
    """Return the dates of large moves that come a regular period apart.

    The `declared` rolls have no move left, and count toward the pattern.
    """
    moves = moves.dropna()
    usual = moves.abs().where(moves != 0).rolling(_PERIODS[-1], center=True, min_periods=1).median()
    sizes = (moves.abs() / usual).fillna(0.0).to_numpy(copy=True)
    known = moves.index.isin(declared)
    for row in np.flatnonzero(known):
        sizes[max(row - _SLACK, 0) : row + _SLACK + 1] = 0.0
    sizes[known] = 2 * _LEAST_GAP
    rows = np.flatnonzero(sizes > _LEAST_GAP).tolist()
    chain = max((_longest_chain(rows, sizes, period) for period in _PERIODS), key=len)
    # Some large moves are regular by chance, but then they are few beside the others.
    if len(chain) < _FEWEST_ROLLS or sizes[chain].sum() < _LEAST_SHARE * sizes[rows].sum():
        return []
    return [moves.index[row].date() for row in chain if not known[row]]


def _longest_chain(rows: list[int], sizes: np.ndarray, period: int) -> list[int]:
    """Return the rows of greatest total size that are one period apart, or now and then two."""
    chains: list[tuple[float, list[int]]] = []
    for row in rows:
        before = (
            (total, chain)
            for total, chain in chains[-2 * period :]
            if any(abs(row - chain[-1] - steps * period) <= _SLACK for steps in (1, 2))
        )
        total, chain = max(before, default=(0.0, []))
        chains.append((total + sizes[row], [*chain, row]))
    _, chain = max(chains, default=(0.0, []))
    periods = 1 + (chain[-1] - chain[0]) / period if chain else 0
    return chain if len(chain) >= _LEAST_SEEN * periods else []
