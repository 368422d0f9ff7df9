"""Tests on the number of breaches and on breaches that follow each other.

Sources: Kupiec (1995), Christoffersen (1998). Everything is in log space.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, gammaln, ndtr, xlog1py, xlogy

from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import just_below
from copulavar.numerics.arrays import Bools, Floats

# Chi-square is trusted from this expected count on: of breaches, or of back-to-back breaches.
LARGE_COUNT = 10


def violation_ratio(track: Track) -> Outcome:
    """Return the number of breaches over the number expected."""
    expected = track.n * track.rate
    return Outcome(track.breaches / expected, note=f"{expected:.1f} expected", verdict="info")


def breach_sizes(track: Track) -> dict[str, Outcome]:
    """Return the mean and the largest loss beyond VaR on breach days, in the unit of the data."""
    if not track.breaches:
        return dict.fromkeys(("mean_excess", "largest_excess"), not_computed("needs a breach"))
    excess = -(track.realized + track.var)[track.hits]
    return {
        "mean_excess": Outcome(excess.mean(), verdict="info"),
        "largest_excess": Outcome(excess.max(), verdict="info"),
    }


def kupiec_lr(breaches: ArrayLike, n: ArrayLike, rate: float) -> Floats:
    """Return Kupiec's likelihood ratio of the observed breach rate against `rate`."""
    hits = np.asarray(breaches, dtype=float)
    misses = np.asarray(n) - hits
    return np.maximum(2 * (_best_loglik(hits, misses) - _loglik(hits, misses, rate)), 0)


def kupiec(track: Track) -> Outcome:
    """Test unconditional coverage by Kupiec's (1995) likelihood ratio.

    The p-value is exact where few breaches are expected, and otherwise chi-square with 1 degree of
    freedom.
    """
    statistic = float(kupiec_lr(track.breaches, track.n, track.rate))
    asymptotic = chdtrc(1, statistic)
    if not _few_expected(track):
        return Outcome(statistic, asymptotic, asymptotic)
    counts, chance = _count_distribution(track)
    extreme = kupiec_lr(counts, track.n, track.rate) >= just_below(statistic)
    return Outcome(statistic, min(chance[extreme].sum(), 1), asymptotic, "exact p-value")


def binomial(track: Track) -> Outcome:
    """Test the breach count by a two-sided z test, with an exact p-value if few are expected."""
    expected = track.n * track.rate
    z = (track.breaches - expected) / np.sqrt(expected * (1 - track.rate))
    asymptotic = 2 * ndtr(-abs(z))
    if not _few_expected(track):
        return Outcome(z, asymptotic, asymptotic)
    counts, chance = _count_distribution(track)
    extreme = np.abs(counts - expected) >= just_below(abs(track.breaches - expected))
    return Outcome(z, min(chance[extreme].sum(), 1), asymptotic, "exact p-value")


def transitions(hits: Bools) -> Floats:
    """Count the pairs n00, n01, n10, n11 of (yesterday, today), 1 being a breach."""
    return np.bincount(2 * hits[:-1] + hits[1:], minlength=4).astype(float)


def independence_lr(counts: Floats) -> Floats:
    """Return the likelihood ratio of a Markov chain against independence.

    `counts` is (4, ...), as `transitions` gives.
    """
    n00, n01, n10, n11 = counts
    chain = _best_loglik(n01, n00) + _best_loglik(n11, n10)
    return np.maximum(2 * (chain - _best_loglik(n01 + n11, n00 + n10)), 0)


def independence(track: Track) -> Outcome:
    """Test whether a breach changes the chance of one the next day (Christoffersen, 1998).

    It is judged given the number of breaches, so that a wrong rate is not mistaken for clustering.
    """
    if min(track.breaches, track.n - track.breaches) < 2:
        return not_computed("needs at least 2 days with a breach and 2 without")
    statistic = float(independence_lr(transitions(track.hits)))
    asymptotic = chdtrc(1, statistic)
    rate = track.breaches / track.n
    if track.n * min(rate, 1 - rate) ** 2 >= LARGE_COUNT:
        return Outcome(statistic, asymptotic, asymptotic)
    _, counts, log_ways = _transition_ways(track.n, np.array([float(track.breaches)]))
    chance = np.exp(log_ways - log_ways.max())
    p_value = chance[independence_lr(counts) >= just_below(statistic)].sum() / chance.sum()
    return Outcome(statistic, min(p_value, 1), asymptotic, "exact p-value")


def conditional_coverage(track: Track) -> Outcome:
    """Test the breach rate and independence together (Christoffersen, 1998).

    The statistic is the sum of the two likelihood ratios. The p-value is exact where few
    back-to-back breaches are expected, and otherwise chi-square with 2 degrees of freedom.
    """
    if track.n < 2:
        return not_computed("needs at least 2 days")
    n, rate = track.n, track.rate
    statistic = float(kupiec_lr(track.breaches, n, rate) + independence_lr(transitions(track.hits)))
    asymptotic = chdtrc(2, statistic)
    if n * min(rate, 1 - rate) ** 2 >= LARGE_COUNT:
        return Outcome(statistic, asymptotic, asymptotic)
    ratios, chance = _coverage_distribution(n, rate)
    extreme = ratios >= just_below(statistic)
    return Outcome(statistic, min(chance[extreme].sum(), 1), asymptotic, "exact p-value")


def _few_expected(track: Track) -> bool:
    return track.n * min(track.rate, track.level) < LARGE_COUNT


def _loglik(hits: Floats, misses: Floats, rate: Floats | float) -> Floats:
    return xlogy(hits, rate) + xlog1py(misses, -rate)


def _best_loglik(hits: Floats, misses: Floats) -> Floats:
    return _loglik(hits, misses, hits / np.maximum(hits + misses, 1))


def _log_choose(n: Floats | int, k: Floats) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _count_distribution(track: Track) -> tuple[Floats, Floats]:
    counts = np.arange(track.n + 1.0)
    log_chance = _log_choose(track.n, counts) + _loglik(counts, track.n - counts, track.rate)
    return counts, np.exp(log_chance)


@lru_cache(maxsize=16)
def _coverage_distribution(n: int, rate: float) -> tuple[Floats, Floats]:
    """Return the conditional coverage ratio's values and their chances, to far beyond 1e-15."""
    reach = 10 * np.sqrt(n * min(rate, 1 - rate)) + 20
    totals = np.arange(max(0, int(n * rate - reach)), min(n, int(n * rate + reach)) + 1.0)
    hits, counts, log_ways = _transition_ways(n, totals)
    chance = np.exp(log_ways + _loglik(hits, n - hits, rate))
    return kupiec_lr(hits, n, rate) + independence_lr(counts), chance


def _transition_ways(n: int, totals: Floats) -> tuple[Floats, Floats, Floats]:
    """Count the histories of `n` days that have each possible set of transitions.

    Returns breach counts (k,), transition counts (4, k) and the log number of such histories (k,).
    A history's transitions follow from its number of breaches, of repeats, and its first and last
    day. Histories with the same four are counted by cutting both kinds of day into runs. Those
    where the rarer kind of day repeats 100 times or more are left out.
    """
    if totals.mean() > n / 2:
        misses, counts, log_ways = _transition_ways(n, n - totals)
        return n - misses, counts[::-1], log_ways
    axes = np.meshgrid(totals, np.arange(min(n, 100.0)), [0.0, 1.0], [0.0, 1.0])
    hits, n11, first, last = (axis.ravel() for axis in axes)
    hit_runs = hits - n11
    miss_runs = hit_runs + 1 - first - last
    counts = np.array([n - hits - miss_runs, hit_runs - first, hit_runs - last, n11])
    log_ways = _log_cuts(hits, hit_runs) + _log_cuts(n - hits, miss_runs)
    possible = np.isfinite(log_ways) & (counts >= 0).all(axis=0)
    return hits[possible], counts[:, possible], log_ways[possible]


def _log_cuts(days: Floats, runs: Floats) -> Floats:
    """Return the log of the number of ways to cut `days` into `runs` non-empty runs."""
    result = np.where((days == 0) & (runs == 0), 0.0, -np.inf)
    some = (runs >= 1) & (runs <= days)
    result[some] = _log_choose(days[some] - 1, runs[some] - 1)
    return result
