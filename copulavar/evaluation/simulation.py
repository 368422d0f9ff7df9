"""Breach histories under a correct model, and p-values from them.

A test's statistic is written once, for a batch of histories; the observed one is a batch of one.
Only breaches are drawn, so the cost is that of the tail and not of the whole sample.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.risk.quantile_grid import SCORES

BATCH_BREACHES = 100_000
"""About how many simulated breaches are in memory at once."""
# Up to this many, the histories are kept for the next test and model: 16 MB a level at most.
_KEPT_BREACHES = 400_000


@dataclass(frozen=True)
class Simulation:
    """The number of histories behind a simulated p-value, and their seed."""

    count: int = 2000
    seed: int = 1

    def generator(self, *key: int) -> np.random.Generator:
        """Return a random stream fixed by the seed and `key`, not by what ran before.

        The key is the problem's size.
        """
        return np.random.default_rng([self.seed, *key])

    def batch_sizes(self, breaches_each: float) -> list[int]:
        """Split `count` histories into batches of about BATCH_BREACHES breaches."""
        size = max(1, int(BATCH_BREACHES / max(breaches_each, 1)))
        return [min(size, self.count - done) for done in range(0, self.count, size)]


@dataclass(frozen=True)
class Histories:
    """The breaches of `size` histories of `n` days each, ordered by history and then by day.

    `history`, `day` and `pit` have one entry per breach.
    """

    size: int
    n: int
    history: Ints
    day: Ints
    pit: Floats
    _memory: dict[object, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def observed(cls, hits: Bools, pit: Floats | None = None) -> "Histories":
        """Return the observed breaches as a batch of one history."""
        day = np.flatnonzero(hits)
        depth = np.full(len(day), np.nan) if pit is None else pit[day]
        return cls(1, len(hits), np.zeros_like(day), day, depth)

    def total(self, values: Floats | Bools | None = None) -> Floats:
        """Sum a value per breach within each history; by default, count its breaches."""
        counts, starts = self._runs
        if values is None:
            return counts.astype(float)
        totals = np.zeros(self.size)
        totals[counts > 0] = np.add.reduceat(values, starts, dtype=float)
        return totals

    def remembered(self, function: Callable[["Histories"], Floats]) -> Floats:
        """Return a function of the breaches alone, computed once for all models."""
        if function not in self._memory:
            self._memory[function] = function(self)
        return self._memory[function]

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        """Return each history's number of breaches, and where those that have any start."""
        edges = np.searchsorted(self.history, np.arange(self.size + 1))
        counts = np.diff(edges)
        return counts, edges[:-1][counts > 0]

    @cached_property
    def grid_position(self) -> tuple[Ints, Floats]:
        """Return where each breach's transform lies among the stored quantiles."""
        return grid_position(self.pit)

    def pairs(self, max_gap: int) -> tuple[Ints, Ints]:
        """Return indices (earlier, later) of one history's breaches within `max_gap` days."""
        clock = self.history * (self.n + max_gap) + self.day
        steps = range(1, max_gap + 1)
        earlier = [np.flatnonzero(clock[step:] - clock[:-step] <= max_gap) for step in steps]
        later = [found + step for found, step in zip(earlier, steps, strict=True)]
        return np.concatenate(earlier), np.concatenate(later)


def grid_position(pit: Floats) -> tuple[Ints, Floats]:
    """Return the stored quantile below each transform, and the share of the way to the next.

    The quantile is an index into the extended grid, and the share is in normal scores.
    """
    position = np.interp(ndtri(pit), SCORES, np.arange(len(SCORES)))
    left = np.minimum(position.astype(np.int64), len(SCORES) - 2)
    return left, position - left


def null_histories(n: int, rate: float, simulation: Simulation) -> Iterator[Histories]:
    """Yield batches of independent breaches at `rate`, each with a transform uniform below it."""
    rng = simulation.generator(n, round(rate * 1e9))
    for size in simulation.batch_sizes(n * rate):
        cells = _bernoulli_positions(size * n, rate, rng)
        history, day = np.divmod(cells, n)
        yield Histories(size, n, history, day, rate * (1 - rng.random(len(cells))))


def null_statistics(
    statistic: Callable[[Histories], Floats], n: int, rate: float, simulation: Simulation
) -> Floats:
    """Simulate a statistic under a correct model, with the histories on the last axis."""
    small = n * rate * simulation.count <= _KEPT_BREACHES
    batches: Iterable[Histories] = (_kept if small else null_histories)(n, rate, simulation)
    return np.concatenate([statistic(histories) for histories in batches], axis=-1)


@lru_cache(maxsize=8)
def _kept(n: int, rate: float, simulation: Simulation) -> tuple[Histories, ...]:
    return tuple(null_histories(n, rate, simulation))


def simulated_p_value(observed: float, null: Floats) -> float:
    """Return the share of draws at least as large, counting the observed one. Ties never reject."""
    null = null[~np.isnan(null)]
    return float((1 + np.sum(null >= just_below(observed))) / (1 + len(null)))


def just_below(statistic: float) -> float:
    """Return a threshold that keeps values equal to `statistic` up to rounding."""
    return statistic - 1e-9 * (1 + abs(statistic))


def _bernoulli_positions(cells: int, rate: float, rng: np.random.Generator) -> Ints:
    block = int(cells * rate + 4 * np.sqrt(cells * rate)) + 10
    positions = np.cumsum(rng.geometric(rate, block)) - 1
    while positions[-1] < cells:
        positions = np.append(positions, positions[-1] + np.cumsum(rng.geometric(rate, block)))
    return positions[positions < cells]
