"""Hierarchical Archimedean copulas, with tree and parameters from average Kendall's tau."""

from dataclasses import dataclass, replace
from math import nan
from typing import Self

from copulavar.copulas.archimedean.nested import Nested, negative_dependence
from copulavar.copulas.choice import choose, require_fittable
from copulavar.copulas.hac.grouping import calibrate, group, joined_pairs
from copulavar.copulas.hac.kendall import mean_tau_errors, tau_matrix
from copulavar.copulas.options import ARCHIMEDEAN_FAMILIES, CopulaOptions
from copulavar.copulas.protocol import Copula, Parameter
from copulavar.numerics.arrays import Floats, Json


class Hierarchical(Nested):
    """A fitted hierarchy. Its density is exact, though the estimates do not maximise it."""

    @property
    def label(self) -> str:
        return f"hierarchical {super().label}"

    def refit(self, u: Floats) -> Self:
        require_fittable(u)
        root = calibrate(self.root, self.generator, tau_matrix(u))
        return replace(self, root=root, data_notes=negative_dependence(u))

    def parameters(self, u: Floats) -> list[Parameter]:
        nodes = list(self.root.walk())
        errors = mean_tau_errors(u, (joined_pairs(node) for node, _ in nodes))
        return [
            self._row(node, depth, error / self._tau_slope(node.theta))
            for (node, depth), error in zip(nodes, errors, strict=True)
        ]

    def _tau_slope(self, theta: float) -> float:
        """dτ/dθ; none on a bound, where a standard error has no meaning."""
        lowest, highest = self.generator.bounds
        if not lowest < theta < highest:
            return nan
        return (self.generator(theta + 1e-4).tau - self.generator(theta).tau) / 1e-4

    def to_dict(self) -> Json:
        return super().to_dict() | {"copula": "hac"}


@dataclass(frozen=True)
class _OneFamily:
    family: str
    survival: bool

    def select(self, u: Floats) -> Hierarchical:
        require_fittable(u)
        return Hierarchical(self.family, group(tau_matrix(u)), self.survival).refit(u)


@dataclass(frozen=True)
class HierarchicalSpec:
    """Families share the tree and the number of parameters, so the likelihood decides."""

    families: tuple[str, ...]
    survival: bool

    def select(self, u: Floats) -> Copula:
        return choose([_OneFamily(family, self.survival) for family in self.families], u, "aic")


def build(options: CopulaOptions) -> HierarchicalSpec:
    return HierarchicalSpec(options.families or ARCHIMEDEAN_FAMILIES, options.survival)


def from_dict(data: Json) -> Hierarchical:
    return Hierarchical.from_dict(data)
