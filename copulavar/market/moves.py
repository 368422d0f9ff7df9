"""Moves too odd to be a market's: spikes that reverse, splits, and other jumps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.reader.findings import Issue

# A move's size is measured in usual moves: the median of this many before it, as a deviation.
_MEMORY = 30
_MEDIAN_TO_DEVIATION = 1.4826
_SPIKE_DEVIATIONS, _SPLIT_DEVIATIONS, _JUMP_DEVIATIONS = 6.0, 8.0, 12.0
# In log returns: the least spike, the least split or jump, and a move that is odd in any month.
_SMALL, _LARGE, _HUGE = 0.03, 0.2, 0.6
# A real shock leaves turmoil behind it, and a bad print or a split does not. Calm is when the
# median of this many next moves is small beside the move itself.
_AFTERMATH, _CALM_SHARE = 10, 0.2
# After a split, the next five moves add up to fewer usual moves than this.
_SETTLED = 7.5
# When other assets move this share as far in the same direction, the market has moved.
_MARKET_SHARE = 0.3
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
_SPLIT_TOLERANCE = 0.05


class _Moves(NamedTuple):
    """One asset's changes of price: the row of each, its log size, and the usual size then."""

    rows: np.ndarray
    sizes: np.ndarray
    usual: np.ndarray


def odd_moves(prices: pd.DataFrame) -> list[Issue]:
    """Find spikes, likely splits and jumps in `prices`, which are positive or NaN."""
    values = prices.to_numpy()
    moves = [_moves(column) for column in values.T]
    scores = np.full(values.shape, np.nan)
    for column, (rows, sizes, usual) in enumerate(moves):
        scores[rows, column] = sizes / usual
    issues = []
    for column, asset in enumerate(prices.columns):
        for row, kind, detail in _odd_moves_of(moves[column], scores, column):
            issues.append(Issue(prices.index[row], asset, kind, detail))
    return issues


def _moves(prices: np.ndarray) -> _Moves:
    rows = np.flatnonzero(~np.isnan(prices))
    sizes = np.diff(np.log(prices[rows]))
    # Without repeats, a bad price that is carried over a holiday is still one spike.
    rows, sizes = rows[1:][sizes != 0], sizes[sizes != 0]
    magnitudes = pd.Series(np.abs(sizes))
    medians = magnitudes.rolling(_MEMORY, min_periods=_MEMORY // 2).median().shift()
    usual = medians.fillna(magnitudes[:_MEMORY].median()).to_numpy()
    return _Moves(rows, sizes, _MEDIAN_TO_DEVIATION * usual)


def _odd_moves_of(moves: _Moves, scores: np.ndarray, column: int) -> list[tuple[int, str, str]]:
    rows, sizes, usual = moves
    found, rebound = [], -1
    bar = np.clip(_SPIKE_DEVIATIONS * usual, _SMALL, _HUGE)
    for i in np.flatnonzero(np.abs(sizes) > bar).tolist():
        if i == rebound:
            continue
        size, score = abs(sizes[i]), sizes[i] / usual[i]
        others = np.delete(scores[rows[i]], column)
        others = others[~np.isnan(others)]
        with_market = len(others) > 0 and np.median(others) / score > _MARKET_SHARE
        after = np.abs(sizes[i + 2 : i + 2 + _AFTERMATH])
        calm = not len(after) or np.median(after) < _CALM_SHARE * size
        change, context = f"{np.expm1(sizes[i]):+.1%}", f"a usual move is {usual[i]:.1%}"
        back = -np.sign(sizes[i]) * sizes[i + 1] if i + 1 < len(sizes) else 0.0
        reverses = max(0.65 * size, 0.9 * bar[i]) < back < 2 * size
        if reverses and (size > _HUGE or (calm and (size > _LARGE or not with_market))):
            rebound = i + 1
            detail = f"{change}, then {np.expm1(sizes[i + 1]):+.1%}; {context}"
            found.append((rows[i], "spike", detail))
        elif size > np.clip(_SPLIT_DEVIATIONS * usual[i], _LARGE, _HUGE):
            split = split_like(sizes[i])
            if split and np.abs(sizes[i + 1 : i + 6]).sum() < _SETTLED * usual[i]:
                found.append((rows[i], "likely_split", f"{change}, like {split}"))
            elif size > _HUGE or (abs(score) > _JUMP_DEVIATIONS and not with_market):
                cause = f", a crash or {split}" if split else ""
                ratio = f"; old over new price is {np.exp(size):.5g}" if sizes[i] < 0 else ""
                found.append((rows[i], "jump", f"{change}{cause}; {context}{ratio}"))
    return found


def split_like(move: float) -> str | None:
    """Name the common split that gives about this log return, or return None."""
    errors = np.abs(np.log(_SPLIT_RATIOS) - abs(move))
    if errors.min() > _SPLIT_TOLERANCE:
        return None
    ratio = _SPLIT_RATIOS[errors.argmin()]
    return f"a split of {ratio:g} for 1" if move < 0 else f"a reverse split of 1 for {ratio:g}"
