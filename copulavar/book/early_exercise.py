"""The premium of an American put over the European one, for many scenarios at once.

One trinomial lattice gives the premium at every moneyness. It is solved at a few nodes of
volatility, rate and yield, and each scenario interpolates between those around it. The nodes do not
depend on the scenarios, so neither does any one scenario's price on the others.
"""

import math

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import inline, kernel, matrix, out_matrix, vector

_STEPS = 200
# The chance that a step moves. At 2/3 the lattice's error does not oscillate with the boundary.
_MOVING = 2 / 3
# Points on each side of the forward, which cover five standard deviations.
_HALF = 58
_POINTS = 2 * _HALF + 1
_POINTS_A_DEVIATION = math.sqrt(_STEPS * _MOVING)
# The lattice is refined once for each such drift to expiry, in deviations, up to this fineness.
_DRIFT_A_REFINEMENT, _FINEST = 0.6, 4
# Between nodes: in the log of volatility times the root of time, and in a rate.
_LOG_STEP, _RATE_STEP = 0.125, 0.005
_LEAST_DEVIATION, _MOST_DEVIATION, _MOST_RATE_CHANGE = 1e-5, 5.0, 1.0
# Solved nodes are kept in this many slots along each axis, and wrap around.
_SLOTS = 32, 16, 16
_ROUNDING = 1e-9


@inline
def _solve(deviation: float, rate: float, dividends: float, work: Floats, out: Floats) -> None:
    """Put a put's premium at each point, per unit of strike, in `out`.

    `rate` and `dividends` are totals to expiry. The points are in the log of the forward, which
    has no drift. The European put on the same lattice is subtracted, and its error with it.
    """
    # The more the spot drifts away from the boundary, the thinner the layer in which exercise pays.
    fineness = min(int((rate - dividends) / deviation / _DRIFT_A_REFINEMENT), _FINEST - 1)
    fineness = max(fineness, 0) + 1
    steps, half = _STEPS * fineness**2, _HALF * fineness
    points, step = 2 * half + 1, deviation / _POINTS_A_DEVIATION / fineness
    discount = math.exp(-rate / steps)
    up = discount * _MOVING / (1 + math.exp(step))
    down, stay = discount * _MOVING - up, discount * (1 - _MOVING)
    forwards = work[4]
    for i in range(points):
        forwards[i] = math.exp((i - half) * step)
        work[0, i] = work[2, i] = max(1 - forwards[i], 0.0)
    # The payoff's mean over the cell at the strike, which its kink would otherwise understate.
    work[0, half] = work[2, half] = step / 8
    to_spot, growth = 1.0, math.exp((dividends - rate) / steps)
    for number in range(1, steps + 1):
        old, new = (number + 1) % 2, number % 2
        american, european = work[old], work[2 + old]
        next_american, next_european = work[new], work[2 + new]
        to_spot *= growth
        for i in range(points - 2):
            held = down * american[i] + stay * american[i + 1] + up * american[i + 2]
            exercised = 1 - forwards[i + 1] * to_spot
            next_american[i + 1] = held if held > exercised else exercised
        for i in range(points - 2):
            held = down * european[i] + stay * european[i + 1] + up * european[i + 2]
            next_european[i + 1] = held
        for i in (0, points - 1):
            next_european[i] = discount * european[i]
            next_american[i] = max(discount * american[i], 1 - forwards[i] * to_spot)
    for i in range(_POINTS):
        out[i] = work[steps % 2, i * fineness] - work[2 + steps % 2, i * fineness]


@inline
def _between(place: float) -> tuple[int, float]:
    """Return the node below a place, and the weight of the one above."""
    node = math.floor(place + _ROUNDING)
    return node, place - node if place - node > _ROUNDING else 0.0


@inline
def _rate_node(change: float) -> tuple[int, float]:
    return _between(min(max(change, -_MOST_RATE_CHANGE), _MOST_RATE_CHANGE) / _RATE_STEP)


@inline
def _looked_up(table: Floats, place: float) -> float:
    """Interpolate by Catmull and Rom's cubic, which keeps delta continuous."""
    if not 1 <= place < _POINTS - 2:
        return 0.0
    point = int(place)
    t, (a, b, c, d) = (
        place - point,
        (table[point - 1], table[point], table[point + 1], table[point + 2]),
    )
    return b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2


@kernel(out_matrix(matrix, matrix, matrix, matrix, vector, vector, vector))
def put_premiums(
    log_moneyness: Floats,
    deviations: Floats,
    rates: Floats,
    yields: Floats,
    years: Floats,
    base_rates: Floats,
    base_yields: Floats,
) -> Floats:
    """Return the early-exercise premiums (k, n) of puts with a strike of 1.

    `log_moneyness` is of the spot over the strike, and `deviations` are volatility times the root
    of the `years` (k,) left. The nodes of the rate and the yield pass through their bases (k,).
    Beyond five deviations the premium is zero, and the caller's floor at the payoff takes over.
    """
    out, work = np.zeros(log_moneyness.shape), np.empty((5, _FINEST * (_POINTS - 1) + 1))
    count = _SLOTS[0] * _SLOTS[1] * _SLOTS[2]
    tables, drifts, keys = np.empty((count, _POINTS)), np.empty(count), np.full(count, -1, np.int64)
    for row in range(len(years)):
        for i in range(deviations.shape[1]):
            deviation, rate, dividend = deviations[row, i], rates[row, i], yields[row, i]
            # Exercise gains the strike's interest and loses the yield, so it may never pay.
            may_pay = (rate > 0 or dividend < rate) and math.isfinite(rate + dividend)
            if not (may_pay and deviation > _LEAST_DEVIATION):
                continue
            # The boundary lies near the strike in terms of the spot, so nodes are compared there.
            place = log_moneyness[row, i] / deviation * _POINTS_A_DEVIATION + _HALF
            v, v_share = _between(math.log(min(deviation, _MOST_DEVIATION)) / _LOG_STEP)
            r, r_share = _rate_node(rate - base_rates[row])
            q, q_share = _rate_node(dividend - base_yields[row])
            total = 0.0
            for dq in range(2 if q_share else 1):
                for dr in range(2 if r_share else 1):
                    for dv in range(2):
                        a, b, c = v + dv, r + dr, q + dq
                        slot = (a % _SLOTS[0] * _SLOTS[1] + b % _SLOTS[1]) * _SLOTS[2]
                        slot += c % _SLOTS[2]
                        key = ((row * 1024 + a + 512) * 1024 + b + 512) * 1024 + c + 512
                        if keys[slot] != key:
                            keys[slot], own = key, math.exp(a * _LOG_STEP)
                            interest = (base_rates[row] + b * _RATE_STEP) * years[row]
                            income = (base_yields[row] + c * _RATE_STEP) * years[row]
                            drifts[slot] = (interest - income) / own * _POINTS_A_DEVIATION
                            _solve(own, interest, income, work, tables[slot])
                        weight = v_share if dv else 1 - v_share
                        weight *= r_share if dr else 1 - r_share
                        weight *= q_share if dq else 1 - q_share
                        total += weight * _looked_up(tables[slot], place + drifts[slot])
            out[row, i] = max(total, 0.0)
    return out
