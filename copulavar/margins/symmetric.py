"""The symmetric unit-variance distributions that innovations are built from."""

import math
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from scipy import special

from copulavar.numerics import normal, student
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log
from copulavar.numerics.table import Table


class Symmetric(Protocol):
    """`shape` is ignored by a distribution that has none."""

    def terms(self, x: Floats, shape: float) -> tuple[Floats, Floats, float]:
        """The log density, its derivative in x, and the derivative of its sum in shape."""

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        """E|x| and its derivative in shape."""

    def cdf(self, x: Any, shape: float) -> Any: ...

    def quantile(self, p: Floats, shape: float) -> Floats: ...


class Normal:
    def terms(self, x: Floats, shape: float) -> tuple[Floats, Floats, float]:
        return -0.5 * (x * x + math.log(2 * math.pi)), -x, 0.0

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        return math.sqrt(2 / math.pi), 0.0

    def cdf(self, x: Any, shape: float) -> Any:
        return special.ndtr(x)

    def quantile(self, p: Floats, shape: float) -> Floats:
        return normal.quantile(p)


class Student:
    """`shape` is the degrees of freedom, above 2."""

    def terms(self, x: Floats, shape: float) -> tuple[Floats, Floats, float]:
        half, spare = (shape + 1) / 2, shape - 2
        constant = math.lgamma(half) - math.lgamma(shape / 2) - 0.5 * math.log(math.pi * spare)
        constant_slope = 0.5 * (special.psi(half) - special.psi(shape / 2) - 1 / spare)
        spread = x * x * (1 / spare) + 1
        logs = log(spread)
        slope = x / spread * (-2 * half / spare)
        by_shape = len(x) * constant_slope - 0.5 * logs.sum() - slope @ x / (2 * spare)
        return constant - half * logs, slope, float(by_shape)

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        ratio = math.exp(math.lgamma((shape - 1) / 2) - math.lgamma(shape / 2))
        mean = math.sqrt((shape - 2) / math.pi) * ratio
        digammas = float(special.psi((shape - 1) / 2) - special.psi(shape / 2))
        return mean, 0.5 * mean * (1 / (shape - 2) + digammas)

    def cdf(self, x: Any, shape: float) -> Any:
        return special.stdtr(shape, x * math.sqrt(shape / (shape - 2)))

    def quantile(self, p: Floats, shape: float) -> Floats:
        return student.quantile(p, shape) * math.sqrt((shape - 2) / shape)


class GeneralisedError:
    """Density proportional to exp(-|x / width|^shape): normal at 2, Laplace at 1."""

    @staticmethod
    def _log_width(shape: float) -> tuple[float, float]:
        slope = (3 * special.psi(3 / shape) - special.psi(1 / shape)) / (2 * shape**2)
        return 0.5 * (math.lgamma(1 / shape) - math.lgamma(3 / shape)), float(slope)

    def terms(self, x: Floats, shape: float) -> tuple[Floats, Floats, float]:
        log_width, width_slope = self._log_width(shape)
        constant = math.log(shape / 2) - log_width - math.lgamma(1 / shape)
        constant_slope = 1 / shape - width_slope + special.psi(1 / shape) / shape**2
        x = np.copysign(np.maximum(np.abs(x), 1e-12), x)
        logs = log(np.abs(x)) - log_width
        power = exp(shape * logs)
        by_shape = len(x) * constant_slope - power @ (logs - shape * width_slope)
        return constant - power, -shape * power / x, float(by_shape)

    def absolute_mean(self, shape: float) -> tuple[float, float]:
        log_width, width_slope = self._log_width(shape)
        mean = math.exp(log_width + math.lgamma(2 / shape) - math.lgamma(1 / shape))
        digammas = float(special.psi(1 / shape) - 2 * special.psi(2 / shape))
        return mean, mean * (width_slope + digammas / shape**2)

    def cdf(self, x: Any, shape: float) -> Any:
        scaled = np.abs(x) * math.exp(-self._log_width(shape)[0])
        return np.abs((x > 0) - 0.5 * special.gammaincc(1 / shape, scaled**shape))

    def quantile(self, p: Floats, shape: float) -> Floats:
        depth = np.maximum(-log(2 * np.minimum(p, 1 - p)), 1e-300)
        log_size = _log_gamma_quantile(shape)(log(depth)) * (1 / shape)
        return np.copysign(exp(log_size + self._log_width(shape)[0]), p - 0.5)


@lru_cache(maxsize=256)
def _log_gamma_quantile(shape: float) -> Table:
    """log |x / width|^shape against log(-log P(beyond x)): nearly straight at both ends."""

    def exact(log_depth: Floats) -> Floats:
        return np.log(special.gammainccinv(1 / shape, np.exp(-np.exp(log_depth))))

    return Table.of(exact, -14.0, 1 / 4, 19 * 4)
