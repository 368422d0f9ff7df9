"""Simulated days, on which each path's dependence follows that path's own draws."""

from collections.abc import Sequence

import numpy as np

from copulavar.copulas.dynamic.parts import Parts, parts_of
from copulavar.copulas.protocol import Copula
from copulavar.copulas.scores import draws_from
from copulavar.numerics.arrays import Floats, Ints

# A copula draws many rows at once from one set of parameters, so similar paths are drawn together.
GROUPS = 8
_STEP = 1e-4


def similar_rows(shifts: Floats, count: int) -> list[Ints]:
    """Split the rows of `shifts` into at most `count` groups of similar ones.

    The group that varies most is cut at its mean, across its first principal component.
    """

    def spread(rows: Ints) -> float:
        return len(rows) * float(shifts[rows].var(axis=0).sum())

    groups = [np.arange(len(shifts))]
    spreads = [spread(groups[0])]
    while len(groups) < count and max(spreads) > 1e-12:
        widest = int(np.argmax(spreads))
        rows = groups[widest]
        centred = shifts[rows] - shifts[rows].mean(axis=0)
        is_above = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
        halves = [rows[is_above], rows[~is_above]]
        groups[widest : widest + 1], spreads[widest : widest + 1] = halves, map(spread, halves)
    return groups


def scores_at(copula: Copula, u: Floats) -> Floats:
    """Return the scores (rows, parameters) of a static copula's moving parameters."""
    parts = parts_of(copula)
    close = np.clip(parts.room, -_STEP, _STEP)
    return parts.terms(u, close).scores(close[1] - close[0])


class ScoreDrivenPaths:
    """Draws one day after another. Implements CopulaPaths.

    Every path keeps its own shifts, and is drawn at the mean shifts of its group that day.
    """

    def __init__(self, parts: Parts, a: float, b: float, deviations: Floats, first: Floats) -> None:
        self._parts, self._b, self._gains = parts, b, a / deviations
        self.shifts = first[None]
        self._yesterday: list[tuple[Ints, Copula, Floats]] = []

    def __call__(self, scores: Floats) -> Sequence[Floats]:
        """Return the next day's draws, a row for each variable, from normal scores (drivers, n)."""
        n = scores.shape[1]
        if self._yesterday:
            self._update(n)
            groups = similar_rows(self.shifts, GROUPS)
            copulas = [self._parts.shifted(self.shifts[rows].mean(axis=0)) for rows in groups]
        else:
            groups, copulas = [np.arange(n)], [self._parts.shifted(self.shifts[0])]
        u, self._yesterday = np.empty((copulas[0].dim, n)), []
        for rows, copula in zip(groups, copulas, strict=True):
            u[:, rows] = drawn = np.array(draws_from(copula, scores.take(rows, axis=1)))
            self._yesterday.append((rows, copula, drawn.T))
        return list(u)

    def _update(self, n: int) -> None:
        # The draws come from the model itself, so their scores need no centring.
        shifts = np.broadcast_to(self._b * self.shifts, (n, len(self._gains))).copy()
        for rows, copula, drawn in self._yesterday if self._gains.any() else ():
            shifts[rows] += self._gains * scores_at(copula, drawn)
        self.shifts = np.clip(shifts, *self._parts.room)
