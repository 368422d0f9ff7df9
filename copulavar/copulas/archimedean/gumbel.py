"""Gumbel: ψ(t) = exp(−t^(1/θ)), with a positive stable frailty."""

import numpy as np

from copulavar.copulas.archimedean.generator import Generator
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log


class Gumbel(Generator):
    name = "gumbel"
    independent = 1.0
    bounds = (1.0, 50.0)
    discrete = False
    frailty_drivers = 2

    def log_t(self, z: Floats) -> Floats:
        return self.theta * log(z)

    def z(self, log_t: Floats) -> Floats:
        return exp(log_t / self.theta)

    def log_rate(self, z: Floats) -> Floats:
        return np.log(self.theta) + (self.theta - 1) * log(z)

    def log_scale(self, log_t: Floats) -> Floats:
        return -log_t

    def log_frailty(self, drivers: Floats) -> Floats:
        """Kanter's (1975) representation, from an angle and an exponential."""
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
        return 1 - 1 / self.theta

    @property
    def tails(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)
