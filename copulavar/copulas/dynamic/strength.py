"""One number that strengthens or weakens a pair copula, alike in every family.

A shift is added to Fisher's z = atanh(rho) in a Gaussian or t copula, and to about −log(1 − tau)
in the families that only have positive dependence. The two agree where dependence is strong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from copulavar.copulas.pairs.family import Value

# The largest shift: a correlation of 0.5 can then range from −0.42 to 0.91.
REACH = 1.0

Scale = tuple[Callable[[Value], Value], Callable[[Value], Value]]
_FISHER: Scale = np.arctanh, np.tanh
_FRANK: Scale = (lambda theta: np.arcsinh(theta / 5)), (lambda y: 5 * np.sinh(y))
_CLAYTON: Scale = (lambda theta: np.log1p(theta / 2)), (lambda y: 2 * np.expm1(y))
_GUMBEL: Scale = np.log, np.exp
_JOE: Scale = (lambda theta: np.log((theta + 1) / 2)), (lambda y: 2 * np.exp(y) - 1)
# For each parameter that moves, a map to a scale that is zero at independence, and the map back.
_SCALES = {
    "independence": (),
    "gaussian": (_FISHER,),
    "t": (_FISHER,),
    "frank": (_FRANK,),
    "clayton": (_CLAYTON,),
    "gumbel": (_GUMBEL,),
    "joe": (_JOE,),
    "bb1": (_CLAYTON, _GUMBEL),
    "bb6": (_JOE, _GUMBEL),
    "bb7": (_JOE, _CLAYTON),
}


@dataclass(frozen=True)
class Strength:
    """A pair family's parameters, with the bounds within which a shift may move them."""

    family: str
    parameters: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]

    def _scaled(self, values: Sequence[float]) -> list[float]:
        scales = _SCALES[self.family]
        return [float(to(value)) for (to, _), value in zip(scales, values, strict=False)]

    @property
    def room(self) -> tuple[float, float]:
        """Return the lowest and the highest shift."""
        if self.family in ("bb8", "independence"):
            return -REACH, REACH
        low, now, high = (sum(self._scaled(v)) for v in (self.lower, self.parameters, self.upper))
        return min(max(low - now, -REACH), 0.0), max(min(high - now, REACH), 0.0)

    def shifted(self, shift: Value) -> tuple[Value, ...]:
        """Return the parameters after a shift, which may be an array. A t's df stays.

        Two parameters share the shift as they share the dependence, so both tails move.
        """
        if self.family == "bb8":
            return self._bb8(shift)
        scaled, moved = self._scaled(self.parameters), list[Value](self.parameters)
        total = sum(scaled)
        for i, (_, back) in enumerate(_SCALES[self.family]):
            share = scaled[i] / total if abs(total) > 1e-9 else 1 / len(scaled)
            moved[i] = np.clip(back(scaled[i] + share * shift), self.lower[i], self.upper[i])
        return tuple(moved)

    def _bb8(self, shift: Value) -> tuple[Value, ...]:
        """Move each parameter within its own range, as BB8's estimate often lies on a bound."""
        ends = zip(self.parameters, self.lower, self.upper, strict=True)
        power = np.exp(-shift)
        return tuple(low + (top - low) * ((p - low) / (top - low)) ** power for p, low, top in ends)
