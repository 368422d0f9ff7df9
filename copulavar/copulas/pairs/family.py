"""What a pair family provides, before any rotation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.numerics.arrays import Floats

Value = float | Floats


@dataclass(frozen=True)
class Family:
    """An exchangeable copula C(u, v). Each function takes two Uniforms, then the parameters.

    `h(u, v)` is P(U <= u | V = v) and `inverse_h(w, v)` the u at which that equals w. In `logpdf`
    and `h`, data and parameters broadcast, except the t's degrees of freedom. `start` gives
    parameters with roughly a given Kendall's tau, which is positive if the family `rotates`.
    """

    name: str
    parameter_names: tuple[str, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    rotates: bool
    start: Callable[[float], tuple[float, ...]]
    logpdf: Callable[..., Floats]
    h: Callable[..., Uniforms]
    inverse_h: Callable[..., Uniforms]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Return the parameters' lower and upper bounds as arrays."""
        return np.array(self.lower), np.array(self.upper)
