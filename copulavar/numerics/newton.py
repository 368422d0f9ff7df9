"""Maximisation inside a box by Newton steps, with curvature that can be carried between fits.

Moving a window by one day barely changes a likelihood's shape, so yesterday's curvature, kept up
by BFGS updates, reaches today's optimum in one to three evaluations.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np

from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats
from copulavar.numerics.box_step import bfgs_update, box_step

Objective = Callable[[Floats], tuple[float, Floats]]
"""Gives the value and its gradient. A value that is not finite marks a point to avoid."""

_SMALL_MOVE, _CAP = 0.03, 0.5


@dataclass(frozen=True)
class Optimum:
    """Where a search ended, the objective's value there, and whether it converged.

    `curvature` approximates minus the Hessian and is positive definite.
    """

    x: Floats
    value: float
    curvature: Floats
    converged: bool


def measure_curvature(
    objective: Objective, x: Floats, gradient: Floats, upper: Floats, step: float = 1e-5
) -> Floats:
    """Return minus the Hessian by differences of the gradient, made positive definite."""
    rows = np.empty((len(x), len(x)))
    for i in range(len(x)):
        size = step * max(abs(x[i]), 0.02)
        moved = x.copy()
        moved[i] += size if x[i] + size <= upper[i] else -size
        rows[i] = (gradient - objective(moved)[1]) / (moved[i] - x[i])
    rows = (rows + rows.T) / 2
    rows[~np.isfinite(rows)] = 0.0
    # Scaling first keeps a stiff parameter from setting the floor for all the others.
    scale = np.sqrt(np.maximum(np.abs(rows.diagonal()), 1e-6))
    outer = scale[:, None] * scale
    values, vectors = np.linalg.eigh(rows / outer)
    return (vectors * np.maximum(np.abs(values), 1e-7)) @ vectors.T * outer


def maximize(
    objective: Objective,
    start: Floats,
    lower: Floats,
    upper: Floats,
    curvature: Floats | None = None,
    *,
    tolerance: float = 1e-6,
    unchecked: float = 0.0,
    max_steps: int = 300,
    curvature_step: float = 1e-5,
    known: Sequence[Optimum] = (),
) -> Optimum:
    """Maximise `objective` within the bounds by quasi-Newton steps from `start`.

    The search ends when the next step is predicted to gain less than `tolerance`. Without
    `curvature` it is measured at the start, and again to confirm the end. With it, a small step
    predicted to gain less than `unchecked` is taken as the last, without evaluating. A search that
    comes close to a `known` maximum, on its paraboloid, ends with that maximum. Raises FitError if
    the objective is not finite at the start.
    """
    x = np.minimum(np.maximum(start, lower), upper)
    value, gradient = objective(x)
    if not isfinite(value + sum(gradient.tolist())):
        raise FitError("the likelihood is not finite at the starting values")
    warm = curvature is not None
    if curvature is None:
        curvature = measure_curvature(objective, x, gradient, upper, curvature_step)
    measured_at = -np.inf if warm else value
    for count in range(1, max_steps + 1):
        target = np.empty(len(x))
        gain = box_step(curvature, gradient, x, lower, upper, target)
        trusted = warm and count <= 6
        if trusted and gain < unchecked and _is_small(x, target):
            return Optimum(target, value + gain, curvature, True)
        found = None if gain < tolerance else _search(objective, x, value, gradient, target)
        if found is not None:
            curvature = curvature.copy()
            bfgs_update(curvature, found[0] - x, gradient - found[2])
            stalled = found[1] - value < tolerance / 100
            x, value, gradient = found
            for peak in known:
                if _is_on_cap(peak, x, value, gradient):
                    return peak
            if not stalled and count % 25:
                continue
        elif trusted and gain < tolerance:
            return Optimum(x, value, curvature, True)
        # No progress even with fresh curvature: the optimum, perhaps on a kink.
        if value - measured_at < 10 * tolerance:
            return Optimum(x, value, curvature, True)
        curvature = measure_curvature(objective, x, gradient, upper, curvature_step)
        measured_at = value
    return Optimum(x, value, curvature, value - measured_at < 1e-3 and gain < 1e-2)


def _is_on_cap(peak: Optimum, x: Floats, value: float, gradient: Floats) -> bool:
    """Return whether the height and the slope here are those of the peak's own paraboloid."""
    if not 0 < (drop := peak.value - value) < _CAP:
        return False
    way = peak.x - x
    predicted, sloped = float(way @ peak.curvature @ way) / 2, float(gradient @ way) / 2
    return abs(predicted - drop) < 0.2 * drop and abs(sloped - drop) < 0.2 * drop


def _is_small(x: Floats, target: Floats) -> bool:
    return all(
        abs(b - a) < _SMALL_MOVE * max(abs(a), 0.3)
        for a, b in zip(x.tolist(), target.tolist(), strict=True)
    )


def _search(
    objective: Objective, x: Floats, value: float, gradient: Floats, target: Floats
) -> tuple[Floats, float, Floats] | None:
    """Back off from `target` until the value rises."""
    direction = target - x
    slope = float(gradient @ direction)
    length, trial = 1.0, target
    for _ in range(20):
        new_value, new_gradient = objective(trial)
        if not isfinite(new_value + sum(new_gradient.tolist())):
            length *= 0.2
        elif new_value > value + 1e-4 * length * slope:
            return trial, new_value, new_gradient
        else:
            shortfall = max(value + length * slope - new_value, 1e-300)
            length *= min(max(0.5 * length * slope / shortfall, 0.1), 0.5)
        trial = x + length * direction
    return None


def with_gradient(function: Callable[[Floats], float], upper: Floats, step: float) -> Objective:
    """Return an objective whose gradient is by one-sided differences that stay below `upper`."""

    def objective(x: Floats) -> tuple[float, Floats]:
        value = function(x)
        gradient = np.empty(len(x))
        for i in range(len(x)):
            size = step * max(abs(x[i]), 0.1)
            moved = x.copy()
            moved[i] += size if x[i] + size <= upper[i] else -size
            gradient[i] = (function(moved) - value) / float(moved[i] - x[i])
        return value, gradient

    return objective
