"""Hierarchical Archimedean copulas, with tree and parameters from average Kendall's tau."""

from dataclasses import dataclass, replace
from math import nan
from typing import Any, Self

from copulavar.copulas.archimedean.nested import Nested, negative_dependence
from copulavar.copulas.choice import choose, require_fittable
from copulavar.copulas.hac.grouping import calibrate, given_hierarchy, group, joined_pairs
from copulavar.copulas.options import ARCHIMEDEAN_FAMILIES, CopulaOptions
from copulavar.copulas.protocol import Copula, Parameter
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.kendall import mean_tau_errors, tau_matrix


class Hierarchical(Nested):
    """A fitted hierarchical Archimedean copula.

    Its density is exact, though the estimates do not maximise it.
    """

    @property
    def label(self) -> str:
        """Return the family's name, as in 'hierarchical survival Gumbel'."""
        return f"hierarchical {super().label}"

    def refit(self, u: Floats) -> Self:
        """Re-estimate each node's θ from its mean Kendall's tau, keeping the tree."""
        require_fittable(u)
        root = calibrate(self.root, self.generator, tau_matrix(u))
        return replace(self, root=root, data_notes=negative_dependence(u))

    def parameters(self, u: Floats | None) -> list[Parameter]:
        """Return each node's θ, with a standard error from its tau's by the delta method."""
        nodes = list(self.root.walk())
        if u is None:
            return [self._row(node, depth, nan) for node, depth in nodes]
        errors = mean_tau_errors(u, (joined_pairs(node) for node, _ in nodes))
        return [
            self._row(node, depth, error / self._tau_slope(node.theta))
            for (node, depth), error in zip(nodes, errors, strict=True)
        ]

    def _tau_slope(self, theta: float) -> float:
        """Return dτ/dθ, or NaN on a bound, where a standard error has no meaning."""
        lowest, highest = self.generator.bounds
        if not lowest < theta < highest:
            return nan
        return (self.generator(theta + 1e-4).tau - self.generator(theta).tau) / 1e-4

    def to_dict(self) -> Json:
        """Return the family and the tree as JSON values, under the name 'hac'."""
        return super().to_dict() | {"copula": "hac"}


@dataclass(frozen=True)
class _OneFamily:
    family: str
    survival: bool
    tree: tuple[Any, ...]

    def select(self, u: Floats) -> Hierarchical:
        """Take the given tree or find one from Kendall's taus, and estimate each node's θ."""
        require_fittable(u)
        is_given = len(self.tree) > 1
        root = given_hierarchy(self.tree, u.shape[1]) if is_given else group(tau_matrix(u))
        return Hierarchical(self.family, root, self.survival).refit(u)


@dataclass(frozen=True)
class HierarchicalSpec:
    """An unfitted hierarchical Archimedean copula, with the families to try."""

    families: tuple[str, ...]
    survival: bool
    tree: tuple[Any, ...] = ()

    def select(self, u: Floats) -> Copula:
        """Fit each family and keep the best.

        Families share the tree and the number of parameters, so the likelihood decides.
        """
        specs = [_OneFamily(family, self.survival, self.tree) for family in self.families]
        return choose(specs, u, "aic")


def build(options: CopulaOptions) -> HierarchicalSpec:
    """Return the spec of a hierarchical copula, which by default tries every family."""
    return HierarchicalSpec(
        options.families or ARCHIMEDEAN_FAMILIES, options.survival, options.tree
    )


def from_dict(data: Json) -> Hierarchical:
    """Rebuild a hierarchical copula from `Hierarchical.to_dict`."""
    return Hierarchical.from_dict(data)
