"""A filter's volatility, corrected by exogenous variables: high-low ranges and implied volatility.

Each gives forecasts of the variance, and they are mixed with the filter's own. Their units do not
matter, and one that says nothing gets no weight.
"""

import numpy as np

from copulavar.margins.garch import GarchFit
from copulavar.margins.recursions import moving_average
from copulavar.margins.variance_mix import Prior, mixing_weights
from copulavar.numerics.arrays import Floats

FEWEST_DAYS = 60
_RANGE_HALF_LIVES, _PREMIUM_HALF_LIFE = (1.5, 8.0), 40.0
# In the filter's standard deviations: the largest return and range that count in full.
_LARGEST_RETURN, _LARGEST_RANGE = 5.0, 8.0
_MOST_CHANGE, _SLOWEST_FADE = 2.0, 0.98
_PRIOR_DEVIATION, _LEAST_OWN = 0.4, 0.05


def is_enough(figures: Floats) -> bool:
    """Return whether an exogenous series, NaN where absent, has enough positive days to be used."""
    return int(np.count_nonzero(figures > 0)) >= FEWEST_DAYS


def exogenous_scales(
    garch: GarchFit, ranges: Floats, implied: Floats
) -> tuple[Floats, float] | None:
    """Return the volatility multiplier of each session and the next, and its daily persistence.

    `ranges` are in the returns' unit, and `implied` is as each session closed. Returns None if
    neither has enough days.
    """
    e, variance = garch.filtered.residuals, garch.filtered.sigma**2
    squares = np.minimum(e * e, _LARGEST_RETURN**2 * variance[:-1])
    others = _from_ranges(ranges / garch.scale, e, squares, variance) if is_enough(ranges) else []
    others += _from_implied(implied, squares, variance) if is_enough(implied) else []
    if not others:
        return None
    features, own = np.column_stack([variance, *others]), np.eye(1 + len(others))[0]
    prior = Prior(own, np.eye(len(own)) / _PRIOR_DEVIATION**2, _LEAST_OWN * own)
    scales = np.sqrt(features @ mixing_weights(features[:-1], e, prior) / variance)
    # The filter's level stays, as its innovation distribution was fitted with it.
    sizes = np.sqrt(squares / variance[:-1])
    scales = np.clip(
        scales * (sizes / scales[:-1]).sum() / sizes.sum(), 1 / _MOST_CHANGE, _MOST_CHANGE
    )
    logs = np.log(scales)
    fade = float(logs[1:] @ logs[:-1]) / (float(logs @ logs) + 1e-300)
    return scales, min(max(fade, 0.0), _SLOWEST_FADE)


def _from_ranges(ranges: Floats, e: Floats, squares: Floats, variance: Floats) -> list[Floats]:
    """Return variance forecasts from moving averages of the squared high-low ranges.

    A range misses the opening gap, so the return is its floor, and stands in where there is none.
    """
    known, before = ranges > 0, variance[:-1]
    wide = np.maximum(np.minimum(ranges**2, _LARGEST_RANGE**2 * before), e * e)
    unit = (squares / before)[known].sum() / np.minimum(wide / before, _LARGEST_RANGE**2)[
        known
    ].sum()
    sizes = np.where(known, unit * wide, e * e)
    return [moving_average(sizes, half_life) for half_life in _RANGE_HALF_LIVES]


def _from_implied(implied: Floats, squares: Floats, variance: Floats) -> list[Floats]:
    """Return two variance forecasts from the implied volatility.

    One is less the window's usual premium, and one less the recent premium. On a day with no
    implied volatility, the filter stands in.
    """
    ratios = np.r_[np.nan, implied**2] / variance
    known = ratios > 0
    ratios = np.where(known, ratios / np.median(ratios[known]), 1.0)
    forecast = variance * np.clip(ratios, _MOST_CHANGE**-4, _MOST_CHANGE**4)
    seen, priced = (moving_average(each, _PREMIUM_HALF_LIFE) for each in (squares, forecast[:-1]))
    return [forecast, np.where(known, forecast * seen / priced, variance)]
