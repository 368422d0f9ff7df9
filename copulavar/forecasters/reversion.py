"""Paths of implied volatilities and credit spreads, which do not wander as prices do.

A margin is fitted to changes, so left alone it is a random walk whose volatility feeds on its own
rises. From a path's second day, the level is pulled back and the shocks are sized to it.
docs/desk/stress.md has the equations and their calibration.
"""

from dataclasses import dataclass

import numpy as np

from copulavar.market.backfill import missing_rows
from copulavar.market.history import History
from copulavar.numerics.arrays import Floats


@dataclass(frozen=True)
class Dynamics:
    """How one kind of series reverts.

    The first three are the shares of a gap in level that close each day; a negative share widens
    it. `to_mean` is of the gap to the window's mean, and the others of the gap to the last week's
    level. Beyond `extreme` times that mean, shocks add to the level and no longer multiply it.
    `memory` is the half-life, in trading days, of its response to another market's move.
    """

    to_mean: float
    after_rise: float
    after_fall: float
    extreme: float
    memory: float


# A volatility's spike fades within days, where a spread that has widened tends to go on.
DYNAMICS = {
    "volatility": Dynamics(to_mean=0.009, after_rise=0.06, after_fall=0.06, extreme=2.5, memory=40),
    "spread": Dynamics(to_mean=0.003, after_rise=-0.045, after_fall=-0.02, extreme=4.0, memory=230),
}
_RECENT_DECAY = 0.5 ** (1 / 5)
# What each day keeps of the filter's departure from the window's volatility, in logarithms.
_FILTER_PERSISTENCE = 0.95
# Below today's level, log shocks shrink with this power of the level.
_ELASTICITY = 0.7


@dataclass(frozen=True)
class Reversion:
    """What one series' paths revert to. Levels are measured from today's, as sums of moves."""

    dynamics: Dynamics
    is_log: bool
    mean: float
    recent: float
    lowest: float

    def bounded(self, levels: Floats) -> Floats:
        """Return log levels with their part above an extreme, and above today's, made linear."""
        extreme = max(self.mean + np.log(self.dynamics.extreme), 0.0)
        return np.minimum(levels, extreme) + np.log1p(np.maximum(levels - extreme, 0.0))


def reversions_of(window: History) -> dict[int, Reversion]:
    """Return the reversion of each volatility and spread in a window, by its place there."""
    found, missing = {}, missing_rows(window) if window.reverting else {}
    for column, kind in window.reverting.items():
        place = window.place_of[column]
        # A backfilled past is a random walk, and says nothing of the mean.
        levels = np.append(0.0, window.returns[missing.get(column, 0) :, place].cumsum())
        levels -= levels[-1]
        recent = np.average(levels, weights=_RECENT_DECAY ** np.arange(len(levels))[::-1])
        is_log = column not in window.absolute
        found[place] = Reversion(DYNAMICS[kind], is_log, levels.mean(), recent, levels.min())
    return found


class RevertingPath:
    """One series' level in many scenarios at once. `usual` is the window's volatility."""

    def __init__(self, reversion: Reversion, usual: float) -> None:
        self._reversion, self._usual = reversion, usual
        self._level: float | Floats = 0.0
        self._recent: float | Floats = reversion.recent
        self._total: float | Floats = 0.0

    def step(self, day: int, move: Floats, shock: Floats, sigma: float | Floats) -> Floats:
        """Return a session's move, given the filter's move, its shock and its volatility.

        The first day, numbered zero, is the filter's own.
        """
        is_log = self._reversion.is_log
        if day:
            size = (sigma / self._usual) ** (_FILTER_PERSISTENCE**day - 1)
            if is_log:
                size = size * np.exp(_ELASTICITY * np.minimum(self._level, 0.0))
            move = move + (size - 1) * shock - self._pull()
        self._level = self._level + move
        self._recent = _RECENT_DECAY * self._recent + (1 - _RECENT_DECAY) * self._level
        before, level = self._total, np.asarray(self._level)
        self._total = total = self._reversion.bounded(level) if day and is_log else level
        return total - before

    def _pull(self) -> Floats:
        dynamics, risen = self._reversion.dynamics, self._level - self._recent
        pull = dynamics.to_mean * (self._level - self._reversion.mean)
        return pull + risen * np.where(risen > 0, dynamics.after_rise, dynamics.after_fall)


def damped(moves: Floats) -> Floats:
    """Return the log moves of a volatility or spread, from what a linear regression gives.

    Slopes come from ordinary days. In a crash the level's square root is nearer to linear in the
    market's fall than its logarithm, which would multiply the VIX by eight.
    """
    return 2 * np.sign(moves) * np.log1p(np.abs(moves) / 2)


def undamped(moves: Floats) -> Floats:
    """Return the inverse of `damped`."""
    return 2 * np.sign(moves) * np.expm1(np.abs(moves) / 2)


def log_reverting(window: History) -> list[int]:
    """Return the places of the volatilities and spreads that move by log changes."""
    return [window.place_of[c] for c in window.reverting if c not in window.absolute]
