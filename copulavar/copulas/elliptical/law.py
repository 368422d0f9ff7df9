"""The Gaussian and t copulas of a given correlation matrix. The Gaussian has df = inf."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf, lgamma, log, pi

import numpy as np
from scipy.special import stdtr

from copulavar.copulas.elliptical.correlation import radial_loglik, squared_distances
from copulavar.copulas.gamma import log_gamma_at_score
from copulavar.copulas.limits import paired
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Parameter
from copulavar.numerics import normal, sobol, student
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp
from copulavar.numerics.products import mixed

_COLLINEAR = 1e-3


def to_scores(u: Uniforms, df: float) -> Floats:
    """Return the t quantiles of the uniforms, or the normal ones if `df` is inf."""
    return u.score if df == inf else u.t_quantile(df)


def to_uniforms(x: Floats, df: float) -> Floats:
    """Return the probabilities of t scores, or of normal ones if `df` is inf."""
    return Uniforms(normal.cdf(x) if df == inf else student.cdf(x, df)).value


def marginal_loglik(x: Floats, df: float) -> Floats:
    """Return the part of each row's log density that does not depend on the correlation."""
    dim = x.shape[1]
    margins = radial_loglik(x * x, 1, df).sum(axis=1)
    if df == inf:
        return -margins
    return (
        lgamma((df + dim) / 2) + (dim - 1) * lgamma(df / 2) - dim * lgamma((df + 1) / 2) - margins
    )


def _principal_root(covariance: Floats) -> Floats:
    """Return a matrix square root whose columns are the principal components, largest first."""
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(np.maximum(values, 0.0)))[:, ::-1]
    return root * np.where(root.sum(axis=0) < 0, -1.0, 1.0)


def _mixing_scale(score: Floats, distance: Floats | float, known: int, df: float) -> Floats:
    """Return the t's common scale, given `known` coordinates at a squared Mahalanobis distance."""
    log_chi_square = log(2) + log_gamma_at_score(-score, (df + known) / 2)
    return np.sqrt(df + distance) * exp(-0.5 * log_chi_square)


@dataclass(frozen=True, eq=False)
class Law:
    """A Gaussian or t copula with known parameters: its density, draws and dependence measures.

    The static and the dynamic models share it.
    """

    correlation: Floats
    df: float

    @property
    def name(self) -> str:
        """Return the family's config name, 'gaussian' or 't'."""
        return "gaussian" if self.df == inf else "t"

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return len(self.correlation)

    @property
    def n_drivers(self) -> int:
        """Return how many uniforms a draw takes: one a variable, and one for the t's scale."""
        return self.dim + (self.df < inf)

    @cached_property
    def _root(self) -> Floats:
        return _principal_root(self.correlation)

    def logpdf(self, u: Floats) -> Floats:
        """Return the log density of each row of `u` (rows, dim)."""
        x = to_scores(Uniforms(u), self.df)
        root = np.asarray(np.linalg.cholesky(self.correlation), float)
        distance = squared_distances(x, root)
        joint = radial_loglik(distance, self.dim, self.df) - np.log(np.diag(root)).sum()
        return joint + marginal_loglik(x, self.df)

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms (n, n_drivers) to draws (n, dim)."""
        return np.transpose(self.from_scores(normal.quantile(drivers.T)))

    def elliptical_draws(self, scores: Floats) -> Floats:
        """Map independent normal scores (n_drivers, n) to multivariate normal or t draws (dim, n).

        The first driver alone sets the first principal component, fat tail included. The t's last
        driver is the scale of the other components. The t overwrites `scores`.
        """
        components = scores[: self.dim]
        if self.df < inf:
            components[0] = student.from_normal(components[0], self.df)
            components[1:] *= _mixing_scale(scores[-1], components[0] ** 2, 1, self.df)
        return mixed(self._root, components)

    def from_scores(self, scores: Floats) -> list[Floats]:
        """Map independent normal scores (n_drivers, n) to a row of draws for each variable."""
        # Row by row and in place, so that a wide draw stays in the processor's cache.
        rows = list(self.elliptical_draws(scores))
        for row in rows:
            row[:] = to_uniforms(row, self.df)
        return rows

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return exact draws (n, dim) with the `given` columns fixed, and their equal weights.

        The other columns are normal, or t with one more degree of freedom per fixed column.
        """
        fixed = sorted(given)
        free = [column for column in range(self.dim) if column not in given]
        values = np.array([given[column] for column in fixed], dtype=float)
        draws = np.empty((n, self.dim))
        draws[:, fixed] = values
        if free:
            x = to_scores(Uniforms(values), self.df)
            across = self.correlation[np.ix_(fixed, free)]
            solved = np.linalg.solve(self.correlation[np.ix_(fixed, fixed)], np.c_[x, across])
            root = _principal_root(self.correlation[np.ix_(free, free)] - across.T @ solved[:, 1:])
            drivers = normal.quantile(sobol.uniforms(n, len(free) + 1, seed))
            noise = drivers[:, 1:] @ root.T
            if self.df < inf:
                noise *= _mixing_scale(drivers[:, :1], x @ solved[:, 0], len(fixed), self.df)
            draws[:, free] = to_uniforms(solved[:, 0] @ across + noise, self.df)
        return draws, np.full(n, 1 / n)

    def pair_rows(self, parameter: str, errors: Floats) -> list[Parameter]:
        """Return each listed pair's correlation, Kendall's tau and tail dependence.

        `errors` (dim, dim) are the correlations' standard errors.
        """
        pairs, name = np.triu_indices(paired(self.dim), 1), self.name
        rhos = self.correlation[pairs]
        taus, tails = 2 * np.arcsin(rhos) / pi, np.zeros(len(rhos))
        if self.df < inf:
            tails = 2 * stdtr(self.df + 1, -np.sqrt((self.df + 1) * (1 - rhos) / (1 + rhos)))
        columns = (each.tolist() for each in (*pairs, rhos, errors[pairs], taus, tails))
        return [
            Parameter(
                parameter,
                rho,
                error,
                name,
                variables=(i, j),
                tau=tau,
                lower_tail=tail,
                upper_tail=tail,
            )
            for i, j, rho, error, tau, tail in zip(*columns, strict=True)
        ]

    @property
    def notes(self) -> tuple[str, ...]:
        """Return a warning if the correlation matrix is nearly singular, naming two assets."""
        values, vectors = np.linalg.eigh(self.correlation)
        if values[0] > _COLLINEAR:
            return ()
        first, second = sorted(np.argsort(np.abs(vectors[:, 0]))[-2:] + 1)
        return (
            f"assets number {first} and {second} are nearly collinear (the correlation matrix has "
            f"an eigenvalue of {values[0]:.1e}). That is as it should be where one tracks or "
            "hedges the other; if not, check that they are not one series given twice",
        )
