"""Tests on the probability integral transforms, uniform and independent under a correct model.

Sources: Berkowitz (2001), Du and Escanciano (2017).
"""

from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, log_ndtr, ndtr, ndtri

from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import (
    Histories,
    Simulation,
    null_statistics,
    simulated_p_value,
)
from copulavar.numerics.arrays import Floats

LAGS = 5
_FEWEST_DAYS = 20
_NEEDS_PIT = f"needs a pit for at least {_FEWEST_DAYS} days"
# A transform of exactly 0 or 1 counts as a five-sigma day, not as an impossible one.
_SCORE_LIMIT = 5.0
_LARGEST_RHO = 0.9999


def berkowitz(track: Track) -> Outcome:
    """Test that the transforms' normal scores are independent standard normals.

    It is Berkowitz's (2001) likelihood ratio, with the exact likelihood of an AR(1).
    """
    if track.pit is None or track.n < _FEWEST_DAYS:
        return not_computed(_NEEDS_PIT)
    z = _normal_scores(track.pit)
    if np.ptp(z) == 0:
        return not_computed("the pit is constant")
    statistic = max(float(z @ z) - _least_deviance(z - z.mean()), 0.0)
    return Outcome(statistic, chdtrc(3, statistic), chdtrc(3, statistic))


def _least_deviance(z: Floats) -> float:
    """Return the least deviance of a Gaussian AR(1), searching rho on ever finer grids.

    The mean and the variance are at their best for each rho.
    """
    n, now, before = len(z), z[1:], z[:-1]
    low, high = -_LARGEST_RHO, _LARGEST_RHO
    for _ in range(4):
        rho = np.linspace(low, high, 101)
        first = 1 - rho**2
        yy = first * z[0] ** 2 + now @ now - 2 * rho * (now @ before) + rho**2 * (before @ before)
        xy = first * z[0] + (1 - rho) * (now.sum() - rho * before.sum())
        xx = first + (n - 1) * (1 - rho) ** 2
        deviance = n * (np.log((yy - xy**2 / xx) / n) + 1) - np.log(first)
        best = int(deviance.argmin())
        low, high = rho[max(best - 1, 0)], rho[min(best + 1, len(rho) - 1)]
    return float(deviance[best])


def tail_transform_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run Du and Escanciano's two tests and Berkowitz's tail test, with simulated p-values."""
    names = ("du_escanciano_unconditional", "du_escanciano_conditional", "berkowitz_tail")
    if track.pit is None or track.n < _FEWEST_DAYS:
        return dict.fromkeys(names, not_computed(_NEEDS_PIT))
    observed = Histories.observed(track.pit < track.rate, track.pit)
    mean, box, ratio = _statistics(observed, track.rate)[:, 0]
    null = _null(track.n, track.rate, simulation)
    note = "simulated p-value"
    outcomes = [
        Outcome(mean, simulated_p_value(abs(mean), np.abs(null[0])), 2 * ndtr(-abs(mean)), note),
        Outcome(box, simulated_p_value(box, null[1]), chdtrc(LAGS, box), note),
        Outcome(ratio, simulated_p_value(ratio, null[2]), chdtrc(2, ratio), note),
    ]
    if np.isnan(box):
        outcomes[1] = not_computed("needs a pit in the tail")
    if np.isnan(ratio):
        outcomes[2] = not_computed("every pit is in the tail")
    return dict(zip(names, outcomes, strict=True))


def _normal_scores(pit: Floats) -> Floats:
    return np.clip(ndtri(pit), -_SCORE_LIMIT, _SCORE_LIMIT)


@lru_cache(maxsize=64)
def _null(n: int, rate: float, simulation: Simulation) -> Floats:
    return null_statistics(lambda h: _statistics(h, rate), n, rate, simulation)


def _statistics(histories: Histories, rate: float) -> Floats:
    """Return the three tail statistics, of shape (test, history).

    A day's cumulative violation is (rate - pit) / rate in the tail, and otherwise 0.
    """
    violation = 1 - histories.pit / rate
    spread = np.sqrt(histories.n * rate * (1 / 3 - rate / 4))
    mean = (histories.total(violation) - histories.n * rate / 2) / spread
    return np.array(
        [mean, _box_pierce(histories, violation, rate / 2), _censored_ratio(histories, rate)]
    )


def _box_pierce(histories: Histories, violation: Floats, centre: float) -> Floats:
    """Return the Box-Pierce statistic of the violations, about their mean under the null."""
    n, day, total = histories.n, histories.day, histories.total
    earlier, later = histories.pairs(LAGS)
    cell = histories.history[later] * LAGS + day[later] - day[earlier] - 1
    products = np.bincount(cell, violation[earlier] * violation[later], histories.size * LAGS)
    squares = np.zeros(histories.size)
    for lag in range(1, LAGS + 1):
        both_ends = total(violation * (day >= lag)) + total(violation * (day < n - lag))
        squares += ((products[lag - 1 :: LAGS] - centre * both_ends) / (n - lag) + centre**2) ** 2
    variance = total(violation * (violation - 2 * centre)) / n + centre**2
    return n * squares / np.where(total() > 0, variance, np.nan) ** 2


def _censored_ratio(histories: Histories, rate: float) -> Floats:
    """Return the likelihood ratio of any normal against the standard, censored above the tail."""
    depth = _normal_scores(histories.pit) - ndtri(rate)
    count, n = histories.total(), histories.n
    ratio = np.where(count == 0, -2 * n * np.log1p(-rate), np.nan)
    mixed = (count > 0) & (count < n)
    sums = histories.total(depth)[mixed], histories.total(depth**2)[mixed]
    ratio[mixed] = _fit_censored(count[mixed], n, *sums, -ndtri(rate))
    return ratio


def _fit_censored(count: Floats, n: int, first: Floats, second: Floats, null_mean: float) -> Floats:
    """Fit a normal to data censored above 0, and return the likelihood ratio against the null.

    The uncensored data enter by their count, sum and sum of squares.

    With m = mean / sd and h = 1 / sd the likelihood is concave (Olsen 1978) and the best h has a
    closed form, so m is found by bisection on the slope.
    """

    def best_precision(m: Floats) -> Floats:
        return 2 * count / (np.sqrt((m * first) ** 2 + 4 * second * count) - m * first)

    def loglik(m: Floats | float, h: Floats | float) -> Floats:
        squares = h**2 * second - 2 * h * m * first + count * m**2
        return count * np.log(h) - squares / 2 + (n - count) * log_ndtr(m)

    low, high = np.full(len(count), -40.0), np.full(len(count), 10.0)
    for _ in range(30):
        m = (low + high) / 2
        mills = np.exp(-(m**2) / 2 - log_ndtr(m)) / np.sqrt(2 * np.pi)
        rising = best_precision(m) * first - count * m + (n - count) * mills > 0
        low, high = np.where(rising, m, low), np.where(rising, high, m)
    return np.maximum(2 * (loglik(m, best_precision(m)) - loglik(null_mean, 1.0)), 0)
