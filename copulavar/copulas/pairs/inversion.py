"""The equations behind the inverse h-functions that have no closed form.

Each is convex and increasing in an unknown d >= 0, and is solved by Halley's method from an upper
bound on its root. Points are solved in chunks, by short loops, which vectorises.
"""

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import expm1, log1p, scalar_expm1, scalar_log1p
from copulavar.numerics.jit import inline, kernel, nothing, out_vector, real, vector

_CHUNK = 64
_MAX_STEPS = 60
# Convergence is cubic: after a step this small, the error is under a quarter of its cube.
_LAST_STEP = 1e-3


@inline
def _halley(d: float, newton: float, bend: float, bound: float) -> float:
    """Return the next iterate of Halley's method, which is at most `bound`.

    The move is at most twice Newton's step, and at most halfway from that step's end to zero.
    """
    damping = 1.0 - 0.5 * newton * bend
    moved = d - newton / (damping if damping > 0.5 else 0.5)
    moved = moved if moved > 0.5 * (d - newton) else 0.5 * (d - newton)
    return moved if moved < bound else bound


@inline
def _is_large(step: float, d: float) -> bool:
    return (abs(step) > _LAST_STEP) | (abs(step) > 10 * _LAST_STEP * d)


@kernel(nothing(vector, vector, real, real, vector, out_vector))
def _logistic(c: Floats, q: Floats, k: float, m: float, bounds: Floats, roots: Floats) -> None:
    grown, logs = np.empty(_CHUNK), np.empty(_CHUNK)
    for start in range(0, len(c), _CHUNK):
        cs, qs, tops, ds = c[start:], q[start:], bounds[start:], roots[start : start + _CHUNK]
        for _ in range(_MAX_STEPS):
            moving = 0
            for i in range(len(ds)):
                grown[i] = qs[i] * scalar_expm1(ds[i])
            for i in range(len(ds)):
                logs[i] = scalar_log1p(grown[i])
            for i in range(len(ds)):
                d, total = ds[i], 1 + grown[i]
                excess, pull = k * logs[i] + m * d - cs[i], k * (qs[i] + grown[i])
                per = 1 / (pull + m * total)
                bend = pull * per * (1 - qs[i]) / total
                ds[i] = _halley(d, excess * (total * per), bend, tops[i])
                moving += _is_large(ds[i] - d, d) | (abs((ds[i] - d) * bend) > _LAST_STEP)
            if not moving:
                break


@kernel(nothing(vector, vector, real, vector, out_vector))
def _exponential(c: Floats, y: Floats, m: float, bounds: Floats, roots: Floats) -> None:
    grown = np.empty(_CHUNK)
    for start in range(0, len(c), _CHUNK):
        cs, ys, tops, ds = c[start:], y[start:], bounds[start:], roots[start : start + _CHUNK]
        for _ in range(_MAX_STEPS):
            moving = 0
            for i in range(len(ds)):
                grown[i] = ys[i] * scalar_expm1(ds[i])
            for i in range(len(ds)):
                d, pull = ds[i], ys[i] + grown[i]
                per = 1 / (pull + m)
                ds[i] = _halley(d, (grown[i] + m * d - cs[i]) * per, pull * per, tops[i])
                moving += _is_large(ds[i] - d, d)
            if not moving:
                break


def _flat(c: Floats, other: Floats) -> tuple[Floats, Floats, tuple[int, ...]]:
    if c.shape != other.shape:
        c, other = (np.array(x) for x in np.broadcast_arrays(c, other))
    return c.ravel(), other.ravel(), c.shape


def solve_logistic(c: Floats, q: Floats, k: float, m: float) -> Floats:
    """Solve k log(1 + q expm1(d)) + m d = c, where k q > 0, q <= 1 and m >= 0."""
    c, q, shape = _flat(c, q)
    with np.errstate(over="ignore", divide="ignore"):
        bounds = np.minimum(c / (k * q + m), log1p(expm1(c * (1 / k)) / q))
    _logistic(c, q, k, m, bounds, roots := bounds.copy())
    return roots.reshape(shape)


def solve_exponential(c: Floats, y: Floats, m: float) -> Floats:
    """Solve y expm1(d) + m d = c, where y > 0 and m >= 0."""
    c, y, shape = _flat(c, y)
    bounds = np.minimum(c / (y + m), log1p(c / y))
    _exponential(c, y, m, bounds, roots := bounds.copy())
    return roots.reshape(shape)
