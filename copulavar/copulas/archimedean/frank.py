"""Frank: ψ(t) = −log(1 − (1 − exp(−θ)) exp(−t)) / θ, with a logarithmic frailty."""

import math

import numpy as np
from scipy.special import spence

from copulavar.copulas.archimedean.generator import LINEAR_FROM, Generator
from copulavar.copulas.archimedean.logspace import log1mexp, log_expm1
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, expm1, log, log1p

_TINY = 1e-300


class Frank(Generator):
    """The Frank generator, which has no tail dependence."""

    name = "frank"
    independent = 0.0
    bounds = (1e-6, 200.0)
    discrete = True
    frailty_drivers = 2

    def log_t(self, z: Floats) -> Floats:
        """Return log t, where t = −log((1 − exp(−θu)) / (1 − exp(−θ))) and u = exp(−z)."""
        curved = np.minimum(z, LINEAR_FROM)
        t = log1mexp(self.theta) - log1mexp(self.theta * exp(-curved))
        return log(np.maximum(t + (z - curved), _TINY))

    def z(self, log_t: Floats) -> Floats:
        """Return −log ψ(t), which is linear in t where t is large."""
        t = exp(log_t)
        curved = np.minimum(t, LINEAR_FROM)
        u = -log1mexp(curved - log1mexp(self.theta)) / self.theta
        return np.maximum(t - curved - log(u), _TINY)

    def log_rate(self, z: Floats) -> Floats:
        """Return log dt/dz, where dt/dz = θu / (exp(θu) − 1)."""
        scaled = self.theta * exp(-np.minimum(z, LINEAR_FROM))
        return log(scaled / expm1(scaled))

    def log_scale(self, log_t: Floats) -> Floats:
        """Return log A, where A = 1 / (exp(t) / (1 − exp(−θ)) − 1)."""
        return -log_expm1(exp(log_t) - log1mexp(self.theta))

    def log_frailty(self, drivers: Floats) -> Floats:
        """Return the log of a logarithmic frailty, as Kemp's (1981) mixture of geometrics."""
        trials = log1p(-drivers[:, 1]) / log1mexp(self.theta * drivers[:, 0])
        return log1p(np.floor(trials))

    @property
    def tau(self) -> float:
        """Return Kendall's tau from the Debye function, or from its series near independence."""
        theta = self.theta
        if theta < 0.05:
            return theta / 9 - theta**3 / 900
        reach = -math.expm1(-theta)
        debye = (math.pi**2 / 6 - float(spence(reach))) / theta + math.log(reach)
        return 1 - 4 * (1 - debye) / theta

    @property
    def tails(self) -> tuple[float, float]:
        """Return the lower and upper tail dependence, which are both 0."""
        return 0.0, 0.0
