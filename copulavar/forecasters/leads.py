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
    leads = _regression(moves, moves, traded)
    for _ in range(_ROUNDS - 1):
        leads = _regression(moves, (moves - leads.shifts[:-1]) * traded, traded)
    return leads


def _regression(moves: Floats, news: Floats, traded: Bools) -> Leads:
    rows, count = news.shape
    numbers, series = np.arange(rows)[:, None], np.arange(count)
    following = np.minimum.accumulate(np.where(traded, numbers, rows)[::-1], axis=0)[::-1]
    answers = np.vstack([moves, np.zeros(count)])[following[1:], series]
    sizes, axes = np.linalg.eigh(news[:-1].T @ news[:-1])
    sizes, turned = np.maximum(sizes, 0.0), news @ axes
    pulls, noise = turned[:-1].T @ answers, np.einsum("ij,ij->j", answers, answers) / rows + 1e-300

    inverses = 1 / (sizes + _RIDGES[:, None])
    evidence = inverses @ pulls**2 / noise - np.log1p(sizes / _RIDGES[:, None]).sum(axis=1)[:, None]
    chances = np.exp((evidence - evidence.max(axis=0)) / 2)
    shrinkage = inverses.T @ (chances / chances.sum(axis=0))

    latest = np.maximum.accumulate(np.where(traded, numbers, 0), axis=0)

    def since_last_session(by_row: Floats) -> Floats:
        totals = np.cumsum(by_row, axis=0)
        return np.vstack([np.zeros(count), totals - (totals - by_row)[latest, series]])

    shifts = since_last_session(turned @ (shrinkage * pulls))
    leverage = np.minimum(since_last_session(turned**2 @ shrinkage)[:-1], _MOST_LEVERAGE)
    shifts[:-1] -= leverage / (1 - leverage) * (moves - shifts[:-1]) * traded
    return Leads((axes @ (shrinkage * pulls)).T, np.clip(shifts, -LARGEST_SHIFT, LARGEST_SHIFT))
