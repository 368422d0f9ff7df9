"""Joe: ψ(t) = 1 − (1 − exp(−t))^(1/θ), with a Sibuya frailty."""

import numpy as np
from scipy.special import digamma, gammaln, poch, polygamma, rgamma

from copulavar.copulas.archimedean.generator import LINEAR_FROM, Generator
from copulavar.copulas.archimedean.logspace import log1mexp
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log

# Below this log t, 1 − exp(−t) equals t to the last digit.
_SMALL = -40.0


def _log_complement(log_t: Floats) -> Floats:
    """Return log(1 − exp(−t))."""
    resolved = np.maximum(log_t, _SMALL)
    return log1mexp(exp(resolved)) + (log_t - resolved)


class Joe(Generator):
    """The Joe generator, which has upper tail dependence."""

    name = "joe"
    independent = 1.0
    bounds = (1.0, 100.0)
    discrete = True
    frailty_drivers = 1

    def log_t(self, z: Floats) -> Floats:
        """Return log t, where t = −log(1 − (1 − u)^θ) and u = exp(−z)."""
        curved = np.minimum(z, LINEAR_FROM)
        log_complement = self.theta * log1mexp(curved)
        resolved = np.maximum(log_complement, _SMALL)
        return log(z - curved - log1mexp(-resolved)) + (log_complement - resolved)

    def z(self, log_t: Floats) -> Floats:
        """Return −log ψ(t), which is linear in t where t is large."""
        curved = np.minimum(log_t, np.log(LINEAR_FROM))
        beyond = np.maximum(exp(log_t) - LINEAR_FROM, 0.0)
        return beyond - log1mexp(-_log_complement(curved) / self.theta)

    def log_rate(self, z: Floats) -> Floats:
        """Return log dt/dz, where dt/dz = θ u (1 − u)^(θ − 1) exp(t)."""
        return np.log(self.theta) + (self.theta - 1) * log1mexp(z) - z + exp(self.log_t(z))

    def log_scale(self, log_t: Floats) -> Floats:
        """Return log A, where A = 1 / (exp(t) − 1)."""
        return -exp(log_t) - _log_complement(log_t)

    def log_span(self, z: Floats) -> Floats:
        """Return −log A straight from z."""
        curved = np.minimum(z, LINEAR_FROM)
        log_complement = self.theta * log1mexp(curved)
        return log_complement - log1mexp(-log_complement) + (z - curved)

    def log_frailty(self, drivers: Floats) -> Floats:
        """Return the log of a Sibuya frailty, by inversion.

        The tail's power law finds V to within one (Hofert 2011).
        """
        alpha, survival = 1 / self.theta, 1 - drivers[:, 0]
        log_guess = -self.theta * (log(survival) + gammaln(1 - alpha))
        count = np.floor(exp(np.clip(log_guess, 0.0, 30.0)))
        count += poch(count + 1, -alpha) * rgamma(1 - alpha) > survival
        return np.where(log_guess < 30, log(count), log_guess)

    @property
    def tau(self) -> float:
        """Return Kendall's tau, from the digamma function."""
        gap = 2 / self.theta - 1
        if abs(gap) < 1e-5:
            slope = polygamma(1, 2 + gap / 2)
        else:
            slope = (digamma(2 + gap) - digamma(2)) / gap
        return max(1 - 2 * float(slope) / self.theta, 0.0)

    @property
    def tails(self) -> tuple[float, float]:
        """Return the lower tail dependence, 0, and the upper, 2 − 2^(1/θ)."""
        return 0.0, 2 - 2 ** (1 / self.theta)
