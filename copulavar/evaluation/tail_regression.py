"""Joint linear regression of a quantile and the mean below it (Dimitriadis and Bayer 2019).

Everything here is in returns, so the tail is the lower one. The quantile is a line in one
regressor; the tail mean is linear in the columns of a (days, k) matrix that starts with ones.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError
from scipy.special import ndtr, ndtri

from copulavar.numerics.arrays import Floats

_MOST_STEPS = 200
# A fitted line passes through two days exactly, up to this rounding in standardised data.
_ON_THE_LINE = 1e-9
# The loss weights a day by its tail mean to this power, which differentiating brings down.
# esreg 0.6.2 brings down -1.
_WEIGHT_POWER = -2


@dataclass(frozen=True)
class TailFit:
    """A fitted joint regression of a quantile and the tail mean.

    `quantile` is (days,); `coefficients` (k,) and `covariance` (k, k) are the tail mean's.
    """

    quantile: Floats
    coefficients: Floats
    covariance: Floats


def fit_tail(y: Floats, x: Floats, design: Floats, rate: float) -> TailFit:
    """Minimise the FZ0 loss of `y`, which should have a spread near one.

    The loss needs a negative tail mean, so `y` is moved below zero first, as in R's esreg.
    Raises LinAlgError where the data do not determine the fit or its covariance.
    """
    top = y.max()
    y = y - top
    quantile = quantile_line(y, x, rate, np.ones(len(y)))
    # Given the tail mean, the loss is a weighted quantile loss; given the quantile, it is smooth.
    for _ in range(_MOST_STEPS):
        coefficients = _tail_mean(quantile - np.maximum(quantile - y, 0) / rate, design)
        previous = quantile
        quantile = quantile_line(y, x, rate, -1 / (design @ coefficients), previous)
        if np.abs(quantile - previous).max() < _ON_THE_LINE:
            break
    covariance = _covariance(y, x, design, quantile, design @ coefficients, rate)
    coefficients[0] += top
    return TailFit(quantile + top, coefficients, covariance)


def quantile_line(
    y: Floats, x: Floats, rate: float, weights: Floats, start: Floats | None = None
) -> Floats:
    """Return the fitted values of the weighted quantile regression on a constant and `x`.

    The best line passes through two points. It is turned about one of them to the best slope,
    a weighted quantile of the slopes to all others, and then about the point that it meets.
    """
    fitted = np.full(len(y), np.quantile(y, rate)) if start is None else start
    pivots, best = [int(np.argmin(np.abs(y - fitted)))], np.inf
    while pivots:
        pivot = pivots.pop()
        others = np.flatnonzero(np.abs(x - x[pivot]) > _ON_THE_LINE)
        if not len(others):
            raise LinAlgError("constant regressor")
        run = x[others] - x[pivot]
        slopes, mass = (y[others] - y[pivot]) / run, weights[others] * np.abs(run)
        order = np.argsort(slopes)
        turn = np.searchsorted(np.cumsum(mass[order]), mass @ np.where(run > 0, rate, 1 - rate))
        line = y[pivot] + slopes[order[turn]] * (x - x[pivot])
        loss = weights @ ((rate - (y < line)) * (y - line))
        if loss < best * (1 - 1e-13):
            fitted, best = line, loss
            # With rounded data the line may meet several points, and each must be tried.
            met = others[np.abs(y - line)[others] < _ON_THE_LINE]
            pivots = met[np.unique(x[met], return_index=True)[1]].tolist() if loss > 1e-9 else []
    return fitted


def _tail_mean(target: Floats, design: Floats) -> Floats:
    """Minimise the sum of target / e + log(-e), by least squares weighted with 1 / e²."""
    if target.mean() >= 0:
        raise LinAlgError("no tail")
    coefficients = np.append(target.mean(), np.zeros(design.shape[1] - 1))
    for _ in range(_MOST_STEPS):
        mean = design @ coefficients
        weighted = design.T / mean**2
        step = np.linalg.solve(weighted @ design, weighted @ (target - mean))
        coefficients = coefficients + step / max(1, 2 * np.abs(design @ step / mean).max())
        if np.abs(step).max() < 1e-8:
            return coefficients
    raise LinAlgError("no convergence")


def _covariance(
    y: Floats, x: Floats, design: Floats, quantile: Floats, mean: Floats, rate: float
) -> Floats:
    """Return the tail mean's covariance by Bayer and Dimitriadis's (2022) sandwich.

    It allows the quantile line to be wrong.
    """
    line = np.column_stack([np.ones(len(x)), x])
    centre, scale = _location_and_scale(y, line)
    cuts = (quantile - centre) / scale
    below = np.searchsorted(np.sort((y - centre) / scale), cuts + _ON_THE_LINE)
    surplus = below / len(y) / rate - 1
    odds, gap = (1 - rate) / rate, quantile - mean
    spread = _variance_below(y - centre, scale, quantile - centre)

    def blocks(first: Floats, both: Floats, second: Floats) -> Floats:
        cross = (line.T * both) @ design
        return np.block([[(line.T * first) @ line, cross], [cross.T, (design.T * second) @ design]])

    curvature = blocks(
        -_density(y, x, quantile, rate) / (rate * mean),
        surplus / mean**2,
        (1 + _WEIGHT_POWER * surplus * quantile / mean) / mean**2,
    )
    scores = blocks(
        (odds + (1 - 2 * rate) * surplus / rate) / mean**2,
        -(odds * (gap + quantile * surplus) - surplus * gap) / mean**3,
        (spread / rate + odds * gap**2 - 2 * gap * quantile * surplus) / mean**4,
    )
    inverse = np.linalg.inv(curvature)
    covariance = (inverse @ scores @ inverse)[2:, 2:]
    if not np.linalg.eigvalsh(covariance).min() > _ON_THE_LINE**2:
        raise LinAlgError("covariance not positive")
    return covariance


def _density(y: Floats, x: Floats, quantile: Floats, rate: float) -> Floats:
    """Estimate the density at each day's quantile.

    It comes from two quantile lines, a Hall-Sheather bandwidth to either side.
    """
    z, ones = ndtri(rate), np.ones(len(y))
    shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi * (2 * z**2 + 1))
    width = min((ndtri(0.975) ** 2 * shape / len(y)) ** (1 / 3), 0.99 * min(rate, 1 - rate))
    low, high = (quantile_line(y, x, p, ones, quantile) for p in (rate - width, rate + width))
    return 2 * width / np.where(high - low > _ON_THE_LINE, high - low, np.inf)


def _location_and_scale(y: Floats, line: Floats) -> tuple[Floats, Floats]:
    """Fit each day's mean and standard deviation, both linear, by Gaussian scoring."""
    scale = np.full(len(y), y.std())
    for _ in range(_MOST_STEPS):
        weighted = line.T / scale**2
        projection = np.linalg.solve(weighted @ line, weighted)
        centre = line @ (projection @ y)
        step = line @ (projection @ ((y - centre) ** 2 / scale - scale)) / 2
        change = np.abs(step / scale).max()
        scale = scale + step / max(1, 2 * change)
        if change < 1e-6:
            return centre, scale
        if scale.min() < 1e-6 * scale.max():
            break
    raise LinAlgError("no convergence")


def _variance_below(residual: Floats, scale: Floats, limit: Floats) -> Floats:
    """Return each day's variance of a residual below its limit, by a Gaussian kernel density."""
    z, cuts = residual / scale, limit / scale
    width = min(z.std(), np.ptp(np.quantile(z, [0.25, 0.75])) / 1.349 or 1) * len(z) ** -0.2
    knots = np.linspace(max(cuts.min(), z.min()), max(cuts.max(), z.min()), 16)
    distance = (knots[:, None] - z[z < knots[-1] + 6 * width]) / width
    mass, height = ndtr(distance), np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    total = mass.sum(axis=1)
    first = (distance * mass + height).sum(axis=1) / total
    second = ((distance**2 + 1) * mass + distance * height).sum(axis=1) / total
    return (scale * width) ** 2 * np.interp(cuts, knots, second - first**2)
