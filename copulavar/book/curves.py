"""Zero curves over scenarios: continuous rates, linear between tenors and flat outside."""

import math

import numpy as np
from numba import types

from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.elementary import scalar_exp, scalar_log1p
from copulavar.numerics.jit import inline, kernel, matrix, nothing, out_matrix, real, vector

# A first coupon period shorter than this is rounding, as in 7/12 years paid monthly.
LEAST_PERIOD = 1e-9
_LARGEST_EXPONENT = 50.0
_PAR_TOLERANCE = 4e-15
_MOST_STEPS = 40
indices = types.Array(types.int64, 1, "C", readonly=True)


@inline
def _bracket(years: Floats, time: float) -> tuple[int, int, float]:
    """Return the tenors on either side of a time, and the upper one's interpolation weight."""
    upper = 0
    while upper < len(years) - 1 and years[upper] < time:
        upper += 1
    if upper == 0 or time >= years[upper]:
        return upper, upper, 1.0
    return upper - 1, upper, (time - years[upper - 1]) / (years[upper] - years[upper - 1])


@inline
def _bounded_exp(exponent: float) -> float:
    return scalar_exp(_LARGEST_EXPONENT if exponent > _LARGEST_EXPONENT else exponent)


@inline
def _discount(rate: float, time: float) -> float:
    return _bounded_exp(-rate * time)


@kernel(nothing(vector, matrix, matrix, vector, vector, vector, indices, indices, out_matrix))
def add_discounted(
    years: Floats,
    zeros: Floats,
    levels: Floats,
    times: Floats,
    spread_times: Floats,
    amounts: Floats,
    spread_rows: Ints,
    out_rows: Ints,
    out: Floats,
) -> None:
    """Add each cash flow's present value in every scenario to its row of `out`.

    A flow is discounted on `zeros` (tenors, n), and over its spread time at its row of `levels`.
    """
    for flow in range(len(times)):
        time, spread_time, amount = times[flow], spread_times[flow], amounts[flow]
        lower, upper, share = _bracket(years, time)
        low, high = zeros[lower], zeros[upper]
        spread, total = levels[spread_rows[flow]], out[out_rows[flow]]
        for i in range(len(total)):
            zero = low[i] + share * (high[i] - low[i])
            total[i] += amount * _bounded_exp(-zero * time - spread[i] * spread_time)


@inline
def _add_annuity(
    years: Floats, zeros: Floats, frequency: float, first: int, stop: int, sums: Floats
) -> None:
    """Add the annuity of the last tenor's bond to sums[0], and its derivative to sums[1].

    Coupons `first` to `stop` are counted back from maturity. The derivative is with respect to the
    last tenor's zero rate.
    """
    value, slope = sums[0], sums[1]
    for coupon in range(first, stop):
        time = years[-1] - coupon / frequency
        accrual = min(time, 1 / frequency)
        lower, upper, share = _bracket(years, time)
        low, high = zeros[lower], zeros[upper]
        for i in range(len(value)):
            worth = accrual * _discount(low[i] + share * (high[i] - low[i]), time)
            value[i] += worth
            slope[i] -= worth * share * time


@kernel(out_matrix(vector, matrix, real))
def bootstrap(years: Floats, par: Floats, frequency: float) -> Floats:
    """Bootstrap zero rates (tenors, n) from par yields of the same shape.

    At these rates each tenor's new bond, whose first coupon is short, is worth par. Where no rate
    does that, as when earlier coupons alone exceed par, the last flows are worthless.
    """
    zeros = np.empty(par.shape)
    sums, known = np.empty((2, par.shape[1])), np.empty(par.shape[1])
    for tenor in range(len(years)):
        maturity, zero = years[tenor], zeros[tenor]
        coupon = np.minimum(np.maximum(par[tenor], -0.9), 10.0)
        for i in range(len(zero)):
            zero[i] = frequency * scalar_log1p(coupon[i] / frequency)
        count = math.ceil(maturity * frequency - LEAST_PERIOD)
        # Only the coupons after the previous tenor depend on this one's rate.
        late = math.ceil((maturity - years[tenor - 1]) * frequency) if tenor else count
        late = min(late, count)
        sums[:] = 0.0
        _add_annuity(years[: tenor + 1], zeros, frequency, late, count, sums)
        known[:] = sums[0]
        for _ in range(_MOST_STEPS):
            sums[:] = 0.0
            _add_annuity(years[: tenor + 1], zeros, frequency, 0, late, sums)
            moved = False
            for i in range(len(zero)):
                principal = _discount(zero[i], maturity)
                excess = coupon[i] * (known[i] + sums[0, i]) + principal - 1.0
                # A solved scenario stays put, so that it does not depend on the others.
                if abs(excess) > _PAR_TOLERANCE:
                    fall = maturity * principal - coupon[i] * sums[1, i]
                    zero[i] += excess / max(fall, abs(excess) * maturity)
                    moved = True
            if not moved:
                break
    return zeros
