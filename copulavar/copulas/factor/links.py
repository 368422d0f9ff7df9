"""The pair copulas that tie each variable to each factor, and their coordinates in a search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from copulavar.copulas.pairs.family import Family, Value
from copulavar.copulas.pairs.pair import FAMILIES, Pair
from copulavar.numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class Scale:
    """A parameter's bounds, and a map under which its likelihood is about equally curved."""

    to_free: Callable[[Floats], Floats]
    from_free: Callable[[Floats], Floats]
    lower: float
    upper: float


_RHO = Scale(np.arctanh, np.tanh, -0.995, 0.995)
_FRANK = Scale(lambda theta: np.arcsinh(theta / 5), lambda x: 5 * np.sinh(x), -35.0, 35.0)
_SCALES = {
    "gaussian": (_RHO,),
    "t": (_RHO,),
    "gumbel": (Scale(np.log, np.exp, 1.0, 15.0),),
    "frank": (_FRANK,),
    "bb1": (Scale(np.log1p, np.expm1, 1e-4, 5.0), Scale(np.log, np.exp, 1.0, 7.0)),
}
_DF = Scale(lambda df: 4 / df, lambda x: 4 / x, 2.0, 50.0)
_REFLECTED = "reflected_"


@dataclass(frozen=True, eq=False)
class Links:
    """The pair copulas, all of one family, that tie each variable to each factor.

    `values` is (factors, parameters a link, dim); the t's one `df` is shared by all links.
    `opposed` (factors, dim) marks links rotated to give negative dependence, in the families that
    need it. A search moves the vector `free`: the values, flattened, then any estimated df.
    """

    name: str
    values: Floats
    opposed: Bools
    df: float | None = None
    estimates_df: bool = False
    curvature: Floats | None = None  # the likelihood's in `free`, kept to start the next search

    @classmethod
    def from_taus(cls, name: str, taus: Floats, df: float | None, estimates_df: bool) -> Self:
        """Return links with about these Kendall's taus (factors, dim)."""
        family = FAMILIES[name.removeprefix(_REFLECTED)]
        opposed = (taus < 0) & family.rotates
        starts = np.array(
            [[family.start(tau) for tau in row] for row in np.where(opposed, -taus, taus)]
        )
        values = [
            np.clip(starts[:, :, slot], scale.lower, scale.upper)
            for slot, scale in enumerate(_SCALES[family.name])
        ]
        return cls(name, np.stack(values, axis=1), opposed, df, estimates_df)

    @property
    def family(self) -> Family:
        """Return the links' pair family, before any reflection."""
        return FAMILIES[self.name.removeprefix(_REFLECTED)]

    @property
    def reflected(self) -> bool:
        """Return whether the links are the family's survival copula, rotated by 180 degrees."""
        return self.name.startswith(_REFLECTED)

    @property
    def scales(self) -> tuple[Scale, ...]:
        """Return the bounds and search coordinate of each of a link's parameters."""
        return _SCALES[self.family.name]

    @property
    def factors(self) -> int:
        """Return the number of latent factors."""
        return len(self.values)

    @property
    def dim(self) -> int:
        """Return the number of variables."""
        return self.values.shape[2]

    def arguments(self, factor: int) -> tuple[Value, ...]:
        """Return one factor's parameters, shaped to broadcast against (dim, nodes, rows)."""
        values = tuple(self.values[factor, :, :, None, None])
        return values if self.df is None else (*values, self.df)

    def pair(self, factor: int, column: int) -> Pair:
        """Return the pair copula of a variable, given any earlier factor, and the factor."""
        values = self.values[factor, :, column].tolist() + [self.df] * (self.df is not None)
        rotation = 180 * self.reflected + 90 * bool(self.opposed[factor, column])
        return Pair(self.family.name, rotation, tuple(values))

    @property
    def free(self) -> Floats:
        """Return the parameters as one vector in the search's coordinates."""
        slots = [scale.to_free(self.values[:, slot]) for slot, scale in enumerate(self.scales)]
        df = _DF.to_free(np.array([self.df] * self.estimates_df, dtype=float))
        return np.append(np.stack(slots, axis=1), df)

    @property
    def kinds(self) -> Bools:
        """Return masks of `free`, each with one parameter of every column, or with the df."""
        kind = np.arange(len(self.free)) // self.dim
        return kind == np.arange(kind[-1] + 1)[:, None]

    @property
    def estimates(self) -> Floats:
        """Return the parameters themselves, in the order of `free`."""
        return np.append(self.values, np.array([self.df] * self.estimates_df, dtype=float))

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds of `free`."""
        ends = np.array(
            [scale.to_free(np.array([scale.lower, scale.upper])) for scale in self.scales]
        )
        ends = np.tile(np.repeat(ends, self.dim, axis=0), (self.factors, 1))
        if self.estimates_df:
            ends = np.vstack([ends, _DF.to_free(np.array([_DF.upper, _DF.lower]))])
        return ends[:, 0].copy(), ends[:, 1].copy()

    def moved_to(self, free: Floats) -> Self:
        """Return the links at this point of the search."""
        slots = free[: self.values.size].reshape(self.values.shape)
        values = [scale.from_free(slots[:, slot]) for slot, scale in enumerate(self.scales)]
        df = float(_DF.from_free(free[-1])) if self.estimates_df else self.df
        return replace(self, values=np.stack(values, axis=1), df=df)

    def taus(self) -> Floats:
        """Return roughly each link's Kendall's tau (factors, dim), with no integration."""
        first = self.values[:, 0]
        match self.family.name:
            case "gumbel":
                tau = 1 - 1 / first
            case "bb1":
                tau = 1 - 2 / (self.values[:, 1] * (first + 2))
            case "frank":
                tau = first / (81 + 4 * np.abs(first) ** 1.2 + first**2) ** 0.5
            case _:
                tau = 2 / np.pi * np.arcsin(first)
        return np.where(self.opposed, -tau, tau)
