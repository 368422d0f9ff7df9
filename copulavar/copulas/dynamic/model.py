"""A vine, factor or Archimedean copula whose dependence follows its score from day to day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import expm1, log1p, nan
from typing import Self

import numpy as np

from copulavar.copulas.dynamic.parts import Parts, parts_of
from copulavar.copulas.dynamic.paths import ScoreDrivenPaths
from copulavar.copulas.dynamic.recursion import Recursion, grid_shifts
from copulavar.copulas.options import CopulaOptions
from copulavar.copulas.pairs.pair import Pair
from copulavar.copulas.protocol import Copula, CopulaSpec, Parameter
from copulavar.copulas.scores import draws_from
from copulavar.copulas.vine.model import Vine
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.newton import Objective, maximize, measure_curvature, with_gradient

# The search runs in (100 a, −log(1 − b)), with a up to 0.25 and b from 0.5 to 0.999.
_LOWER, _UPPER = np.array([0.0, -log1p(-0.5)]), np.array([25.0, -log1p(-0.999)])
_STARTS = ((0.005, 0.995), (0.015, 0.99), (0.01, 0.95), (0.04, 0.96), (0.03, 0.8), (0.1, 0.8))
_GRADIENT_STEP, _CURVATURE_STEP = 1e-5, 3e-3
# In log-likelihood, against the static copula.
_LARGEST_LOSS = 1.0


def _pack(a: float, b: float) -> Floats:
    return np.array([100 * a, -log1p(-b)])


def _unpack(point: Floats) -> tuple[float, float]:
    return float(point[0]) / 100, -expm1(-point[1])


def _recursion_on(parts: Parts, u: Floats) -> Recursion:
    return Recursion(parts.terms(u, grid_shifts(parts.room)), parts.room)


def _objective(recursion: Recursion, moments: Floats) -> Objective:
    return with_gradient(lambda x: recursion.loglik(*_unpack(x), moments), _UPPER, _GRADIENT_STEP)


@dataclass(frozen=True, eq=False)
class ScoreDriven:
    """A fitted score-driven copula; `recursion` has the equation.

    `long_run` is the static copula to which it reverts. `moments` are the scores' means and
    deviations, `shifts` are those of the day after the last row seen, and `curvature` starts a
    refit.
    """

    long_run: Copula
    a: float
    b: float
    moments: Floats
    shifts: Floats
    curvature: Floats | None = None

    @cached_property
    def _parts(self) -> Parts:
        return parts_of(self.long_run)

    @cached_property
    def tomorrow(self) -> Copula:
        """Return the static copula of the day after the last row seen."""
        return self._parts.shifted(self.shifts)

    @property
    def label(self) -> str:
        """Return the static copula's label, as in 'dynamic R-vine'."""
        return f"dynamic {self.long_run.label}"

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return self.long_run.dim

    @property
    def n_params(self) -> int:
        """Return the static copula's number of parameters, plus a and b."""
        return self.long_run.n_params + 2

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one day's draw takes."""
        return self.long_run.n_drivers

    @property
    def notes(self) -> tuple[str, ...]:
        """Return the static copula's warnings, and one if the dependence does not move."""
        constant = "its a is 0, so the dependence is constant; the static copula does as well"
        return self.long_run.notes if self.a else (constant, *self.long_run.notes)

    def refit(self, u: Floats) -> "ScoreDriven":
        """Re-estimate the long-run values, then a and b, then what does not move."""
        # At a = 0 the likelihood says nothing of b, so the last estimate is no place to start.
        starts = [(self.a, self.b)] if self.a else _STARTS
        return _estimate(
            self._parts.with_long_run(u), u, starts, self.curvature if self.a else None
        )

    def path(self, u: Floats) -> Floats:
        """Return the shifts (rows + 1, parameters) of each row of `u`, and of the day after."""
        return _recursion_on(self._parts, u).shifts(self.a, self.b, self.moments)

    def advance(self, u: Floats) -> Self:
        """Run the recursion over `u` for tomorrow's shifts, keeping the parameters."""
        return replace(self, shifts=self.path(u)[-1])

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws from tomorrow's copula."""
        return self.tomorrow.transform(drivers)

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        """Map independent normal scores to tomorrow's draws, a row for each variable."""
        return draws_from(self.tomorrow, scores)

    def paths(self) -> ScoreDrivenPaths:
        """Return a function that draws tomorrow, and at each further call the day after."""
        return ScoreDrivenPaths(self._parts, self.a, self.b, self.moments[1], self.shifts)

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return tomorrow's draws with the `given` columns fixed, and their weights."""
        return self.tomorrow.conditional(given, n, seed)

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's log density given the rows before it."""
        return self._parts.logpdf(u, self.path(u)[:-1])

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return a and b with standard errors, then tomorrow's parameters without."""
        errors = (nan, nan) if u is None or not self._parts.is_exact else self._errors(u)
        own = [Parameter("a", self.a, errors[0]), Parameter("b", self.b, errors[1])]
        return [*own, *self.tomorrow.parameters(None)]

    def _errors(self, u: Floats) -> tuple[float, float]:
        """Return standard errors from the observed information, given the long-run values."""
        point = _pack(self.a, self.b)
        if min(*(point - _LOWER), *(_UPPER - point)) < 1e-9:
            return nan, nan
        objective = _objective(_recursion_on(self._parts, u), self.moments)
        curvature = measure_curvature(
            objective, point, objective(point)[1], _UPPER, _CURVATURE_STEP
        )
        of_a, of_b = np.sqrt(np.diag(np.linalg.inv(curvature))).tolist()
        return of_a / 100, of_b * (1 - self.b)

    def to_dict(self) -> Json:
        """Return the static copula's JSON values, with the recursion's under 'dynamics'."""
        arrays = {name: getattr(self, name) for name in ("moments", "shifts", "curvature")}
        lists = {name: None if each is None else each.tolist() for name, each in arrays.items()}
        return self.long_run.to_dict() | {"dynamics": {"a": self.a, "b": self.b} | lists}


def _estimate(
    long_run: Copula, u: Floats, starts: Sequence[tuple[float, float]], curvature: Floats | None
) -> ScoreDriven:
    """Estimate a and b by maximum likelihood, from the best of `starts`."""
    parts = parts_of(long_run)
    recursion = _recursion_on(parts, u)
    moments = recursion.moments()
    start = max(starts, key=lambda each: recursion.loglik(each[0], each[1], moments))
    optimum = maximize(
        _objective(recursion, moments),
        np.clip(_pack(*start), _LOWER, _UPPER),
        _LOWER,
        _UPPER,
        curvature,
        tolerance=1e-3,
        unchecked=0.02,
        max_steps=40,
        curvature_step=_CURVATURE_STEP,
    )
    a, b = _unpack(optimum.x)
    # Two factors of nearly collinear series have mean scores so large that they mislead the search.
    if recursion.gain(a, b, moments) < -_LARGEST_LOSS:
        a = 0.0
    path = recursion.shifts(a, b, moments)
    fitted = parts.with_the_rest(u, path[:-1])
    return ScoreDriven(fitted, a, b, moments, path[-1], optimum.curvature)


@dataclass(frozen=True)
class ScoreDrivenSpec:
    """An unfitted score-driven copula. Its structure and families are the static copula's."""

    options: CopulaOptions
    static: CopulaSpec

    def select(self, u: Floats) -> ScoreDriven:
        """Select and estimate the static copula, and then the recursion around it."""
        long_run = self.static.select(u)
        if isinstance(long_run, Vine) and self.options.families != ("independence",):
            long_run = _free_to_move(long_run).refit(u, range(long_run.dim - 1))
        return _estimate(long_run, u, _STARTS, None)


def _free_to_move(vine: Vine) -> Vine:
    """Make the first tree's independent pairs Gaussian, as they may be so only on average."""
    pairs = [
        pair if pair.parameters or edge.given else Pair("gaussian", 0, (0.0,))
        for edge, pair in zip(vine.edges, vine.pairs, strict=True)
    ]
    return replace(vine, pairs=tuple(pairs))


def from_dict(data: Json, long_run: Copula) -> ScoreDriven:
    """Rebuild the copula from `ScoreDriven.to_dict`, given its static one."""
    own = data["dynamics"]
    moments, shifts = np.array(own["moments"]), np.array(own["shifts"])
    curvature = None if own["curvature"] is None else np.array(own["curvature"])
    return ScoreDriven(long_run, own["a"], own["b"], moments, shifts, curvature)
