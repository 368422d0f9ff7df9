"""The symmetric unit-variance distributions that innovations are built from."""

import math
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from scipy import special

from copulavar.numerics import normal, student
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log
from copulavar.numerics.jit import inline, kernel, out_vector, real, reals, vector
from copulavar.numerics.sums import dot, sum_of_logs
from copulavar.numerics.table import QuinticTable


class Symmetric(Protocol):
    """A symmetric distribution with mean 0 and variance 1.

    `shape` is ignored by a distribution that has none.
    """

    def logpdf(self, x: Floats, shape: float) -> Floats:
        """Return the log density at x."""

    def score(self, x: Floats, shape: float) -> tuple[float, Floats, float]:
        """Return the sum of the log densities, and its derivatives in x and in shape."""

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        """Return E|x| and its derivative in shape."""

    def cdf(self, x: Any, shape: float) -> Any:
        """Return the distribution function at x, a number or an array."""

    def quantile(self, p: Floats, shape: float) -> Floats:
        """Return the quantiles at probabilities p."""


class Normal:
    """The standard normal distribution, which has no shape."""

    def logpdf(self, x: Floats, shape: float) -> Floats:
        """Return the standard normal log density."""
        return -0.5 * (x * x + math.log(2 * math.pi))

    def score(self, x: Floats, shape: float) -> tuple[float, Floats, float]:
        """Return the sum of the log densities, its derivatives -x, and 0 for the shape."""
        return -0.5 * (float(x @ x) + len(x) * math.log(2 * math.pi)), -x, 0.0

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        """Return E|x| = sqrt(2 / pi), and 0 for its derivative in shape."""
        return math.sqrt(2 / math.pi), 0.0

    def cdf(self, x: Any, shape: float) -> Any:
        """Return the standard normal distribution function."""
        return special.ndtr(x)

    def quantile(self, p: Floats, shape: float) -> Floats:
        """Return the standard normal quantiles, from a table."""
        return normal.quantile(p)


@inline
def _digamma(x: float) -> float:
    """Return digamma(x) by its asymptotic series, once the recurrence has carried x far enough."""
    total = 0.0
    while x < 15:
        total, x = total - 1 / x, x + 1
    y = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))


@kernel(reals(4)(real))
def student_constants(shape: float) -> tuple[float, float, float, float]:
    """Return the unit-variance t's log density at zero and E|x|.

    Each is followed by its derivative in `shape`, the degrees of freedom.
    """
    spare = shape - 2
    peak = math.lgamma((shape + 1) / 2) - math.lgamma(shape / 2) - 0.5 * math.log(math.pi * spare)
    slope = 0.5 * (_digamma((shape + 1) / 2) - _digamma(shape / 2)) - 0.5 / spare
    mean = 2 * spare / (shape - 1) * math.exp(peak)
    return peak, slope, mean, mean * (slope + 1 / spare - 1 / (shape - 1))


@kernel(reals(2)(vector, real, out_vector))
def student_score(x: Floats, shape: float, slope: Floats) -> tuple[float, float]:
    """Return the sum of the unit-variance t's log densities, and its derivative in shape.

    `slope` is filled with the derivatives in x.
    """
    n, spreads, per_spare = len(x), np.empty(len(x)), 1 / (shape - 2)
    for i in range(n):
        spreads[i] = x[i] * x[i] * per_spare + 1
        slope[i] = -(shape + 1) * per_spare * x[i] / spreads[i]
    peak, peak_slope, _, _ = student_constants(shape)
    logs, moment = sum_of_logs(spreads), dot(slope, x)
    return n * peak - (shape + 1) / 2 * logs, n * peak_slope - (logs + moment * per_spare) / 2


class Student:
    """Student's t scaled to unit variance. `shape` is the degrees of freedom, above 2."""

    def logpdf(self, x: Floats, shape: float) -> Floats:
        """Return the unit-variance t's log density."""
        return student_constants(shape)[0] - (shape + 1) / 2 * log(x * x * (1 / (shape - 2)) + 1)

    def score(self, x: Floats, shape: float) -> tuple[float, Floats, float]:
        """Return the sum of the log densities, and its derivatives in x and in the df."""
        value, by_shape = student_score(x, shape, slope := np.empty(len(x)))
        return value, slope, by_shape

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        """Return E|x| and its derivative in the degrees of freedom."""
        return student_constants(shape)[2:]

    def cdf(self, x: Any, shape: float) -> Any:
        """Return the unit-variance t's distribution function."""
        return special.stdtr(shape, x * math.sqrt(shape / (shape - 2)))

    def quantile(self, p: Floats, shape: float) -> Floats:
        """Return the unit-variance t's quantiles, from a table."""
        return student.quantile(p, shape) * math.sqrt((shape - 2) / shape)


class GeneralisedError:
    """The generalised error distribution (GED), scaled to unit variance.

    Its density is proportional to exp(-|x / width|^shape): normal at a shape of 2, Laplace at 1.
    """

    @staticmethod
    @lru_cache(maxsize=4)
    def _log_width(shape: float) -> tuple[float, float]:
        slope = (3 * special.psi(3 / shape) - special.psi(1 / shape)) / (2 * shape**2)
        return 0.5 * (math.lgamma(1 / shape) - math.lgamma(3 / shape)), float(slope)

    def _log_peak(self, shape: float) -> float:
        return math.log(shape / 2) - self._log_width(shape)[0] - math.lgamma(1 / shape)

    def logpdf(self, x: Floats, shape: float) -> Floats:
        """Return the GED's log density."""
        logs = log(np.maximum(np.abs(x), 1e-12)) - self._log_width(shape)[0]
        return self._log_peak(shape) - exp(shape * logs)

    def score(self, x: Floats, shape: float) -> tuple[float, Floats, float]:
        """Return the sum of the GED's log densities, and its derivatives in x and in shape."""
        log_width, width_slope = self._log_width(shape)
        constant_slope = 1 / shape - width_slope + special.psi(1 / shape) / shape**2
        x = np.copysign(np.maximum(np.abs(x), 1e-12), x)
        logs = log(np.abs(x)) - log_width
        power = exp(shape * logs)
        by_shape = len(x) * constant_slope - power @ (logs - shape * width_slope)
        value = len(x) * self._log_peak(shape) - float(power.sum())
        return value, -shape * power / x, float(by_shape)

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        """Return the GED's E|x| and its derivative in shape."""
        log_width, width_slope = self._log_width(shape)
        mean = math.exp(log_width + math.lgamma(2 / shape) - math.lgamma(1 / shape))
        digammas = float(special.psi(1 / shape) - 2 * special.psi(2 / shape))
        return mean, mean * (width_slope + digammas / shape**2)

    def cdf(self, x: Any, shape: float) -> Any:
        """Return the GED's distribution function, from the incomplete gamma function."""
        scaled = np.abs(x) * math.exp(-self._log_width(shape)[0])
        return np.abs((x > 0) - 0.5 * special.gammaincc(1 / shape, scaled**shape))

    def quantile(self, p: Floats, shape: float) -> Floats:
        """Return the GED's quantiles, from a table of the gamma quantile."""
        depth = np.maximum(-log(2 * np.minimum(p, 1 - p)), 1e-300)
        log_size = _log_gamma_quantile(shape)(log(depth)) * (1 / shape)
        return np.copysign(exp(log_size + self._log_width(shape)[0]), p - 0.5)


@lru_cache(maxsize=256)
def _log_gamma_quantile(shape: float) -> QuinticTable:
    """Tabulate log |x / width|^shape against log(-log P(beyond x)).

    That curve is nearly straight at both ends.
    """

    def exact(log_depth: Floats) -> Floats:
        return np.log(special.gammainccinv(1 / shape, np.exp(-np.exp(log_depth))))

    return QuinticTable.of(exact, -14.0, 1 / 4, 19 * 4)
