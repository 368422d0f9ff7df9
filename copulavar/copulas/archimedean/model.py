"""Flat Archimedean copulas: one θ for every pair, by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import asin, expm1, log1p, pi
from typing import Self

import numpy as np

from copulavar.copulas.archimedean.density import log_density
from copulavar.copulas.archimedean.nested import GENERATORS, Nested, negative_dependence
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.choice import require_fittable
from copulavar.copulas.options import CopulaOptions
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.peak import Interval, find_peak, peak_error
from copulavar.copulas.protocol import Parameter
from copulavar.numerics.arrays import Floats, Json


class Archimedean(Nested):
    """A fitted flat Archimedean copula: a tree of a single node.

    The search runs in log(1 + θ), where the likelihood is nearer a parabola.
    """

    @property
    def _interval(self) -> Interval:
        lowest, highest = self.generator.bounds
        return Interval(log1p(lowest), log1p(highest), spacing=1e-4, stride=0.5)

    def _root_at(self, x: float) -> Node:
        lowest, highest = self.generator.bounds
        exact_bounds = {log1p(lowest): lowest, log1p(highest): highest}
        return replace(self.root, theta=exact_bounds.get(x, max(expm1(x), lowest)))

    def _loglik(self, u: Floats) -> Callable[[float], float]:
        z = self.minus_log(u)
        return lambda x: float(log_density(self._root_at(x), self.generator, z).sum())

    def refit(self, u: Floats) -> Self:
        """Re-estimate θ by maximum likelihood, from its present value."""
        require_fittable(u)
        peak = find_peak(self._loglik(u), log1p(self.root.theta), self._interval)
        return replace(self, root=self._root_at(peak), data_notes=negative_dependence(u))

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return θ, with a standard error from the likelihood's curvature."""
        if u is None:
            return [self._row(self.root, 1, np.nan)]
        error = peak_error(self._loglik(u), log1p(self.root.theta), self._interval)
        return [self._row(self.root, 1, error * (1 + self.root.theta))]


@dataclass(frozen=True)
class ArchimedeanSpec:
    """An unfitted flat Archimedean copula of one family, or its survival form."""

    family: str
    survival: bool

    def select(self, u: Floats) -> Archimedean:
        """Estimate θ, starting from the tau that the normal scores' mean correlation implies."""
        require_fittable(u)
        dim = u.shape[1]
        rho = (np.corrcoef(Uniforms(u).score.T).sum() - dim) / (dim * (dim - 1))
        theta = (
            GENERATORS[self.family].from_tau(max(2 * asin(np.clip(rho, -1, 1)) / pi, 0.05)).theta
        )
        return Archimedean(self.family, Node(theta, tuple(range(dim))), self.survival).refit(u)


def build(options: CopulaOptions) -> ArchimedeanSpec:
    """Return the spec of a Clayton, Gumbel, Frank or Joe copula."""
    return ArchimedeanSpec(options.copula, options.survival)


def from_dict(data: Json) -> Archimedean:
    """Rebuild a flat Archimedean copula from its `to_dict`."""
    return Archimedean.from_dict(data)
