"""A distribution with GPD tails and a Gaussian-kernel interior (Carmona, 2004)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.errors import FitError
from copulavar.margins.gpd import Tail, fit_upper_tail
from copulavar.margins.thresholds import FEWEST_EXCESSES
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_expm1, scalar_log
from copulavar.numerics.jit import kernel, nothing, out_vector, real, vector

_CELLS = 256
_KERNEL_REACH = 5.5
_GUIDES = 512


@kernel(nothing(vector, real, real, real, out_vector))
def _smooth(sample: Floats, low: float, step: float, width: float, cells: Floats) -> None:
    """Add the kernel estimate's mass to each of the cells from `low`. `width` is in cells."""
    reach = int(math.ceil(_KERNEL_REACH * width))
    mass = np.empty(len(cells) + 2 * reach + 1)
    for node in range(len(mass)):
        mass[node] = 0.0
    for value in sample:
        position = (value - low) / step + reach
        if 0 <= position < len(mass) - 1:
            node = int(position)
            mass[node] += node + 1 - position
            mass[node + 1] += position - node
    per_width = 1 / (width * math.sqrt(2))
    below = math.erfc((reach + 1) * per_width)
    for offset in range(2 * reach + 2):
        above, shifted = math.erfc((reach - offset) * per_width), mass[offset:]
        for cell in range(len(cells)):
            cells[cell] += 0.5 * (above - below) * shifted[cell]
        below = above


@kernel(nothing(vector, vector, vector, out_vector))
def _cdf(knots: Floats, tails: Floats, z: Floats, out: Floats) -> None:
    low, high = tails[0], tails[3]
    for i in range(len(z)):
        if low <= z[i] <= high:
            position = (z[i] - low) / (high - low) * _CELLS
            cell = min(int(position), _CELLS - 1)
            out[i] = knots[cell] + (position - cell) * (knots[cell + 1] - knots[cell])
        else:
            at = 0 if z[i] < low else 3
            growth = max(tails[at + 1] * abs(z[i] - tails[at]) / tails[at + 2], -1.0)
            beyond = math.exp(-math.log1p(growth) / tails[at + 1])
            out[i] = 1.0 - (1.0 - knots[_CELLS]) * beyond if at else knots[0] * beyond


@kernel(nothing(vector, vector, vector, out_vector))
def _quantile(knots: Floats, tails: Floats, p: Floats, out: Floats) -> None:
    """Fill `out` with the quantiles at probabilities p.

    Every point is taken as interior, without branches; those in the tails are then redone.
    """
    # The first cell that can hold each of many equal slices of probability saves a search.
    guide, slopes = np.empty(_GUIDES + 2, np.uint32), np.empty(_CELLS)
    low, step = tails[0], (tails[3] - tails[0]) / _CELLS
    for g in range(_GUIDES + 2):
        guide[g] = 0
    for k in range(_CELLS):
        guide[int(knots[k] * _GUIDES) + 1] = k
        slopes[k] = step / (knots[k + 1] - knots[k])
    for g in range(_GUIDES + 1):
        guide[g + 1] = max(guide[g + 1], guide[g])
    first, last, one = knots[0], knots[_CELLS], np.uint32(1)
    outer, count = np.empty(len(p) + 1, np.uint32), np.uint32(0)
    for i in range(len(p)):
        inside = p[i] if p[i] > first else first
        out[i] = inside if inside < last else last
    for i in range(len(p)):
        inside = out[i]
        outer[count] = i
        count += np.uint32(inside != p[i])
        cell = guide[np.uint32(inside * _GUIDES)]
        cell += np.uint32(knots[cell + one] < inside)
        while knots[cell + one] < inside:
            cell += one
        out[i] = low + step * np.int32(cell) + (inside - knots[cell]) * slopes[cell]
    chances, logs = np.empty(count), np.empty(count)
    for j in range(len(logs)):
        chances[j] = p[outer[j]]
    for j in range(len(logs)):
        below = chances[j] < first
        beyond = (chances[j] if below else 1.0 - chances[j]) / (first if below else 1.0 - last)
        logs[j] = scalar_log(beyond)
    low_shape, high, high_shape = tails[1], tails[3], tails[4]
    low_size, high_size = -tails[2] / low_shape, tails[5] / high_shape
    for j in range(len(logs)):
        below = chances[j] < first
        growth = scalar_expm1(-(low_shape if below else high_shape) * logs[j])
        logs[j] = (low if below else high) + (low_size if below else high_size) * growth
    for j in range(len(logs)):
        out[outer[j]] = logs[j]


@dataclass(frozen=True)
class SemiParametric:
    """A distribution with two GPD tails and a kernel estimate between them.

    `lower` is the upper tail of minus the variable. `knots` is the distribution function on an even
    grid between the thresholds. It is linear between them, so `quantile` is its exact inverse.
    """

    lower: Tail
    upper: Tail
    knots: Floats

    @cached_property
    def _tails(self) -> Floats:
        low, high = self.lower, self.upper
        return np.array(
            [-low.threshold, low.shape, low.scale, high.threshold, high.shape, high.scale]
        )

    def cdf(self, z: Floats) -> Floats:
        """Return the distribution function at z, from a GPD beyond either threshold."""
        out = np.empty(len(z))
        _cdf(self.knots, self._tails, np.ascontiguousarray(z), out)
        return out

    def quantile(self, p: Floats) -> Floats:
        """Return the quantiles at probabilities p, from a GPD in either tail."""
        out = np.empty(len(p))
        _quantile(self.knots, self._tails, np.ascontiguousarray(p), out)
        return out


def bandwidth(ordered: Floats) -> float:
    """Return the kernel's bandwidth for an ascending sample, by Silverman's rule of thumb."""
    n = len(ordered)
    deviation = math.sqrt(max(float(ordered @ ordered) / n - (float(ordered.sum()) / n) ** 2, 0))
    quartile_spread = float(ordered[(3 * n) // 4] - ordered[n // 4]) / 1.34
    return 0.9 * min(deviation, quartile_spread) * n**-0.2


def fit_semiparametric(ordered: Floats, low: float, high: float) -> SemiParametric:
    """Fit an ascending sample with tails below `low` and above `high`."""
    fewest = FEWEST_EXCESSES
    if len(ordered) < 3 * fewest or not ordered[fewest - 1] < low < high < ordered[-fewest]:
        raise FitError(f"a tail has fewer than {fewest} residuals beyond its threshold")
    if not math.isfinite(ordered[0] + ordered[-1]):
        raise FitError("a residual is not finite")
    lower, upper = fit_upper_tail(-ordered[::-1], -low), fit_upper_tail(ordered, high)
    step = (high - low) / _CELLS
    width = min(max(bandwidth(ordered) / step, 1.0), _CELLS)
    # The floor keeps the function strictly increasing across a gap in the sample.
    _smooth(np.ascontiguousarray(ordered), low, step, width, cells := np.full(_CELLS, 1e-6))
    knots = np.zeros(_CELLS + 1)
    cells.cumsum(out=knots[1:])
    interior = 1 - lower.share - upper.share
    return SemiParametric(lower, upper, lower.share + knots * (interior / knots[-1]))
