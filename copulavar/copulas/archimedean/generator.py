"""What an Archimedean family supplies.

The generator ψ is the Laplace transform of a frailty V, and U = ψ(E / V) for exponential E.
Probabilities are passed as z = −log u and the generator's argument as log t, so that neither
rounds off near 0 or 1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from copulavar.numerics.arrays import Floats

# A whole-number frailty makes t − z constant for large z, well before exp(−z) underflows.
LINEAR_FROM = 200.0


@dataclass(frozen=True)
class Generator(ABC):
    """The generator ψ of one Archimedean family at one value of θ."""

    theta: float

    name: ClassVar[str]
    independent: ClassVar[float]  # θ at, or in the limit of, independence
    bounds: ClassVar[tuple[float, float]]  # the upper is a Kendall's tau of 0.98
    discrete: ClassVar[bool]  # whether the frailty is a whole number
    frailty_drivers: ClassVar[int]

    @abstractmethod
    def log_t(self, z: Floats) -> Floats:
        """Return log t, where t = ψ⁻¹(exp(−z))."""

    @abstractmethod
    def z(self, log_t: Floats) -> Floats:
        """Return z = −log ψ(t)."""

    @abstractmethod
    def log_rate(self, z: Floats) -> Floats:
        """Return log dt/dz."""

    @abstractmethod
    def log_scale(self, log_t: Floats) -> Floats:
        """Return the log of A(t), the scale of the frailty's jumps once weighted by exp(−tV)."""

    def log_span(self, z: Floats) -> Floats:
        """Return −log A at the t of this z."""
        return -self.log_scale(self.log_t(z))

    @abstractmethod
    def log_frailty(self, drivers: Floats) -> Floats:
        """Map uniforms (n, frailty_drivers) to draws of log V (n,), which rise in each."""

    @property
    @abstractmethod
    def tau(self) -> float:
        """Return Kendall's tau of any pair."""

    @property
    @abstractmethod
    def tails(self) -> tuple[float, float]:
        """Return the lower and upper tail dependence of any pair."""

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        """Return the generator with this Kendall's tau, or at the nearer bound if there is none."""
        low, high = cls.bounds
        if tau >= cls(high).tau:
            return cls(high)
        if tau <= cls(low).tau:
            return cls(low)
        # Imported here, as it is slow to load.
        from scipy.optimize import brentq

        return cls(brentq(lambda theta: cls(theta).tau - tau, low, high, xtol=1e-13))
