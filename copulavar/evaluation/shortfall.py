"""Tests of Expected Shortfall on the size of the losses beyond VaR.

Sources: McNeil and Frey (2000), Acerbi and Szekely (2014, 2017), Nolde and Ziegel (2017).
"""

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from copulavar.evaluation.null_losses import draw_losses, loss_source
from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import (
    Histories,
    Simulation,
    null_statistics,
    simulated_p_value,
)
from copulavar.evaluation.verdict import ES_TEST
from copulavar.numerics.arrays import Floats

NEEDS_ES = "needs ES forecasts"
_LARGEST_RATIO = 30.0

# In the order of `_statistics`. The first four reject when low, the others when high.
_LOW_IS_BAD = (
    "acerbi_szekely_z1",
    "acerbi_szekely_z2",
    "acerbi_szekely_absolute",
    "acerbi_szekely_relative",
)
_CHI_SQUARE = {"conditional_calibration": 2, "conditional_calibration_general": 1}
# The number of moments that each combines.
_ONE_SIDED = {
    "conditional_calibration_one_sided": 2,
    "conditional_calibration_general_one_sided": 4,
}


def unusable_es(track: Track) -> str:
    """Return why the ES tests cannot run, or an empty string if they can."""
    if track.es is None:
        return NEEDS_ES
    return "needs a positive ES" if (track.es <= 0).any() else ""


def es_distance(track: Track) -> Outcome:
    """Return the mean squared gap between loss and ES on breach days.

    This is Song, Liu and Sriboonchitta's D.
    """
    if track.es is None:
        return not_computed(NEEDS_ES)
    if not track.breaches:
        return not_computed("needs a breach")
    return Outcome(float(np.mean((track.realized + track.es)[track.hits] ** 2)), verdict="info")


def simulated_shortfall_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run the Acerbi-Szekely, McNeil-Frey and conditional calibration tests of ES.

    Their null draws each day's loss from that day's own forecast.
    """
    names = [*_LOW_IS_BAD, *_CHI_SQUARE, "mcneil_frey", *_ONE_SIDED]
    if reason := unusable_es(track):
        return dict.fromkeys(names, not_computed(reason))
    es = track.es
    assert es is not None
    observed = _statistics(track, es, Histories.observed(track.hits), -track.realized[track.hits])
    null = null_statistics(
        lambda h: _statistics(track, es, h, draw_losses(track, es, h)),
        track.n,
        track.rate,
        simulation,
    )
    note = loss_source(track)
    outcomes = {}
    for name, (value,), draws in zip(names, observed, null, strict=True):
        if np.isnan(value):
            reason = "needs breaches of different sizes" if track.breaches else "needs a breach"
            outcomes[name] = not_computed(reason)
        elif name == "mcneil_frey":
            how = f"scaled by {residual_scale(track, es)[1]}; {note}"
            outcomes[name] = Outcome(value, simulated_p_value(value, draws), ndtr(-value), how)
        elif name in _CHI_SQUARE:
            asymptotic = chdtrc(_CHI_SQUARE[name], value)
            outcomes[name] = Outcome(value, simulated_p_value(value, draws), asymptotic, note)
        elif name in _ONE_SIDED:
            moments = _ONE_SIDED[name]
            hommel = min(1, moments * (1 / np.arange(1, moments + 1)).sum() * ndtr(-value))
            outcomes[name] = Outcome(value, simulated_p_value(value, draws), hommel, note)
        else:
            # Scaled, because the absolute statistic carries the unit of the data.
            unit = es.mean() if name == "acerbi_szekely_absolute" else 1.0
            p_value = simulated_p_value(-value / unit, -draws / unit)
            outcomes[name] = Outcome(value, p_value, note=note)
    return outcomes


def z1_test(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run Acerbi and Szekely's first test alone, on the draws of `simulated_shortfall_tests`."""
    if reason := unusable_es(track):
        return {ES_TEST: not_computed(reason)}
    if not track.breaches:
        return {ES_TEST: not_computed("needs a breach")}
    es = track.es
    assert es is not None
    (value,) = _z1(es, Histories.observed(track.hits), -track.realized[track.hits])
    null = null_statistics(
        lambda h: _z1(es, h, draw_losses(track, es, h)), track.n, track.rate, simulation
    )
    return {ES_TEST: Outcome(value, simulated_p_value(-value, -null), note=loss_source(track))}


def _z1(es: Floats, histories: Histories, loss: Floats) -> Floats:
    """Return one less each history's mean ratio of loss to ES, over its breaches."""
    return 1 - _ratio(histories.total(loss / es[histories.day]), histories.total())


def residual_scale(track: Track, es: Floats) -> tuple[Floats, str]:
    """Return what scales the exceedance residuals, and its name: volatility, or else ES."""
    if track.sigma is not None and (track.sigma > 0).all():
        return track.sigma, "volatility"
    return es, "ES"


def t_ratio(count: Floats, total: Floats, squares: Floats) -> Floats:
    """Return the t ratio of each history's mean, from its count, sum and sum of squares."""
    spread = count * squares - total**2
    spread = np.where(spread > 1e-12 * count * squares, spread, 0)
    return _ratio(total * np.sqrt(np.maximum(count - 1, 0)), np.sqrt(spread))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def _statistics(track: Track, es: Floats, histories: Histories, loss: Floats) -> Floats:
    """Return the statistics (test, history), given the loss of each breach."""
    day, total, expected = histories.day, histories.total, track.n * track.rate
    gap, beyond, day_es = es - track.var, loss - track.var[day], es[day]
    shares = total(loss / day_es)
    scale = residual_scale(track, es)[0]
    excess = (loss - day_es) / scale[day]
    count, excess_sum, excess_squares = total(), total(excess), total(excess**2)
    return np.array(
        [
            _z1(es, histories, loss),
            1 - shares / expected,
            gap.mean() - total(beyond) / expected,
            (gap / es).mean() - total(beyond / day_es) / expected,
            _calibration(histories, gap, beyond, track.rate),
            _ratio(excess_sum**2, excess_squares),
            t_ratio(count, excess_sum, excess_squares),
            *_one_sided_calibration(track, histories, gap, beyond, scale),
        ]
    )


def _calibration(histories: Histories, gap: Floats, beyond: Floats, rate: float) -> Floats:
    """Return the Wald statistic that a = rate - breach and b = beyond / rate - gap average 0."""
    total, n, day_gap = histories.total, histories.n, gap[histories.day]
    count, depth = total(), beyond / rate
    a, b = n * rate - count, total(depth) - gap.sum()
    aa = n * rate**2 + (1 - 2 * rate) * count
    bb = (gap**2).sum() + total(depth * (depth - 2 * day_gap))
    ab = rate * b - total(depth - day_gap)
    determinant = aa * bb - ab**2
    usable = (count > 0) & (determinant > 1e-10 * aa * bb)
    return _ratio(a**2 * bb - 2 * a * b * ab + b**2 * aa, np.where(usable, determinant, 0))


def _one_sided_calibration(
    track: Track, histories: Histories, gap: Floats, beyond: Floats, scale: Floats
) -> list[Floats]:
    """Return the simple and the general one-sided calibration statistics.

    The alternative is a or b above zero: too few breaches, or a low ES. The general one adds a
    times |VaR| and b over the scale. Each is the normal score of the smallest ratio of a moment's
    p-value to its rank (Hommel).
    """
    total, day, rate = histories.total, histories.day, track.rate
    count, depth, size = total(), beyond / rate, np.abs(track.var)
    squares, day_size, day_scale = depth * (depth - 2 * gap[day]), size[day], scale[day]

    def a_ratio(weights: Floats, on_breaches: Floats, squared: Floats) -> Floats:
        variance = rate**2 * (weights @ weights) + (1 - 2 * rate) * squared
        return _ratio(rate * weights.sum() - on_breaches, np.sqrt(np.maximum(variance, 0)))

    def b_ratio(gaps: Floats, depths: Floats, squared: Floats) -> Floats:
        variance = gaps @ gaps + total(squared)
        return _ratio(total(depths) - gaps.sum(), np.sqrt(np.maximum(variance, 0)))

    ratios = [
        a_ratio(np.ones(track.n), count, count),
        b_ratio(gap, depth, squares),
        a_ratio(size, total(day_size), total(day_size**2)),
        b_ratio(gap / scale, depth / day_scale, squares / day_scale**2),
    ]
    # A moment that is zero on every day is no evidence, and the limit keeps the score finite.
    p_values = ndtr(-np.clip(np.nan_to_num(ratios, nan=-_LARGEST_RATIO), None, _LARGEST_RATIO))
    return [
        np.where(
            count > 0,
            -ndtri((np.sort(p_values[:k], axis=0).T / np.arange(1, k + 1)).min(axis=1)),
            np.nan,
        )
        for k in _ONE_SIDED.values()
    ]
