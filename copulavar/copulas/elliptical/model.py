"""Gaussian and t copulas by full maximum likelihood, or for many series by shrinkage.

The t's df is profiled, in 1 / df.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Self

import numpy as np

from copulavar.copulas.choice import require_fittable
from copulavar.copulas.elliptical.correlation import (
    correlation_variances,
    fit_correlation,
    moment_correlation,
    radial_loglik,
    squared_distances,
)
from copulavar.copulas.elliptical.law import Law, marginal_loglik, to_scores
from copulavar.copulas.elliptical.shrinkage import shrunk_correlation
from copulavar.copulas.limits import fewest_rows, needs_shrinking
from copulavar.copulas.options import CopulaOptions
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.peak import Interval, find_peak, peak_error
from copulavar.copulas.protocol import Parameter
from copulavar.numerics.arrays import Floats, Json

_INVERSE_DF = Interval(lower=1 / 200, upper=1 / 2, spacing=1e-3, stride=0.1)
_START_DF = 8.0
# Such a step moves the correlations by a hundredth of a standard error.
_LAST_STEP_GAIN = 5e-5


class _Profile:
    """The profile log-likelihood in 1 / df.

    At each point the correlation is at its best, found from that of the nearest point so far.
    """

    def __init__(self, u: Floats, start: Law, unchecked: float = 0.0) -> None:
        self.u, self.unchecked = Uniforms(u), unchecked
        self.fits = {1 / start.df: start.correlation}

    def __call__(self, inverse_df: float) -> float:
        df = 1 / inverse_df
        x = to_scores(self.u, df)
        nearest = min(self.fits, key=lambda fitted: abs(fitted - inverse_df))
        self.fits[inverse_df], loglik = fit_correlation(x, df, self.fits[nearest], self.unchecked)
        return loglik + float(marginal_loglik(x, df).sum())


@dataclass(frozen=True, eq=False)
class Elliptical:
    """A fitted Gaussian or t copula."""

    law: Law
    estimates_df: bool

    @property
    def label(self) -> str:
        """Return 'Gaussian' or 't'."""
        return "Gaussian" if self.law.df == inf else "t"

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return self.law.dim

    @property
    def n_params(self) -> int:
        """Return the number of correlations, plus one if the degrees of freedom are estimated."""
        return self.dim * (self.dim - 1) // 2 + self.estimates_df

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms one draw takes."""
        return self.law.n_drivers

    @property
    def notes(self) -> tuple[str, ...]:
        """Return a warning if two assets are nearly collinear."""
        return self.law.notes

    def refit(self, u: Floats) -> Self:
        """Re-estimate the correlations, and the degrees of freedom unless they are fixed."""
        require_fittable(u, fewest_rows(CopulaOptions(self.law.name), self.dim))
        return replace(self, law=self._estimate(u, self.law))

    def _estimate(self, u: Floats, start: Law) -> Law:
        if needs_shrinking(*u.shape):
            return self._shrunk(u, start.df)
        if self.estimates_df:
            profile = _Profile(u, start, _LAST_STEP_GAIN)
            peak = find_peak(profile, 1 / start.df, _INVERSE_DF)
            return Law(profile.fits[peak], 1 / peak)
        x = to_scores(Uniforms(u), start.df)
        return Law(fit_correlation(x, start.df, start.correlation)[0], start.df)

    def _shrunk(self, u: Floats, df: float) -> Law:
        """Estimate the shrunk correlation of the normal scores, and then the best df given it."""
        scores = Uniforms(u)
        correlation = shrunk_correlation(scores.score)
        if self.estimates_df:
            root = np.asarray(np.linalg.cholesky(correlation), float)

            def loglik(inverse_df: float) -> float:
                x = to_scores(scores, 1 / inverse_df)
                joint = radial_loglik(squared_distances(x, root), self.dim, 1 / inverse_df)
                return float((joint + marginal_loglik(x, 1 / inverse_df)).sum()) / self.dim

            df = 1 / find_peak(loglik, 1 / df, _INVERSE_DF)
        return Law(correlation, df)

    def advance(self, u: Floats) -> Self:
        """Return this copula, which has no dynamic state."""
        return self

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws, by principal components."""
        return self.law.transform(drivers)

    def from_scores(self, scores: Floats) -> list[Floats]:
        """Map independent normal scores to a row of draws for each variable."""
        return self.law.from_scores(scores)

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return exact draws with the `given` columns fixed, and their equal weights."""
        return self.law.conditional(given, n, seed)

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's log density."""
        return self.law.logpdf(u)

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return each pair's correlation and any df, with standard errors unless shrunk."""
        law, error = self.law, np.nan
        variances = np.full_like(law.correlation, np.nan)
        if u is not None and needs_shrinking(*u.shape):
            u = None
        if u is not None:
            x = to_scores(Uniforms(u), law.df)
            variances = correlation_variances(x, law.correlation, law.df)
        if self.estimates_df and u is not None:
            profile = _Profile(u, law)
            error = peak_error(profile, 1 / law.df, _INVERSE_DF)
            if isfinite(error):
                # Uncertainty in df passes to the correlations along the profile.
                low, high = min(profile.fits), max(profile.fits)
                variances += ((profile.fits[high] - profile.fits[low]) * error / (high - low)) ** 2
        rows = law.pair_rows("rho", np.sqrt(variances))
        if law.df < inf:
            rows.append(Parameter("df", law.df, error * law.df**2, family="t"))
        return rows

    def to_dict(self) -> Json:
        """Return the correlation matrix and the degrees of freedom as JSON values."""
        return {
            "copula": self.law.name,
            "correlation": self.law.correlation.tolist(),
            "df": self.law.df if self.law.df < inf else None,
            "estimates_df": self.estimates_df,
        }


@dataclass(frozen=True)
class EllipticalSpec:
    """An unfitted Gaussian or t copula. `df` is inf for the Gaussian, and None to estimate it."""

    df: float | None

    def select(self, u: Floats) -> Elliptical:
        """Estimate the copula, starting from the correlation of the normal scores."""
        require_fittable(u, fewest_rows(CopulaOptions("t"), u.shape[1]))
        start = Law(moment_correlation(Uniforms(u).score), float(self.df or _START_DF))
        return Elliptical(start, self.df is None).refit(u)


def build(options: CopulaOptions) -> EllipticalSpec:
    """Return the spec of a Gaussian or t copula."""
    return EllipticalSpec(inf if options.copula == "gaussian" else options.df)


def from_dict(data: Json) -> Elliptical:
    """Rebuild a Gaussian or t copula from `Elliptical.to_dict`."""
    return Elliptical(Law(np.array(data["correlation"]), data["df"] or inf), data["estimates_df"])
