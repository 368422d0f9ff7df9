"""The copula that each day of a path is drawn from."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np

from copulavar.copulas.protocol import Copula
from copulavar.copulas.recorrelated import correlation_of, recorrelated
from copulavar.copulas.scores import CopulaPaths, draws_from, paths_of
from copulavar.forecasters.covariance import Correlations
from copulavar.forecasters.importance import loadings_at_centre
from copulavar.numerics.arrays import Floats

# What each day of a path keeps of a change that `pooling` or `feedback` made.
DAILY_PERSISTENCE = 0.5 ** (1 / 10)
# Every new matrix must be decomposed, so the correlations fade in steps of this many days.
_STEP_DAYS = 5


@dataclass(frozen=True, eq=False)
class Dependence:
    """A fitted copula, which is None for a single series, and its importance-sampling loadings.

    With `correlations`, paths start from the next day's matrix and fade to the usual one. They have
    loadings of their own, so a wide copula's slow `loadings` are None until they are needed.
    """

    copula: Copula | None
    loadings: Floats | None
    correlations: Correlations | None = None
    _steps: dict[int, tuple[Copula, Floats]] = field(default_factory=dict, init=False, repr=False)

    @property
    def correlation(self) -> Floats:
        """Return the series' correlation matrix on the first day."""
        if self.correlations:
            return self.correlations.next_day
        return correlation_of(self.copula) if self.copula else np.ones((1, 1))

    def prepare(self, days: int) -> None:
        """Make the copulas of so many days now, so that threads which draw from them share them."""
        for day in range(0, days if self.correlations else 0, _STEP_DAYS):
            self._step(day)

    def copula_on(self, day: int) -> Copula | None:
        """Return the copula of a path's day, counted from zero."""
        return self._step(day)[0] if self.correlations else self.copula

    def paths(self) -> CopulaPaths:
        """Return a function that draws the paths' first day, and at each further call the next."""
        if self.correlations is None:
            return paths_of(self.copula)
        days = count()
        return lambda scores: draws_from(self.copula_on(next(days)), scores)

    def along_drivers(self, exposures: Floats) -> Floats:
        """Turn exposures to the series' normal scores (days, series) into those to the drivers."""
        if self.correlations is None:
            return exposures @ self._own_loadings.T
        return np.array([self._step(day)[1] @ each for day, each in enumerate(exposures)])

    @cached_property
    def _own_loadings(self) -> Floats:
        if self.loadings is not None:
            return self.loadings
        assert self.copula is not None
        return loadings_at_centre(self.copula)

    def _step(self, day: int) -> tuple[Copula, Floats]:
        assert self.copula is not None and self.correlations is not None
        first = day - day % _STEP_DAYS
        if first not in self._steps:
            faded = self.correlations.faded(DAILY_PERSISTENCE**first)
            copula = recorrelated(self.copula, self.correlations.own, faded)
            self._steps[first] = copula, loadings_at_centre(copula)
        return self._steps[first]
