"""The generalised Pareto distribution of excesses, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import log1p_into
from copulavar.numerics.jit import inline, kernel, real, vector

# Below -0.5 the estimator is irregular; at 1 the mean, and with it ES, ceases to exist.
LOWEST_SHAPE = -0.5
HIGHEST_SHAPE = 0.95


@inline
def _profile_slope(y: Floats, ratio: float, scratch: Floats) -> float:
    """The slope of the log-likelihood in ratio = shape / scale, at the best shape for it."""
    ratio = ratio if abs(ratio) > 1e-6 else 1e-6
    logs = weighted = 0.0
    for i in range(len(y)):
        scratch[i] = ratio * y[i]
    log1p_into(scratch, scratch)
    for i in range(len(y)):
        logs += scratch[i]
        weighted += y[i] / (1.0 + ratio * y[i])
    shape = min(max(logs / len(y), LOWEST_SHAPE), HIGHEST_SHAPE)
    return 1.0 / ratio - (1.0 + 1.0 / shape) * weighted / len(y)


@kernel(real(vector, real))
def _best_ratio(y: Floats, largest: float) -> float:
    """Grimshaw's one-dimensional problem, for excesses of mean 1, by bracketed secant steps."""
    low, high, scratch = -1.0 / largest, math.inf, np.empty(len(y))
    ratio, previous, previous_slope = 0.1, 0.0, 0.0
    for count in range(200):
        slope = _profile_slope(y, ratio, scratch)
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
    return ratio if abs(ratio) > 1e-6 else 1e-6


@dataclass(frozen=True)
class Tail:
    """P(x > threshold + y) = share (1 + shape y / scale)^(-1 / shape)."""

    threshold: float
    share: float
    count: int
    shape: float
    scale: float

    @property
    def capped(self) -> bool:
        """Whether the data asked for a tail with no, or barely a, finite mean."""
        return self.shape >= HIGHEST_SHAPE

    def standard_errors(self) -> tuple[float, float]:
        """Of shape and scale, from the expected information (Smith, 1987)."""
        if not LOWEST_SHAPE < self.shape < HIGHEST_SHAPE:
            return math.nan, math.nan
        root = math.sqrt((1 + self.shape) / self.count)
        return root * math.sqrt(1 + self.shape), self.scale * root * math.sqrt(2)


def fit_tail(excesses: Floats, threshold: float, sample_size: int) -> Tail:
    """Fit positive `excesses` over `threshold`, out of `sample_size` observations."""
    count = len(excesses)
    mean = float(excesses.sum()) / count
    y = excesses / mean
    ratio = _best_ratio(y, float(y.max()))
    shape = min(max(float(np.log1p(ratio * y).sum()) / count, LOWEST_SHAPE), HIGHEST_SHAPE)
    return Tail(threshold, count / sample_size, count, shape, mean * shape / ratio)


def fit_upper_tail(ordered: Floats, threshold: float) -> Tail:
    """Fit the values of an ascending sample that lie above `threshold`."""
    first = int(ordered.searchsorted(threshold, side="right"))
    return fit_tail(ordered[first:] - threshold, threshold, len(ordered))
