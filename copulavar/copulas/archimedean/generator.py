"""What an Archimedean family supplies.

The generator ψ is the Laplace transform of a frailty V, and U = ψ(E / V) for exponential E.
Probabilities are passed as z = −log u and the generator's argument as log t, so that neither
rounds off near 0 or 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from scipy.optimize import brentq

from copulavar.numerics.arrays import Floats

# A whole-number frailty makes t − z constant for large z, well before exp(−z) underflows.
LINEAR_FROM = 200.0


@dataclass(frozen=True)
class Generator(ABC):
    """One family at one parameter value."""

    theta: float

    name: ClassVar[str]
    independent: ClassVar[float]  # θ at, or in the limit of, independence
    bounds: ClassVar[tuple[float, float]]  # the upper is a Kendall's tau of 0.98
    discrete: ClassVar[bool]  # whether the frailty is a whole number
    frailty_drivers: ClassVar[int]

    @abstractmethod
    def log_t(self, z: Floats) -> Floats:
        """log ψ⁻¹(exp(−z))."""

    @abstractmethod
    def z(self, log_t: Floats) -> Floats:
        """−log ψ(t)."""

    @abstractmethod
    def log_rate(self, z: Floats) -> Floats:
        """log dt/dz."""

    @abstractmethod
    def log_scale(self, log_t: Floats) -> Floats:
        """Log of the scale A(t) of the frailty's jumps once they are weighted by exp(−tV)."""

    def log_span(self, z: Floats) -> Floats:
        """−log A at the t of this z."""
        return -self.log_scale(self.log_t(z))

    @abstractmethod
    def log_frailty(self, drivers: Floats) -> Floats:
        """log V (n,) from uniforms (n, frailty_drivers), rising in each."""

    @property
    @abstractmethod
    def tau(self) -> float:
        """Kendall's tau of any pair."""

    @property
    @abstractmethod
    def tails(self) -> tuple[float, float]:
        """Lower and upper tail dependence of any pair."""

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        """The member with this Kendall's tau, or the nearer bound if there is none."""
        low, high = cls.bounds
        if tau >= cls(high).tau:
            return cls(high)
        if tau <= cls(low).tau:
            return cls(low)
        return cls(brentq(lambda theta: cls(theta).tau - tau, low, high, xtol=1e-13))
