"""The linear algebra of one Newton step, compiled because the matrices are tiny."""

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import kernel, matrix, nothing, out_matrix, out_vector, real, vector


@kernel(nothing(out_matrix, out_vector))
def solve_in_place(system: Floats, right: Floats) -> None:
    """Solve a positive definite system by elimination, leaving the answer in `right`."""
    n = len(right)
    for i in range(n):
        if not system[i, i] > 1e-300:
            system[i, i] = 1e300
        for j in range(i + 1, n):
            factor = system[j, i] / system[i, i]
            for k in range(i + 1, n):
                system[j, k] -= factor * system[i, k]
            right[j] -= factor * right[i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            right[i] -= system[i, k] * right[k]
        right[i] /= system[i, i]


@kernel(real(matrix, vector, vector, vector, vector, out_vector))
def box_step(
    curvature: Floats, gradient: Floats, x: Floats, lower: Floats, upper: Floats, target: Floats
) -> float:
    """Put the quadratic model's maximum within the box in `target`; return its predicted gain.

    An active-set method: move until a bound is met, hold that variable, and release a held one
    whose slope points back inside.
    """
    n = len(x)
    held, slope, move, system = np.empty(n), np.empty(n), np.empty(n), np.empty((n, n))
    for i in range(n):
        target[i], slope[i] = x[i], gradient[i]
        held[i] = (x[i] <= lower[i] and slope[i] <= 0) or (x[i] >= upper[i] and slope[i] >= 0)
    for _ in range(4 * n + 4):
        for i in range(n):
            move[i] = 0.0 if held[i] else slope[i]
            for j in range(n):
                system[i, j] = 1.0 * (i == j) if held[i] or held[j] else curvature[i, j]
        solve_in_place(system, move)
        length, blocked = 1.0, -1
        for i in range(n):
            if move[i] != 0.0:
                room = ((upper[i] if move[i] > 0 else lower[i]) - target[i]) / move[i]
                if room < length:
                    length, blocked = room, i
        for i in range(n):
            target[i] = min(max(target[i] + length * move[i], lower[i]), upper[i])
            for j in range(n):
                slope[i] -= length * curvature[i, j] * move[j]
        if blocked >= 0:
            held[blocked] = 1.0
            target[blocked] = upper[blocked] if move[blocked] > 0 else lower[blocked]
            continue
        for i in range(n):
            if held[i] and (slope[i] > 0 if target[i] <= lower[i] else slope[i] < 0):
                blocked = i
        if blocked < 0:
            break
        held[blocked] = 0.0
    gain = 0.0
    for i in range(n):
        gain += 0.5 * (gradient[i] + slope[i]) * (target[i] - x[i])
    return gain


@kernel(nothing(out_matrix, vector, vector))
def bfgs_update(curvature: Floats, step: Floats, change: Floats) -> None:
    """Update `curvature` in place by BFGS, with Powell's damping to keep it positive definite.

    `change` is the gradient's fall over `step`.
    """
    n = len(step)
    expected = np.empty(n)
    expected_bend = seen_bend = 0.0
    for i in range(n):
        expected[i] = 0.0
        for j in range(n):
            expected[i] += curvature[i, j] * step[j]
        expected_bend += step[i] * expected[i]
        seen_bend += step[i] * change[i]
    if not expected_bend > 1e-300:
        return
    mix = 1.0
    if seen_bend < 0.2 * expected_bend:
        mix = 0.8 * expected_bend / (expected_bend - seen_bend)
    bend = mix * seen_bend + (1.0 - mix) * expected_bend
    for i in range(n):
        for j in range(n):
            seen_i = mix * change[i] + (1.0 - mix) * expected[i]
            seen_j = mix * change[j] + (1.0 - mix) * expected[j]
            curvature[i, j] += seen_i * seen_j / bend - expected[i] * expected[j] / expected_bend
