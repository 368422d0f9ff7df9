"""When a column arrives, given the frailties known on its way down the tree, and whose it lands in.

A node's span is B = 1 / A(t) (see `density`). A wait w on its clock is a stretch x = m / B, where
m = w, or 1 − exp(−w) for whole-number frailties. In every family the parent's stretch is then
R ((1 + x)^α − 1), where R is the node's share of the parent's span. The hazard, Σ frailty × wait,
is concave in the last node's wait, so tangents and chords bracket Newton's steps. Stretches stay
near one however many decades t spans.
"""

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_exp, scalar_expm1, scalar_log, scalar_log1p
from copulavar.numerics.jit import integer, kernel, matrix, nothing, out_matrix, out_vector, vector

# Rows solved together: they stay in cache, and wait only for the slowest among them.
_BLOCK = 64
_TOLERANCE, _MOST_STEPS = 1e-6, 60
# Beyond these, a whole-number frailty's m / w and R no longer depend on the span.
_LEAST_SPAN, _MOST_LOG_SPAN = 1e-100, 60.0


@kernel(nothing(vector, integer, matrix, out_matrix, out_matrix, vector, out_vector, out_vector))
def arrive(
    alphas: Floats,
    discrete: int,
    log_rates: Floats,
    log_spans: Floats,
    log_parts: Floats,
    hazards: Floats,
    log_waits: Floats,
    landings: Floats,
) -> None:
    """Fill `log_waits` with the last level's log wait at which each row's hazard is reached.

    Matrices are (levels, rows). `log_spans`, and `log_parts`, each level's part of its parent's
    span, move on to that time. `landings` come as uniforms and leave as the level whose frailty the
    column landed in.
    """
    levels, n = log_rates.shape
    last = levels - 1
    shape = (levels, _BLOCK)
    rate, span, share, unit = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    growth, waits, slopes = np.empty(shape), np.empty(shape), np.empty(shape)
    guess, low, high = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    x, dx, total, slope = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    most = _MOST_LOG_SPAN if discrete else np.inf
    for start in range(0, n, _BLOCK):
        rows = slice(start, min(start + _BLOCK, n))
        target = hazards[rows]
        size = len(target)
        for k in range(levels):
            log_rate, log_span, log_part = (
                log_rates[k, rows],
                log_spans[k, rows],
                log_parts[k, rows],
            )
            for i in range(size):
                unit[k, i] = min(log_span[i], most)
                rate[k, i] = scalar_exp(log_rate[i] + unit[k, i])
                span[k, i] = max(scalar_exp(unit[k, i]), _LEAST_SPAN)
            for i in range(size if k else 0):
                part = log_part[i] - (log_span[i] - unit[k, i])
                share[k, i] = scalar_exp(part - unit[k - 1, i])
        for i in range(size):
            slope[i], dx[i] = rate[last, i], 1.0
        for k in range(last, 0, -1):
            for i in range(size):
                dx[i] *= alphas[k] * share[k, i]
                slope[i] += rate[k - 1, i] * dx[i]
        for i in range(size):
            guess[i] = low[i] = target[i] / slope[i]
            high[i] = min(target[i] / rate[last, i], 1e250)

        for step in range(_MOST_STEPS + 1):
            for i in range(size):
                x[i], dx[i], total[i], slope[i] = guess[i], 1.0, 0.0, 0.0
            for i in range(size if discrete else 0):
                m = -scalar_expm1(-guess[i] * span[last, i])
                x[i], dx[i] = m / span[last, i], 1 - m
            for k in range(last, -1, -1):
                if k == last:
                    for i in range(size):
                        waits[k, i], slopes[k, i] = guess[i], rate[k, i]
                elif discrete:
                    for i in range(size):
                        m = min(x[i] * span[k, i], 1 - 1e-16)
                        waits[k, i] = -scalar_log1p(-m) / span[k, i]
                        slopes[k, i] = rate[k, i] * dx[i] / (1 - m)
                else:
                    for i in range(size):
                        waits[k, i], slopes[k, i] = x[i], rate[k, i] * dx[i]
                for i in range(size):
                    total[i] += rate[k, i] * waits[k, i]
                    slope[i] += slopes[k, i]
                alpha = alphas[k]
                for i in range(size if k else 0):
                    growth[k, i] = scalar_log1p(x[i])
                for i in range(size if k else 0):
                    stretch = scalar_expm1(alpha * growth[k, i])
                    dx[i] *= alpha * share[k, i] * (1 + stretch) / (1 + x[i])
                    x[i] = share[k, i] * stretch
            unsettled = 0
            for i in range(size):
                unsettled += abs(total[i] - target[i]) > _TOLERANCE * target[i]
            if not unsettled or step == _MOST_STEPS:
                break
            for i in range(size):
                here, ratio = guess[i], target[i] / total[i]
                low[i] = max(low[i], here + (target[i] - total[i]) / slope[i])
                high[i] = min(high[i], here * ratio if ratio < 1 else np.inf)
                power = here * scalar_exp(scalar_log(ratio) * total[i] / (here * slope[i]))
                guess[i] = min(max(power, low[i]), high[i])

        log_wait, landing = log_waits[rows], landings[rows]
        for i in range(size):
            log_wait[i] = scalar_log(guess[i]) + unit[last, i]
            growth[0, i] = scalar_log1p(x[i])
            x[i], landing[i] = landing[i] * slope[i], 0.0
        for k in range(levels):
            log_span, log_part = log_spans[k, rows], log_parts[k, rows]
            for i in range(size):
                waits[k, i] = waits[k, i] * span[k, i] if discrete else 0.0
                log_span[i] += growth[k, i] + waits[k, i]
            for i in range(size if k else 0):
                log_part[i] += alphas[k] * growth[k, i] + waits[k - 1, i]
                x[i] -= slopes[k - 1, i]
                landing[i] += x[i] > 0
