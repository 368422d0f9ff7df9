"""A pair copula: a family, a rotation and parameters. Rotation is applied here and only here."""

from dataclasses import dataclass, field
from typing import Any

from copulavar.copulas.pairs import (
    bb1,
    bb6,
    bb7,
    bb8,
    clayton,
    frank,
    gaussian,
    gumbel,
    independence,
    joe,
    student_t,
)
from copulavar.copulas.pairs.family import Family
from copulavar.copulas.pairs.library import library
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats

FAMILIES: dict[str, Family] = {
    module.FAMILY.name: module.FAMILY
    for module in (independence, gaussian, student_t, clayton, gumbel, frank, joe)
    + (bb1, bb6, bb7, bb8)
}
_LIBRARY_NAMES = {"independence": "indep", "t": "student"}


def library_family(name: str) -> Any:
    """Return pyvinecopulib's constant for a family."""
    return getattr(library().BicopFamily, _LIBRARY_NAMES.get(name, name))


def _flip(u: Uniforms, wanted: bool) -> Uniforms:
    return u.flipped if wanted else u


@dataclass(frozen=True)
class Pair:
    """The copula of (first, second). 90 degrees flips the first, 270 the second, 180 both.

    `curvature` is the likelihood's at the last fit, kept to start the next.
    """

    family: str
    rotation: int = 0
    parameters: tuple[Any, ...] = ()
    curvature: Floats | None = field(default=None, compare=False, repr=False)

    def unrotate(self, first: Uniforms, second: Uniforms) -> tuple[Uniforms, Uniforms]:
        """Return the data as the unrotated family sees them."""
        return _flip(first, self.rotation in (90, 180)), _flip(second, self.rotation >= 180)

    def logpdf(self, first: Uniforms, second: Uniforms) -> Floats:
        """Return the log density at each pair of values."""
        return FAMILIES[self.family].logpdf(*self.unrotate(first, second), *self.parameters)

    def h(self, first: Uniforms, second: Uniforms) -> Uniforms:
        """Return the h-function: the distribution function of the first given the second."""
        result = FAMILIES[self.family].h(*self.unrotate(first, second), *self.parameters)
        return _flip(result, self.rotation in (90, 180))

    def inverse_h(self, w: Uniforms, second: Uniforms) -> Uniforms:
        """Return the first variable, given the second and the value w of `h`."""
        result = FAMILIES[self.family].inverse_h(*self.unrotate(w, second), *self.parameters)
        return _flip(result, self.rotation in (90, 180))

    @property
    def swapped(self) -> "Pair":
        """Return the copula of (second, first)."""
        if self.rotation % 180 == 0:
            return self
        return Pair(self.family, 360 - self.rotation, self.parameters)

    def to_library(self) -> Any:
        """Return the same copula as a pyvinecopulib.Bicop."""
        import numpy as np

        pv = library()
        if not self.parameters:
            return pv.Bicop()
        values = np.array(self.parameters, dtype=float)[:, None]
        return pv.Bicop(library_family(self.family), self.rotation, values)

    def dependence(self) -> tuple[float, float, float]:
        """Return Kendall's tau, and the lower and upper tail dependence."""
        copula = self.to_library()
        tails = copula.taildep
        return float(copula.tau), float(tails[0, 0]), float(tails[1, 1])
