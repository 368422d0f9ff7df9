"""How the factors followed some of their number in the window, for use far beyond it.

Today's ratios of volatilities do not outlast a crash, so the slopes are the whole window's. They
are between simple returns, in which a leveraged fund, or a price with absolute changes, follows
its twin along a straight line. A market that closes earlier answers on its next day, so that
day's slope counts too (Dimson, 1979).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from copulavar.market.history import History
from copulavar.numerics.arrays import Floats
from copulavar.numerics.matrices import regression_slopes

# A link that chance would exceed this often counts for nothing, and one twice as strong in full.
_SIGNIFICANCE = 0.001
# As a share of today's level: a price near zero still moves by more than its level suggests.
_LEAST_LEVEL = 0.25


@dataclass(frozen=True)
class CrashSlopes:
    """The `slopes` (shocked, factors), and the share of each factor's variance explained."""

    slopes: Floats
    explained: Floats


def crash_slopes(window: History, shocked: list[int], levels: Mapping[int, float]) -> CrashSlopes:
    """Regress every factor on those at the places `shocked`.

    `levels` has today's, by column, of the series with absolute changes that are not rates. Their
    past changes are restated at that level.
    """
    past = _simple_moves(window, levels)
    past -= past.mean(axis=0)
    count, targets = len(shocked), past[1:]
    both = np.hstack([past[1:, shocked], past[:-1, shocked]])
    # One day's outlier must not pass for evidence.
    sizes = past.std(axis=0)
    bounded = np.tanh(past / np.where(sizes > 0, sizes, 1.0))
    bounded -= bounded.mean(axis=0)
    same_day = _explained(bounded[1:, shocked], bounded[1:])
    with_lag = _explained(np.hstack([bounded[1:, shocked], bounded[:-1, shocked]]), bounded[1:])
    by_chance = chdtri(count, _SIGNIFICANCE) / len(targets)
    of_lag = _evidence((with_lag - same_day) / np.maximum(1 - same_day, by_chance), by_chance)
    of_same_day = _evidence(same_day, by_chance)
    alone = of_same_day * _slopes(both[:, :count], targets)
    together = _slopes(both, targets).reshape(2, count, -1).sum(axis=0)
    explained = (1 - of_lag) * of_same_day * same_day + of_lag * with_lag
    return CrashSlopes((1 - of_lag) * alone + of_lag * together, explained)


def _simple_moves(window: History, levels: Mapping[int, float]) -> Floats:
    moves = window.returns.copy()
    for place, column in enumerate(window.columns):
        own = moves[:, place]
        if column not in window.absolute:
            own[:] = np.expm1(own)
        elif today := levels.get(column):
            before = today - own[::-1].cumsum()[::-1]
            own /= np.maximum(before / today, _LEAST_LEVEL)
    return moves


def _slopes(regressors: Floats, targets: Floats) -> Floats:
    return regression_slopes(regressors.T @ regressors, regressors.T @ targets)


def _explained(regressors: Floats, targets: Floats) -> Floats:
    squares = np.sum(targets**2, axis=0)
    fitted = np.sum(regressors.T @ targets * _slopes(regressors, targets), axis=0)
    return fitted / np.where(squares > 0, squares, 1.0)


def _evidence(explained: Floats, by_chance: float) -> Floats:
    """Return 0 for a link that may be chance, and 1 for a clear one.

    Times a shock of a hundred standard deviations, a chance correlation would be a crash.
    """
    return np.clip(explained / min(by_chance, 0.4) - 1, 0.0, 1.0)
