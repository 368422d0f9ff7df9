"""The links' densities on some rows, at given values of the factors."""

import numpy as np

from copulavar.copulas.factor.links import Links
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Bools, Floats


def _flip(u: Uniforms, columns: Bools) -> Uniforms:
    if not columns.any():
        return u
    return Uniforms(np.abs(columns[:, None, None] - u.value))


class LinkBlock:
    """Some rows of data and values of the factors, at which the links' densities are wanted.

    `u` is (dim, rows), and the factors' normal scores are shaped as a `QuadratureGrid`'s. Their
    transforms are kept for every parameter tried.
    """

    def __init__(self, links: Links, u: Floats, scores: list[Floats]) -> None:
        self.u = _flip(Uniforms(u[:, None, :]), links.opposed[0] ^ links.reflected)
        sign = -1.0 if links.reflected else 1.0
        self.factors = [Uniforms(score=sign * z.reshape(len(z), -1)) for z in scores]

    def log_links(self, links: Links) -> Floats:
        """Return each column's log density given the factors, (dim, nodes, rows)."""
        family, first = links.family, links.arguments(0)
        total = family.logpdf(self.u, self.factors[0], *first)
        if links.factors == 1:
            return total
        given = _flip(
            family.h(self.u, self.factors[0], *first), links.opposed[0] ^ links.opposed[1]
        )
        flat = (links.dim, 1, -1)
        if family.name == "t":
            given = Uniforms(score=given.score.reshape(flat))
        else:
            given = Uniforms(given.value.reshape(flat))
        both = family.logpdf(given, self.factors[1], *links.arguments(1))
        both += total.reshape(flat)
        return both.reshape(links.dim, -1, total.shape[-1])
