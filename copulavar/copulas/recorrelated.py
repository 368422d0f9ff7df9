"""A fitted copula with another correlation matrix, for drawing scenarios.

A Gaussian or t copula just takes the new matrix, so the draws of some variables do not depend on
which others are drawn. Any other copula has its normal scores mapped linearly. That keeps most of
its asymmetry, but leaves each variable only nearly uniform.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from copulavar.copulas.distinct import Distinct
from copulavar.copulas.elliptical.correlation import RIDGE, to_correlation
from copulavar.copulas.elliptical.law import Law
from copulavar.copulas.elliptical.model import Elliptical
from copulavar.copulas.protocol import Copula
from copulavar.copulas.scores import draws_from, to_uniforms
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Floats
from copulavar.numerics.matrices import symmetric_power
from copulavar.numerics.products import mixed

_FEWEST_PILOT_DRAWS, _PILOT_DRAWS_PER_DRIVER = 2048, 4


def correlation_of(copula: Copula) -> Floats:
    """Return an elliptical copula's correlation matrix, or that of another's normal scores."""
    if isinstance(copula, Distinct):
        repeats = copula.repeats
        distinct = correlation_of(copula.inner) if copula.inner else np.ones((1, 1))
        if not repeats.any:
            return distinct
        places = np.searchsorted(repeats.kept, repeats.source)
        signs = np.where(repeats.mirrored, -1.0, 1.0)
        return distinct[np.ix_(places, places)] * np.outer(signs, signs)
    law = _law_of(copula)
    return law.correlation if law else _simulated_correlation(copula)


def is_elliptical(copula: Copula) -> bool:
    """Return whether the copula is Gaussian or t, and so has a correlation for every pair."""
    inner = copula.inner if isinstance(copula, Distinct) else copula
    return inner is None or _law_of(inner) is not None


def recorrelated(copula: Copula, own: Floats, wanted: Floats) -> Copula:
    """Return a copula like this one, whose correlation is `wanted` in place of its `own`.

    The result is only for drawing: `n_drivers`, `transform` and `conditional`.
    """
    if isinstance(copula, Distinct):
        if copula.inner is None:
            return copula
        kept = np.ix_(copula.repeats.kept, copula.repeats.kept)
        return replace(copula, inner=recorrelated(copula.inner, own[kept], wanted[kept]))
    if law := _law_of(copula):
        return Elliptical(Law(wanted, law.df), estimates_df=False)
    return cast(Copula, _Mapped(copula, own, wanted))


def _law_of(copula: Copula) -> Law | None:
    """Return the Gaussian or t copula that this one draws from, if it is one."""
    return getattr(copula, "law", None)


def _simulated_correlation(copula: Copula) -> Floats:
    """Estimate the normal scores' correlation from draws, with the drivers as control variates.

    The drivers' covariance is known, so only the part that is not linear in them has any error.
    """
    count = copula.n_drivers
    n = max(_FEWEST_PILOT_DRAWS, 1 << (_PILOT_DRAWS_PER_DRIVER * count).bit_length())
    drivers = normal.quantile(sobol.uniforms(n, count, 0).T)
    scores = normal.quantile(np.array(draws_from(copula, drivers.copy())))
    slopes = np.linalg.solve(drivers @ drivers.T, drivers @ scores.T)
    rest = scores - slopes.T @ drivers
    return to_correlation(slopes.T @ slopes + rest @ rest.T / (n - count))


def _transport(own: Floats, wanted: Floats) -> Floats:
    """Return the symmetric A with A own A = wanted, for two covariance matrices.

    Of all linear maps between them it moves the draws least, and unlike one made from Cholesky
    factors it does not depend on the order of the variables.
    """
    root = symmetric_power(own, 0.5, RIDGE)
    inverse_root = np.linalg.inv(root)
    return inverse_root @ symmetric_power(root @ wanted @ root, 0.5, 0.0) @ inverse_root


def _regression(correlation: Floats, fixed: list[int], free: list[int]) -> tuple[Floats, Floats]:
    """Return the slopes (fixed, free) of the free scores, and the covariance that is left."""
    across = correlation[np.ix_(fixed, free)]
    among = correlation[np.ix_(fixed, fixed)] + RIDGE * np.eye(len(fixed))
    slopes = np.asarray(np.linalg.solve(among, across), float)
    return slopes, correlation[np.ix_(free, free)] - across.T @ slopes


@dataclass(frozen=True, eq=False)
class _Mapped:
    """The draws of `inner`, with their normal scores mapped from one correlation to another."""

    inner: Copula
    own: Floats
    wanted: Floats

    @property
    def n_drivers(self) -> int:
        return self.inner.n_drivers

    @cached_property
    def _map(self) -> Floats:
        return _transport(self.own, self.wanted)

    def from_scores(self, scores: Floats) -> Sequence[Floats]:
        drawn = normal.quantile(np.array(draws_from(self.inner, scores)))
        return list(to_uniforms(mixed(self._map, drawn)))

    def transform(self, drivers: Floats) -> Floats:
        return np.transpose(self.from_scores(normal.quantile(drivers.T)))

    def logpdf(self, u: Floats) -> None:
        """Return no density, as the mapped draws are not quite a copula's."""

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Map the inner copula's conditional draws as a Gaussian copula's would be, exactly."""
        draws, weights = self.inner.conditional(given, n, seed)
        fixed = sorted(given)
        free = [column for column in range(len(self.own)) if column not in given]
        if free:
            values = normal.quantile(np.array([given[column] for column in fixed]))
            old_slopes, old_rest = _regression(self.own, fixed, free)
            new_slopes, new_rest = _regression(self.wanted, fixed, free)
            noise = normal.quantile(draws[:, free]) - values @ old_slopes
            moved = values @ new_slopes + noise @ _transport(old_rest, new_rest)
            draws[:, free] = to_uniforms(moved)
        return draws, weights
