"""The maximum of a log-likelihood in one bounded parameter, from a nearby start."""

from collections.abc import Callable
from dataclasses import dataclass
from math import copysign, isfinite, nan

from copulavar.errors import FitError

_GAIN_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Interval:
    """The range of a one-dimensional search, with its step sizes.

    `spacing` is that of the finite differences, and `stride` the longest move of one iteration.
    """

    lower: float
    upper: float
    spacing: float
    stride: float

    def clip(self, x: float) -> float:
        """Return the nearest point to x within the bounds."""
        return min(max(x, self.lower), self.upper)


def _derivatives(
    loglik: Callable[[float], float], x: float, value: float, interval: Interval
) -> tuple[float, float]:
    """Return the slope and curvature at x of the parabola through three points in the bounds."""
    h = interval.spacing
    middle = min(max(x, interval.lower + h), interval.upper - h)
    centre = value if middle == x else loglik(middle)
    left, right = loglik(middle - h), loglik(middle + h)
    curvature = (left - 2 * centre + right) / h**2
    return (right - left) / (2 * h) + curvature * (x - middle), curvature


def find_peak(loglik: Callable[[float], float], start: float, interval: Interval) -> float:
    """Return the local maximum near `start`, by Newton's method on finite differences.

    It stops once its parabola predicts a step's gain. Raises FitError if the likelihood is not
    finite or does not settle.
    """
    x = interval.clip(start)
    value = loglik(x)
    for _ in range(100):
        slope, curvature = _derivatives(loglik, x, value, interval)
        if not isfinite(value + slope + curvature):
            raise FitError("the copula's likelihood is not finite")
        is_newton = abs(slope) < -curvature * interval.stride
        step = -slope / curvature if is_newton else copysign(interval.stride, slope)
        while True:
            trial = interval.clip(x + step)
            predicted = slope * (trial - x) + 0.5 * curvature * (trial - x) ** 2
            if predicted < 1e-4 * _GAIN_TOLERANCE:
                return x
            gain = loglik(trial) - value
            if gain > 0:
                break
            step, is_newton = (trial - x) / 4, False
        x, value = trial, value + gain
        if is_newton and abs(gain - predicted) < _GAIN_TOLERANCE + 0.01 * gain and gain < 0.05:
            return x
    raise FitError("the copula's likelihood did not settle in 100 iterations")


def peak_error(loglik: Callable[[float], float], peak: float, interval: Interval) -> float:
    """Return the standard error at the maximum from the curvature, or NaN on a bound."""
    if not interval.lower + 1e-9 < peak < interval.upper - 1e-9:
        return nan
    curvature = _derivatives(loglik, peak, loglik(peak), interval)[1]
    return (-curvature) ** -0.5 if curvature < 0 else nan
