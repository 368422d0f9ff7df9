"""Gumbel: ψ(t) = exp(−t^(1/θ)), with a positive stable frailty."""

import numpy as np

from copulavar.copulas.archimedean.generator import Generator
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log


class Gumbel(Generator):
    """The Gumbel generator, which has upper tail dependence."""

    name = "gumbel"
    independent = 1.0
    bounds = (1.0, 50.0)
    discrete = False
    frailty_drivers = 2

    def log_t(self, z: Floats) -> Floats:
        """Return log t, where t = z^θ."""
        return self.theta * log(z)

    def z(self, log_t: Floats) -> Floats:
        """Return z = t^(1/θ)."""
        return exp(log_t / self.theta)

    def log_rate(self, z: Floats) -> Floats:
        """Return log dt/dz = log θ + (θ − 1) log z."""
        return np.log(self.theta) + (self.theta - 1) * log(z)

    def log_scale(self, log_t: Floats) -> Floats:
        """Return log A, where A = 1 / t."""
        return -log_t

    def log_frailty(self, drivers: Floats) -> Floats:
        """Return the log of a positive stable frailty, by Kanter's (1975) representation.

        The first driver gives an angle, and the second an exponential.
        """
        if self.theta == 1:
            return np.zeros(len(drivers))
        angle, exponential = np.pi * drivers[:, 0], -log(drivers[:, 1])
        share = angle / self.theta
        return (
            log(np.sin(share))
            + (self.theta - 1) * log(np.sin(angle * (1 - 1 / self.theta)) / exponential)
            - self.theta * log(np.sin(angle))
        )

    @property
    def tau(self) -> float:
        """Return Kendall's tau, 1 − 1 / θ."""
        return 1 - 1 / self.theta

    @property
    def tails(self) -> tuple[float, float]:
        """Return the lower tail dependence, 0, and the upper, 2 − 2^(1/θ)."""
        return 0.0, 2 - 2 ** (1 / self.theta)
