"""A fitted Archimedean copula, less its estimation, which differs between flat and nested."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt
from typing import Self
from zlib import crc32

import numpy as np

from copulavar.copulas.archimedean.cascade import draw_nested, inner_drivers
from copulavar.copulas.archimedean.clayton import Clayton
from copulavar.copulas.archimedean.conditional import draw_given
from copulavar.copulas.archimedean.density import log_density
from copulavar.copulas.archimedean.frank import Frank
from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.gumbel import Gumbel
from copulavar.copulas.archimedean.joe import Joe
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.protocol import Parameter
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.elementary import exp, expm1, log, log1p

GENERATORS: dict[str, type[Generator]] = {
    family.name: family for family in (Clayton, Gumbel, Frank, Joe)
}
# A deep tree's density holds dim² numbers a row.
_ROWS_AT_ONCE = 1024
# Standard errors below zero that noise will not reach, even over a thousand pairs.
_CLEARLY_NEGATIVE = 4.0


def negative_dependence(u: Floats) -> tuple[str, ...]:
    """Return a warning about the most negatively dependent pair, if that is more than noise."""
    correlation = np.corrcoef(u.T)
    first, second = sorted(divmod(int(correlation.argmin()), u.shape[1]))
    if correlation.min() * sqrt(len(u)) > -_CLEARLY_NEGATIVE:
        return ()
    return (
        f"assets number {first + 1} and {second + 1} move against each other (rank correlation "
        f"{correlation.min():.2f}), which an Archimedean copula cannot express; use t or a vine",
    )


@dataclass(frozen=True)
class Nested:
    """An Archimedean copula given by a tree of one family's generators.

    The `survival` form is the copula of 1 − U.
    """

    family: str
    root: Node
    survival: bool = False
    data_notes: tuple[str, ...] = ()

    @property
    def generator(self) -> type[Generator]:
        """Return the family's generator class."""
        return GENERATORS[self.family]

    @property
    def label(self) -> str:
        """Return the family's name, as in 'Clayton' or 'survival Gumbel'."""
        return "survival " * self.survival + self.family.capitalize()

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return len(self.root.leaves)

    @property
    def n_params(self) -> int:
        """Return the number of nodes, each of which has one θ."""
        return len(list(self.root.walk()))

    @property
    def n_drivers(self) -> int:
        """Return how many uniforms a draw takes, for the frailty, columns and inner nodes."""
        return self.generator.frailty_drivers + self.dim + inner_drivers(self.root)

    @property
    def notes(self) -> tuple[str, ...]:
        """Return warnings of negative dependence in the data, or of a θ on a bound."""
        lowest, highest = self.generator.bounds
        notes = list(self.data_notes)
        if self.root.theta <= lowest:
            what = "its outermost groups" if self.root.children else "the assets"
            notes.append(
                f"the {self.label} copula finds no positive dependence between {what} and treats "
                "them as independent; t and vine copulas can express negative dependence"
            )
        if any(node.theta >= highest for node, _ in self.root.walk()):
            notes.append(
                f"the {self.label} copula's theta is at its limit of {highest:g}; "
                "if one asset repeats another, drop it"
            )
        return tuple(notes)

    def advance(self, u: Floats) -> Self:
        """Return this copula, which has no dynamic state."""
        return self

    def minus_log(self, u: Floats) -> Floats:
        """Return the data as the generators take them: −log u, or −log(1 − u) if `survival`."""
        u = Uniforms(u).value
        return -(log1p(-u) if self.survival else log(u))

    def _uniforms(self, z: Floats) -> Floats:
        return Uniforms(-expm1(-z) if self.survival else exp(-z)).value

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms to draws, by way of the frailties.

        The drivers are the root's frailty's, then one for each column, then the inner nodes'.
        """
        drivers = np.clip(1 - drivers if self.survival else drivers, 1e-15, 1 - 1e-15)
        generator = self.generator(self.root.theta)
        shared, own = np.hsplit(drivers, [generator.frailty_drivers])
        log_frailty = generator.log_frailty(shared)
        if not self.root.children:
            return self._uniforms(generator.z(log(-log(own.T)) - log_frailty)).T
        # Seeding what has no driver by the drivers keeps batches independent.
        seed = crc32(shared.tobytes())
        return self._uniforms(draw_nested(self.root, self.generator, log_frailty, own, seed).T).T

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return exact draws with the `given` columns fixed, and their equal weights."""
        weights = np.full(n, 1 / n)
        if not given:
            return self.transform(sobol.uniforms(n, self.n_drivers, seed)), weights
        values = np.array(list(given.values()), dtype=float)
        fixed = dict(zip(given, self.minus_log(values).tolist(), strict=True))
        draws = self._uniforms(draw_given(self.root, self.generator, fixed, n, seed))
        draws[:, list(given)] = values
        return draws, weights

    def logpdf(self, u: Floats) -> Floats:
        """Return each row's exact log density."""
        blocks = np.split(self.minus_log(u), range(_ROWS_AT_ONCE, len(u), _ROWS_AT_ONCE))
        return np.concatenate([log_density(self.root, self.generator, z) for z in blocks])

    def _row(self, node: Node, depth: int, error: float) -> Parameter:
        generator = self.generator(node.theta)
        lower, upper = generator.tails[::-1] if self.survival else generator.tails
        return Parameter(
            "theta",
            node.theta,
            error,
            family=self.family,
            rotation=180 * self.survival,
            variables=node.leaves,
            tree=depth,
            tau=generator.tau,
            lower_tail=lower,
            upper_tail=upper,
        )

    def to_dict(self) -> Json:
        """Return the family and the tree as JSON values."""
        return {
            "copula": self.family,
            "family": self.family,
            "root": self.root.to_dict(),
            "survival": self.survival,
            "data_notes": list(self.data_notes),
        }

    @classmethod
    def from_dict(cls, data: Json) -> Self:
        """Rebuild the copula from `to_dict`."""
        root = Node.from_dict(data["root"])
        return cls(data["family"], root, data["survival"], tuple(data["data_notes"]))
