"""Clayton: ψ(t) = (1 + t)^(−1/θ), with a gamma frailty."""

import numpy as np

from copulavar.copulas.archimedean.generator import Generator
from copulavar.copulas.archimedean.logspace import log_add, log_expm1
from copulavar.copulas.gamma import log_gamma_quantile
from copulavar.numerics.arrays import Floats


class Clayton(Generator):
    """The Clayton generator, which has lower tail dependence."""

    name = "clayton"
    independent = 0.0
    bounds = (1e-6, 100.0)
    discrete = False
    frailty_drivers = 1

    def log_t(self, z: Floats) -> Floats:
        """Return log t, where t = exp(θz) − 1."""
        return log_expm1(self.theta * z)

    def z(self, log_t: Floats) -> Floats:
        """Return z = log(1 + t) / θ."""
        return log_add(log_t, 0.0) / self.theta

    def log_rate(self, z: Floats) -> Floats:
        """Return log dt/dz = log θ + θz."""
        return np.log(self.theta) + self.theta * z

    def log_scale(self, log_t: Floats) -> Floats:
        """Return log A, where A = 1 / (1 + t)."""
        return -log_add(log_t, 0.0)

    def log_span(self, z: Floats) -> Floats:
        """Return −log A = θz."""
        return self.theta * z

    def log_frailty(self, drivers: Floats) -> Floats:
        """Return the log of a Gamma(1 / θ) frailty, by inversion."""
        return log_gamma_quantile(drivers[:, 0], 1 / self.theta)

    @property
    def tau(self) -> float:
        """Return Kendall's tau, θ / (θ + 2)."""
        return self.theta / (self.theta + 2)

    @property
    def tails(self) -> tuple[float, float]:
        """Return the lower tail dependence, 2^(−1/θ), and the upper, 0."""
        return 2 ** (-1 / self.theta), 0.0
