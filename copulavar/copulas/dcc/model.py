"""A Gaussian or t copula whose correlation follows Engle's DCC, by full maximum likelihood.

With many series the target is shrunk, and only its leading components move.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import expm1, inf, log1p
from typing import Self

import numpy as np

from copulavar.copulas.choice import choose, require_fittable
from copulavar.copulas.dcc.leading import Leading
from copulavar.copulas.dcc.paths import MOST_SERIES, ExpectedPath, OwnPaths
from copulavar.copulas.dcc.recursion import Full, long_run_target
from copulavar.copulas.elliptical.correlation import to_correlation
from copulavar.copulas.elliptical.law import Law, marginal_loglik, to_scores
from copulavar.copulas.limits import fewest_rows, needs_shrinking
from copulavar.copulas.options import CopulaOptions
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Copula, Parameter
from copulavar.copulas.scores import CopulaPaths
from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.newton import maximize, measure_curvature, with_gradient

# The search runs in (100 a, −log(1 − b / (1 − a)), 10 / df): a box that keeps a + b below one.
_LOWER = np.array([0.0, 0.0, 10 / 200])
_UPPER = np.array([30.0, 7.0, 10 / 2.5])
_STARTS = ((0.002, 0.99), (0.01, 0.98), (0.004, 0.9), (0.03, 0.94), (0.02, 0.7), (0.01, 0.2))
_START_DF = 10.0
_GRADIENT_STEP, _CURVATURE_STEP = 1e-5, 3e-3
# Many series make the likelihood so much larger that its tolerances can be too.
_WIDE_SLACK = 100


def _pack(a: float, b: float, df: float) -> Floats:
    return np.array([100 * a, -log1p(-b / (1 - a)), 10 / df][: 2 + (df < inf)])


def _unpack(point: Floats) -> tuple[float, float, float]:
    a = float(point[0]) / 100
    return a, -expm1(-point[1]) * (1 - a), 10 / float(point[2]) if len(point) > 2 else inf


def _by_rows(u: Floats) -> Uniforms:
    """Return the data stored row by row, as both estimation and `advance` must have them.

    BLAS adds a product's terms in an order that follows the layout, so another layout would change
    the last bits of tomorrow's correlation matrix.
    """
    return Uniforms(np.ascontiguousarray(u))


class _Likelihood:
    """The log-likelihood of one sample at a point of the search."""

    def __init__(self, u: Floats, size: int) -> None:
        uniforms = _by_rows(u)
        self.is_wide = needs_shrinking(*u.shape)
        leading = Leading.of(uniforms.score) if self.is_wide else None

        @lru_cache(maxsize=2)
        def prepared(df: float) -> tuple[Floats, Full | Leading, float]:
            x = to_scores(uniforms, df)
            return x, leading or Full(long_run_target(x)), float(marginal_loglik(x, df).sum())

        self.prepared = prepared
        self.lower, self.upper = _LOWER[:size], _UPPER[:size]

    def __call__(self, point: Floats) -> float:
        a, b, df = _unpack(point)
        x, recursion, margins = self.prepared(df)
        return margins + float(recursion.joint_loglik(x, a, b, df).sum())


@dataclass(frozen=True, eq=False)
class Dynamic:
    """A fitted Gaussian or t copula with dynamic conditional correlation (DCC).

    `a` weighs the latest outer product of scores, `b` the previous Q, and the rest the long-run
    `target`. `q` is Q on the day after the last row seen. `curvature` starts a
    refit. `sizes` are those of `Leading`, where not all of the target's components move.
    """

    a: float
    b: float
    target: Floats
    q: Floats
    df: float
    curvature: Floats | None = None
    sizes: Floats | None = None

    @cached_property
    def tomorrow(self) -> Law:
        """Return the copula of the day after the last row seen."""
        return Law(to_correlation(self.q), self.df)

    @property
    def law(self) -> Law:
        """Return the copula that draws come from."""
        return self.tomorrow

    @property
    def label(self) -> str:
        """Return 'DCC Gaussian' or 'DCC t'."""
        return "DCC Gaussian" if self.df == inf else "DCC t"

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return self.tomorrow.dim

    @property
    def n_params(self) -> int:
        """Return the number of the target's correlations, plus a, b and any degrees of freedom."""
        return self.dim * (self.dim - 1) // 2 + len(self._point)

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms a draw from tomorrow's copula takes."""
        return self.tomorrow.n_drivers

    @property
    def notes(self) -> tuple[str, ...]:
        """Return warnings of a constant correlation or of nearly collinear assets."""
        if self.a > 0:
            return self.tomorrow.notes
        constant = "the DCC's a is 0, so its correlation is constant; a static copula does as well"
        return (constant, *self.tomorrow.notes)

    @property
    def _point(self) -> Floats:
        return _pack(self.a, self.b, self.df)

    @property
    def _recursion(self) -> Full | Leading:
        return Full(self.target) if self.sizes is None else Leading(self.target, self.sizes)

    def refit(self, u: Floats) -> "Dynamic":
        """Re-estimate the target, a, b and any degrees of freedom, from the present values."""
        require_fittable(u, fewest_rows(CopulaOptions("dcc"), self.dim))
        return _estimate(_Likelihood(u, len(self._point)), self._point, self.curvature)

    def advance(self, u: Floats) -> Self:
        """Run the recursion over `u` for tomorrow's correlation, keeping a, b and the target."""
        x = to_scores(_by_rows(u), self.df)
        return replace(self, q=self._recursion.next_q(x, self.a, self.b, self.df))

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws from tomorrow's copula."""
        return self.tomorrow.transform(drivers)

    def from_scores(self, scores: Floats) -> list[Floats]:
        """Map independent normal scores to tomorrow's draws, a row for each variable."""
        return self.tomorrow.from_scores(scores)

    def paths(self) -> CopulaPaths:
        """Return a function that draws tomorrow, and at each further call the day after."""
        if self.dim > MOST_SERIES:
            return ExpectedPath(self.tomorrow, self.target, self.a + self.b)
        return OwnPaths(self.tomorrow, self.q, self.target, self.a, self.b)

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return tomorrow's draws with the `given` columns fixed, and their equal weights."""
        return self.tomorrow.conditional(given, n, seed)

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's log density given the rows before it."""
        df = self.df
        x = to_scores(Uniforms(u), df)
        return self._recursion.joint_loglik(x, self.a, self.b, df) + marginal_loglik(x, df)

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return a, b and any df with standard errors, then tomorrow's correlations without."""
        names, values = ("a", "b", "df"), (self.a, self.b, self.df)
        errors = np.full(len(self._point), np.nan) if u is None else self._errors(u)
        rows = [
            Parameter(name, value, error, family=self.tomorrow.name)
            for name, value, error in zip(names, values, errors.tolist(), strict=False)
        ]
        return rows + self.tomorrow.pair_rows("rho", np.full((self.dim, self.dim), np.nan))

    def _errors(self, u: Floats) -> Floats:
        """Return standard errors from the observed information, by the delta method.

        A value on a bound has none.
        """
        point = self._point
        likelihood = _Likelihood(u, len(point))
        objective = with_gradient(likelihood, likelihood.upper, _GRADIENT_STEP)
        gradient = objective(point)[1]
        curvature = measure_curvature(objective, point, gradient, likelihood.upper, _CURVATURE_STEP)
        free = (point > likelihood.lower + 1e-9) & (point < likelihood.upper - 1e-9)
        free[1] &= self.a > 0
        jacobian = np.diag([0.01, 1 - self.a - self.b, -(self.df**2) / 10][: len(point)])
        jacobian[1, 0] = -0.01 * self.b / (1 - self.a)
        slopes = jacobian[:, free]
        covariance = slopes @ np.linalg.solve(curvature[np.ix_(free, free)], slopes.T)
        return np.where(free, np.sqrt(np.diag(covariance)), np.nan)

    def to_dict(self) -> Json:
        """Return the parameters, tomorrow's Q and the curvature as JSON values."""
        return {
            "copula": "dcc",
            "a": self.a,
            "b": self.b,
            "df": self.df if self.df < inf else None,
            "target": self.target.tolist(),
            "q": self.q.tolist(),
            "curvature": None if self.curvature is None else self.curvature.tolist(),
        } | ({} if self.sizes is None else {"sizes": self.sizes.tolist()})


def _estimate(likelihood: _Likelihood, start: Floats, curvature: Floats | None) -> Dynamic:
    slack = _WIDE_SLACK if likelihood.is_wide else 1
    optimum = maximize(
        with_gradient(likelihood, likelihood.upper, _GRADIENT_STEP),
        start,
        likelihood.lower,
        likelihood.upper,
        curvature,
        tolerance=1e-4 * slack,
        unchecked=0.02 * slack,
        curvature_step=_CURVATURE_STEP,
    )
    if not optimum.converged:
        raise FitError("the DCC copula's likelihood did not converge")
    a, b, df = _unpack(optimum.x)
    x, recursion, _ = likelihood.prepared(df)
    q = recursion.next_q(x, a, b, df)
    return Dynamic(a, b, recursion.target, q, df, optimum.curvature, recursion.sizes)


@dataclass(frozen=True)
class _OneFamily:
    family: str

    def select(self, u: Floats) -> Dynamic:
        """Estimate the DCC from starts of short and of long memory, and keep the better."""
        require_fittable(u, fewest_rows(CopulaOptions("dcc"), u.shape[1]))
        starts = [_pack(a, b, _START_DF if self.family == "t" else inf) for a, b in _STARTS]
        likelihood = _Likelihood(u, len(starts[0]))
        # Short and long memory are often separate maxima.
        fits = [
            _estimate(likelihood, max(some, key=likelihood), None)
            for some in (starts[:2], starts[2:])
        ]
        return max(fits, key=lambda fit: likelihood(fit._point))


@dataclass(frozen=True)
class DynamicSpec:
    """An unfitted DCC copula: the families to try, and the criterion that chooses."""

    families: tuple[str, ...]
    criterion: str

    def select(self, u: Floats) -> Copula:
        """Fit a DCC copula of each family and keep the best."""
        return choose([_OneFamily(family) for family in self.families], u, self.criterion)


def build(options: CopulaOptions) -> DynamicSpec:
    """Return the spec of a DCC copula, which is a t unless the options name families."""
    return DynamicSpec(options.families or ("t",), options.criterion)


def from_dict(data: Json) -> Dynamic:
    """Rebuild a DCC copula from `Dynamic.to_dict`."""
    q, df = np.array(data["q"]), data["df"] or inf
    curvature = None if data["curvature"] is None else np.array(data["curvature"])
    target, sizes = np.array(data["target"]), np.array(data["sizes"]) if "sizes" in data else None
    return Dynamic(data["a"], data["b"], target, q, df, curvature, sizes)
