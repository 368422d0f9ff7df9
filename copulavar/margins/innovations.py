"""Innovation distributions with mean 0 and variance 1, skewed as by Fernandez and Steel (1998).

The parametrisation is rugarch's. Hansen's skew-t is the same family with
lambda = (skew^2 - 1) / (skew^2 + 1).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulavar.margins.symmetric import GeneralisedError, Normal, Student, Symmetric
from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import kernel, nothing, out_vector, real, reals, vector
from copulavar.numerics.lazy import lazy
from copulavar.numerics.sums import sum_of_logs

_FEWEST_DF, _LOWEST_POWER = 2.1, 0.3


@kernel(reals(2)(real, real))
def _location_and_scale(m: float, xi: float) -> tuple[float, float]:
    """Return the skewed variable's mean and standard deviation before it is standardised.

    `m` is the symmetric variable's E|x|.
    """
    return m * (xi - 1 / xi), math.sqrt((1 - m * m) * (xi * xi + 1 / (xi * xi)) + 2 * m * m - 1)


@kernel(nothing(vector, vector, real, real, out_vector, out_vector))
def unskew(e: Floats, sigma: Floats, m: float, xi: float, per: Floats, x: Floats) -> None:
    """Fill `per` with 1 / sigma, and `x` with the values of the symmetric variable."""
    (location, scale), inverse = _location_and_scale(m, xi), 1 / xi
    for i in range(len(e)):
        per[i] = 1 / sigma[i]
        y = e[i] * per[i] * scale + location
        x[i] = y * (xi if y < 0 else inverse)


@kernel(reals(3)(vector, vector, real, real, out_vector, out_vector))
def unskew_adjoint(
    e: Floats, x: Floats, m: float, xi: float, per: Floats, slope: Floats
) -> tuple[float, float, float]:
    """Return the log Jacobian of `unskew`, and the log-likelihood's derivatives in m and xi.

    `per` becomes the derivative in log sigma, and `slope`, which is in x, that in e.
    """
    n, scale, inverse = len(e), _location_and_scale(m, xi)[1], 1 / xi
    jacobian = sum_of_logs(per) + n * math.log(2 * scale / (xi + inverse))
    by_location = by_log_sigma = by_stretch = 0.0
    for i in range(n):
        by_stretch += slope[i] * abs(x[i])
    for i in range(n):
        slope[i] *= xi if x[i] < 0 else inverse
    for i in range(n):
        by_location += slope[i]
        slope[i] *= scale * per[i]
        per[i] = -1.0 - slope[i] * e[i]
        by_log_sigma += per[i]
    by_variance, square = -by_log_sigma / (scale * scale), inverse * inverse
    by_m = by_location * (xi - inverse) + by_variance * m * (2 - xi * xi - square)
    by_xi = (
        by_location * m * (1 + square)
        + by_variance * (1 - m * m) * (xi - square * inverse)
        - n * (1 - square) / (xi + inverse)
        - by_stretch * inverse
    )
    return jacobian, by_m, by_xi


@dataclass(frozen=True)
class Innovation:
    """An innovation distribution with mean 0, variance 1, and a given shape and skew.

    A skew below 1 leans toward losses.
    """

    base: Symmetric
    shape: float = 0.0
    skew: float = 1.0

    def _standardisation(self) -> tuple[float, float]:
        return _location_and_scale(self.base.absolute_mean(self.shape)[0], self.skew)

    def score(self, e: Floats, sigma: Floats) -> tuple[float, Floats, Floats, float, float]:
        """Return the residuals' log-likelihood, then its derivatives.

        Those are in each residual e, in each log sigma, in the shape and in the skew.
        """
        m, m_slope = self.base.absolute_mean(self.shape)
        unskew(e, sigma, m, self.skew, by_log_sigma := np.empty(len(e)), x := np.empty(len(e)))
        value, by_e, by_shape = self.base.score(x, self.shape)
        jacobian, by_m, by_skew = unskew_adjoint(e, x, m, self.skew, by_log_sigma, by_e)
        return value + jacobian, by_e, by_log_sigma, by_shape + by_m * m_slope, by_skew

    def logpdf(self, z: Floats) -> Floats:
        """Return the log density at standardised residuals z."""
        location, scale = self._standardisation()
        xi, y = self.skew, z * scale + location
        x = y * ((y < 0) * (xi - 1 / xi) + 1 / xi)
        return self.base.logpdf(x, self.shape) + math.log(2 * scale / (xi + 1 / xi))

    def cdf(self, z: Floats) -> Floats:
        """Return the distribution function at standardised residuals z."""
        location, scale = self._standardisation()
        xi, y = self.skew, z * scale + location
        tail = self.base.cdf(np.where(y < 0, y * xi, -y / xi), self.shape) * (2 / (1 + xi * xi))
        return np.where(y < 0, tail, 1 - xi * xi * tail)

    def quantile(self, p: Floats) -> Floats:
        """Return the standardised residuals at probabilities p."""
        if self.skew == 1:
            return self.base.quantile(p, self.shape)
        location, scale = self._standardisation()
        xi = self.skew
        below = p < 1 / (1 + xi * xi)
        tail = np.where(below, p, (1 - p) / (xi * xi)) * ((1 + xi * xi) / 2)
        x = self.base.quantile(tail, self.shape)
        return (np.where(below, x / xi, -x * xi) - location) / scale

    @property
    def is_heaviest(self) -> bool:
        """Return whether the shape is on its floor, which allows no heavier tails."""
        floor = _FEWEST_DF if isinstance(self.base, Student) else _LOWEST_POWER
        return 0 < self.shape < floor * (1 + 1e-9)

    @lazy
    def negative_share(self) -> float:
        """Return P(z < 0)."""
        xi = self.skew
        if xi == 1:
            return 0.5
        y = self._standardisation()[0]
        tail = float(self.base.cdf(y * xi if y < 0 else -y / xi, self.shape)) * 2 / (1 + xi * xi)
        return tail if y < 0 else 1 - xi * xi * tail

    def half_moments(self, power: float) -> tuple[float, float]:
        """Return E[z^power; z > 0] and E[|z|^power; z < 0], by the trapezoid rule in log |z|."""
        density = np.exp(self.logpdf(_BOTH_SIDES)).reshape(2, -1)
        above, below = density @ np.exp((power + 1) * _LOG_NODES) * _LOG_STEP
        return float(above), float(below)


_LOG_STEP = 0.1
_LOG_NODES = np.arange(-110, 121) * _LOG_STEP
_BOTH_SIDES = np.concatenate([np.exp(_LOG_NODES), -np.exp(_LOG_NODES)])


@dataclass(frozen=True)
class InnovationFamily:
    """A family of innovation distributions, in the optimiser's coordinates.

    Each free coordinate has a range (lower, start, upper). The t's coordinate is 1 / df, in which
    the likelihood stays curved near normality.
    """

    base: Symmetric
    shape_range: tuple[float, float, float] | None
    skewed: bool

    @property
    def names(self) -> tuple[str, ...]:
        """Return the names of the family's parameters, among 'shape' and 'skew'."""
        return ("shape",) * (self.shape_range is not None) + ("skew",) * self.skewed

    @property
    def ranges(self) -> list[tuple[float, float, float]]:
        """Return (lower, start, upper) for each free coordinate."""
        return ([self.shape_range] if self.shape_range else []) + [(0.2, 1.0, 5.0)] * self.skewed

    def at(self, free: Sequence[float]) -> Innovation:
        """Return the distribution at these free coordinates."""
        shape = 0.0
        if self.shape_range:
            shape = 1 / free[0] if isinstance(self.base, Student) else free[0]
        return Innovation(self.base, shape, free[-1] if self.skewed else 1.0)

    def moved(self, at: Innovation, step: float) -> list[Innovation]:
        """Return, for each free coordinate, the distribution that is `step` further along it."""
        found = [Innovation(at.base, at.shape, at.skew + step)] * self.skewed
        if self.shape_range:
            shape = 1 / (1 / at.shape + step) if isinstance(self.base, Student) else at.shape + step
            found.insert(0, Innovation(at.base, shape, at.skew))
        return found

    def free_gradient(self, at: Innovation, by_shape: float, by_skew: float) -> list[float]:
        """Turn derivatives in shape and skew into ones in the free coordinates."""
        if isinstance(self.base, Student):
            by_shape *= -(at.shape**2)
        return [by_shape] * (self.shape_range is not None) + [by_skew] * self.skewed


_BASES: dict[str, tuple[Symmetric, tuple[float, float, float] | None]] = {
    "normal": (Normal(), None),
    "t": (Student(), (1 / 100, 1 / 7, 1 / _FEWEST_DF)),
    "ged": (GeneralisedError(), (_LOWEST_POWER, 1.4, 8.0)),
}
FAMILIES = {
    prefix + name: InnovationFamily(base, shape_range, bool(prefix))
    for name, (base, shape_range) in _BASES.items()
    for prefix in ("", "skew_")
}
