"""What each market has still to take in of the others' last moves.

Tokyo closes before New York opens, so tomorrow's Nikkei holds today's S&P. That is a vector moving
average, which is fitted by repeated regression (Hannan and Rissanen, 1982): each series' move on
all the news since its last session, where news is what the round before left unexplained. The
regressions have ridges, averaged by their marginal likelihoods, so a series that follows nothing
gets slopes of almost zero.
"""

from dataclasses import dataclass

import numpy as np

from copulavar.numerics.arrays import Bools, Floats

# In standard deviations: the largest move that is news in full, and the largest expected one.
LARGEST_NEWS, LARGEST_SHIFT = 4.0, 3.0
_RIDGES = np.array([10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 1e4, 1e5])
_MOST_LEVERAGE = 0.5
_ROUNDS = 3


@dataclass(frozen=True)
class Leads:
    """How each series' mean follows the news in all of them.

    `slopes` (followers, leaders) turn one row's news into shifts of the next sessions' means.
    `shifts` (rows + 1, series) are those due on each row and the next. A row's own outcome has no
    part in its shift, so what is left is as large as a forecast's error.
    """

    slopes: Floats
    shifts: Floats


def fit_leads(moves: Floats, traded: Bools) -> Leads:
    """Fit the vector moving average by repeated ridge regression.

    Both arguments are (rows, series). `moves` are in standard deviations, and zero where not
    `traded`.
    """
    regression, news = _Regression(moves, traded), moves
    for _ in range(_ROUNDS):
        axes, slopes, shifts = regression.on(news)
        news = (moves - shifts[:-1]) * traded
    return Leads((axes @ slopes).T, shifts)


class _Regression:
    """Each series' next move on the news, with what is the same in every round."""

    def __init__(self, moves: Floats, traded: Bools) -> None:
        rows, count = moves.shape
        numbers = np.arange(rows)[:, None]
        following = np.minimum.accumulate(np.where(traded, numbers, rows)[::-1], axis=0)[::-1]
        self._moves, self._traded = moves, traded
        self._answers = np.vstack([moves, np.zeros(count)])[following[1:], np.arange(count)]
        self._noise = np.einsum("ij,ij->j", self._answers, self._answers) / rows + 1e-300
        self._with_gaps = np.flatnonzero(~traded.all(axis=0))
        self._latest = np.maximum.accumulate(np.where(traded[:, self._with_gaps], numbers, 0))

    def on(self, news: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the news' principal axes, the slopes (axes, followers) on them, and the shifts."""
        sizes, axes = np.linalg.eigh(news[:-1].T @ news[:-1])
        sizes, turned = np.maximum(sizes, 0.0), news @ axes
        pulls = turned[:-1].T @ self._answers

        inverses = 1 / (sizes + _RIDGES[:, None])
        penalties = np.log1p(sizes / _RIDGES[:, None]).sum(axis=1)[:, None]
        evidence = inverses @ pulls**2 / self._noise - penalties
        chances = np.exp((evidence - evidence.max(axis=0)) / 2)
        shrinkage = inverses.T @ (chances / chances.sum(axis=0))

        slopes = shrinkage * pulls
        shifts = self._since_last_session(turned @ slopes)
        leverage = np.minimum(self._since_last_session(turned**2 @ shrinkage)[:-1], _MOST_LEVERAGE)
        shifts[:-1] -= leverage / (1 - leverage) * (self._moves - shifts[:-1]) * self._traded
        return axes, slopes, np.clip(shifts, -LARGEST_SHIFT, LARGEST_SHIFT)

    def _since_last_session(self, by_row: Floats) -> Floats:
        """Return, for each row and the next, the sum of those since the series last traded."""
        sums = np.vstack([np.zeros(by_row.shape[1]), by_row])
        own = by_row[:, self._with_gaps]
        totals = np.cumsum(own, axis=0)
        sums[1:, self._with_gaps] = totals - np.take_along_axis(totals - own, self._latest, axis=0)
        return sums
