"""The generalised Pareto distribution of excesses, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import log1p_into
from copulavar.numerics.jit import kernel, out_vector, real, reals, vector

# Below -0.5 the estimator is irregular; at 1 the mean, and with it ES, ceases to exist.
LOWEST_SHAPE = -0.5
HIGHEST_SHAPE = 0.95


@kernel(real(real))
def _off_zero(ratio: float) -> float:
    return ratio if abs(ratio) > 1e-6 else 1e-6


@kernel(reals(2)(vector, real, out_vector, out_vector))
def _profile(y: Floats, ratio: float, scaled: Floats, logs: Floats) -> tuple[float, float]:
    """Return the best shape for ratio = shape / scale, and the log-likelihood's slope in ratio."""
    total = weighted = 0.0
    for i in range(len(y)):
        scaled[i] = ratio * y[i]
    log1p_into(scaled, logs)
    for i in range(len(y)):
        total += logs[i]
        weighted += y[i] / (1.0 + scaled[i])
    shape = min(max(total / len(y), LOWEST_SHAPE), HIGHEST_SHAPE)
    return shape, 1.0 / ratio - (1.0 + 1.0 / shape) * weighted / len(y)


@kernel(reals(2)(vector, real))
def _shape_and_scale(beyond: Floats, threshold: float) -> tuple[float, float]:
    """Estimate the shape and scale from ascending values beyond a threshold.

    It takes bracketed secant steps on Grimshaw's one-dimensional problem.
    """
    n, mean = len(beyond), 0.0
    y, scaled, logs = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        mean += (beyond[i] - threshold) / n
    for i in range(n):
        y[i] = (beyond[i] - threshold) / mean
    low, high = -1.0 / y[n - 1], math.inf
    ratio, previous, previous_slope = 0.1, 0.0, 0.0
    for count in range(200):
        slope = _profile(y, _off_zero(ratio), scaled, logs)[1]
        if slope > 0:
            low = ratio
        else:
            high = ratio
        step = slope * (ratio - previous) / (previous_slope - slope) if count else slope
        previous, previous_slope = ratio, slope
        ratio += step
        if not low < ratio < high:
            ratio = 0.5 * (low + high) if high < math.inf else 2.0 * abs(low) + 1.0
        if abs(ratio - previous) < 1e-10 * (1.0 + abs(ratio)):
            break
    ratio = _off_zero(ratio)
    shape = _profile(y, ratio, scaled, logs)[0]
    return shape, mean * shape / ratio


@dataclass(frozen=True)
class Tail:
    """A generalised Pareto (GPD) upper tail, fitted to the `count` values above `threshold`.

    P(x > threshold + y) = share (1 + shape y / scale)^(-1 / shape).
    """

    threshold: float
    share: float
    count: int
    shape: float
    scale: float

    @property
    def capped(self) -> bool:
        """Return whether the shape is at its cap, as the data's tail has barely a finite mean."""
        return self.shape >= HIGHEST_SHAPE

    def standard_errors(self) -> tuple[float, float]:
        """Return the standard errors of shape and scale; NaN if the shape is on a bound.

        They come from the expected information (Smith, 1987).
        """
        if not LOWEST_SHAPE < self.shape < HIGHEST_SHAPE:
            return math.nan, math.nan
        root = math.sqrt((1 + self.shape) / self.count)
        return root * math.sqrt(1 + self.shape), self.scale * root * math.sqrt(2)


def fit_upper_tail(ordered: Floats, threshold: float) -> Tail:
    """Fit a GPD to the values of an ascending sample that lie above `threshold`."""
    beyond = np.ascontiguousarray(ordered[ordered.searchsorted(threshold, side="right") :])
    if not (count := len(beyond)):
        raise FitError("no value lies beyond the threshold")
    return Tail(threshold, count / len(ordered), count, *_shape_and_scale(beyond, threshold))
