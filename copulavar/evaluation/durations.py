"""Tests on the waiting times between breaches.

Sources: Kupiec (1995), Haas (2001), Christoffersen and Pelletier (2004).
"""

from functools import lru_cache

import numpy as np
from scipy.special import chdtrc

from copulavar.evaluation.coverage import kupiec_lr
from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import (
    Histories,
    Simulation,
    just_below,
    null_statistics,
    simulated_p_value,
)
from copulavar.numerics.arrays import Floats, Ints

# Equal waits have no finite maximum-likelihood shape.
_LARGEST_SHAPE = 10.0


def time_until_first_failure(track: Track) -> Outcome:
    """Test the wait for the first breach by Kupiec's (1995) likelihood ratio.

    The p-value is exact, given that there is a breach in the sample.
    """
    if not track.breaches:
        return not_computed("needs a breach")
    waits = np.arange(1, track.n + 1)
    ratios = kupiec_lr(1, waits, track.rate)
    first = int(np.argmax(track.hits))
    chance = np.exp((waits - 1) * np.log1p(-track.rate))
    p_value = chance[ratios >= just_below(ratios[first])].sum() / chance.sum()
    note = f"first breach on day {first + 1}; exact p-value"
    return Outcome(ratios[first], p_value, chdtrc(1, ratios[first]), note)


def time_between_failures(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run Haas's (2001) tests of the waits between breaches, with simulated p-values.

    `tbf_independence` sums a likelihood ratio over all waits, and `tbf` adds Kupiec's ratio.
    """
    names = ("tbf_independence", "tbf")
    if not track.breaches:
        return dict.fromkeys(names, not_computed("needs a breach"))
    ratios, freedom = _haas(Histories.observed(track.hits), track.rate)[..., 0]
    null = _haas_null(track.n, track.rate, simulation)
    return {
        name: Outcome(
            ratios[i],
            simulated_p_value(_standardised(ratios, freedom)[i], null[i]),
            chdtrc(freedom[i], ratios[i]),
            "simulated p-value",
        )
        for i, name in enumerate(names)
    }


def weibull_duration(track: Track, simulation: Simulation) -> Outcome:
    """Test Weibull against memoryless waits (Christoffersen and Pelletier, 2004).

    The null scatters the observed number of breaches at random.
    """
    if track.breaches < 3 or track.breaches == track.n:
        return not_computed("needs at least 3 days with a breach and 1 without")
    ratio, shape = weibull_fit(np.flatnonzero(track.hits)[None], track.n)
    p_value = simulated_p_value(ratio[0], _weibull_null(track.n, track.breaches, simulation))
    note = f"Weibull shape {shape[0]:.2f}; simulated p-value"
    return Outcome(ratio[0], p_value, chdtrc(1, ratio[0]), note)


def weibull_fit(days: Ints, n: int) -> tuple[Floats, Floats]:
    """Fit a Weibull to each history's waits, and return the likelihood ratios and the shapes.

    `days` holds the breach days, (histories, breaches), out of `n`.

    The spells before the first and after the last breach are censored. With the scale profiled
    out, the log-likelihood is concave in the shape.
    """
    complete = np.diff(days, axis=1)
    count = complete.shape[1]
    opening = np.where(days[:, 0] > 0, days[:, 0] + 1, 0)
    spells = np.column_stack([complete, opening, n - 1 - days[:, -1]])
    exists = spells > 0
    logs = np.log(np.maximum(spells, 1))
    mean_log = logs[:, :count].mean(axis=1)

    def gain(shape: Floats, total: Floats) -> Floats:
        return count * (np.log(shape) - np.log(total) + (shape - 1) * mean_log)

    shape = np.ones(len(days))
    ratio = -2 * gain(shape, spells.sum(axis=1))
    active = np.arange(len(days))
    for _ in range(50):
        b, x = shape[active], logs[active]
        weights = np.exp(b[:, None] * x) * exists[active]
        total = weights.sum(axis=1)
        mean = np.einsum("ij,ij->i", weights, x) / total
        variance = np.einsum("ij,ij,ij->i", weights, x, x) / total - mean**2
        step = (1 / b + mean_log[active] - mean) / (1 / b**2 + variance)
        shape[active] = np.clip(b + step, b / 2, _LARGEST_SHAPE)
        # Newton's next step would be about the square of this one.
        active = active[np.abs(shape[active] - b) > 1e-4]
        if not len(active):
            break
    ratio += 2 * gain(shape, (np.exp(shape[:, None] * logs) * exists).sum(axis=1))
    return np.maximum(ratio, 0), shape


@lru_cache(maxsize=256)
def _weibull_null(n: int, breaches: int, simulation: Simulation) -> Floats:
    rng = simulation.generator(n, breaches)
    batches = (_scatter(size, n, breaches, rng) for size in simulation.batch_sizes(breaches))
    return np.concatenate([weibull_fit(days, n)[0] for days in batches])


def _scatter(size: int, n: int, breaches: int, rng: np.random.Generator) -> Ints:
    """Draw (size, breaches) distinct days in order, each such set being equally likely."""
    if breaches > n / 4:
        return np.sort([rng.choice(n, breaches, replace=False) for _ in range(size)], axis=1)
    # Redrawing repeated days favours no day over another. 32 bits sort faster.
    days = rng.integers(n, size=(size, breaches), dtype=np.int32)
    unsettled = np.arange(size)
    while len(unsettled):
        block = np.sort(days[unsettled], axis=1)
        repeated = block[:, 1:] == block[:, :-1]
        block[:, 1:][repeated] = rng.integers(n, size=repeated.sum())
        days[unsettled] = block
        unsettled = unsettled[repeated.any(axis=1)]
    return days.astype(np.int64)


def _haas(histories: Histories, rate: float) -> Floats:
    """Return Haas's statistics, as (ratio or degrees of freedom, which test, history)."""
    opens = np.diff(histories.history, prepend=-1) > 0
    waits = np.where(opens, histories.day + 1, np.diff(histories.day, prepend=0))
    by_wait = kupiec_lr(1, np.arange(1, histories.n + 1), rate)
    ratio = histories.total(by_wait[waits - 1])
    count = histories.total()
    result = np.array([[ratio, ratio + kupiec_lr(count, histories.n, rate)], [count, count + 1]])
    return np.where(count > 0, result, np.nan)


def _standardised(ratio: Floats, freedom: Floats) -> Floats:
    """Put likelihood ratios on one scale, as histories differ in degrees of freedom."""
    return (ratio - freedom) / (2 * freedom) ** 0.5


@lru_cache(maxsize=64)
def _haas_null(n: int, rate: float, simulation: Simulation) -> Floats:
    ratios, freedom = null_statistics(lambda h: _haas(h, rate), n, rate, simulation)
    return _standardised(ratios, freedom)
