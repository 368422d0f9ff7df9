"""A forecast distribution as it is stored: its return quantiles at fixed probabilities.

Between grid points the quantile function is linear in the normal score of the probability, which
is exact for a normal distribution. Beyond the ends it continues with the slope of the outer part.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from copulavar.numerics.arrays import Floats

_IN_TEN_THOUSAND = np.array(
    [1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90, 100, 125, 150, 175, 200, 225, 250]
    + [300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1250]
    + list(range(1500, 9001, 500))
    + [9250, 9500, 9750, 9900, 9950, 9975, 9990, 9999]
)
PROBABILITIES: Floats = _IN_TEN_THOUSAND / 10_000
COLUMNS: list[str] = [f"q{p:.4f}" for p in PROBABILITIES]

_SCORE_LIMIT = 5.0
SCORES = np.concatenate([[-_SCORE_LIMIT], ndtri(PROBABILITIES), [_SCORE_LIMIT]])


def extended(grid: Floats) -> Floats:
    """Add a point at each end, at the score limit."""
    inner = SCORES[1:-1]
    low = (grid[:, 3] - grid[:, 0]) / (inner[3] - inner[0])
    high = (grid[:, -1] - grid[:, -2]) / (inner[-1] - inner[-2])
    first = grid[:, 0] + low * (SCORES[0] - inner[0])
    last = grid[:, -1] + high * (SCORES[-1] - inner[-1])
    return np.column_stack([first, grid, last])


def quantile(grid: Floats, probability: Floats) -> Floats:
    """Interpolate each day's quantiles at `probability` (days, draws) in `grid` (days, points)."""
    points = extended(grid)
    position = np.interp(ndtri(probability), SCORES, np.arange(len(SCORES)))
    left = np.minimum(position.astype(np.int64), len(SCORES) - 2)
    low = np.take_along_axis(points, left, axis=1)
    high = np.take_along_axis(points, left + 1, axis=1)
    return low + (position - left) * (high - low)


def cdf(grid: Floats, value: Floats) -> Floats:
    """Return each day's probability of a return below `value` (days,), strictly inside (0, 1).

    A value on a point mass gets the middle of the jump; NaN in the value or the grid gives NaN.
    """
    result = np.empty(len(grid))
    for day, (points, x) in enumerate(zip(extended(grid), value, strict=True)):
        tied = SCORES[points == x]
        scores = tied[[0, -1]] if len(tied) else np.interp([x], points, SCORES)
        result[day] = ndtr(scores).mean()
    return np.where(np.isnan(grid).any(axis=1), np.nan, result)
