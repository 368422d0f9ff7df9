"""Hansen, Lunde and Nason's (2011) model confidence set, by the range statistic.

The draws and p-values are those of arch's `MCS`, which takes over a second to import.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from copulavar.numerics.arrays import Floats

BOOTSTRAPS = 1000
_BATCH = 25


def elimination_p_values(losses: Floats, seed: int) -> Floats:
    """Return each model's confidence-set p-value, by eliminating the worst model in turn.

    `losses` is (days, models), and the differences between its columns must all vary.
    """
    days, models = losses.shape
    means = losses.mean(axis=0)
    errors = np.vstack([counts @ losses for counts in _resamples(days, seed)]) / days - means
    null = errors[:, :, None] - errors[:, None, :]
    spreads = np.sqrt((null**2).mean(axis=0) + np.eye(models))
    excess, null = (means[:, None] - means) / spreads, null / spreads
    p_values, p_value, left = np.ones(models), 0.0, list(range(models))
    while len(left) > 1:
        worst = excess[np.ix_(left, left)].max(axis=1)
        ranges = null[:, left][:, :, left].max(axis=(1, 2))
        p_value = max(p_value, float((worst.max() < ranges).mean()))
        p_values[left.pop(int(worst.argmax()))] = p_value
    return p_values


@lru_cache(maxsize=2)
def _resamples(days: int, seed: int) -> list[Any]:
    """Return batches (resamples, days) of how often a stationary bootstrap draws each day."""
    rng, places, batches = np.random.default_rng(seed), np.arange(_BATCH * days), []
    firsts = places - places % days
    for _ in range(BOOTSTRAPS // _BATCH):
        draws = [(rng.integers(days, size=days), rng.random(days)) for _ in range(_BATCH)]
        starts, chances = map(np.concatenate, zip(*draws, strict=True))
        chances[::days] = 0.0
        begun = np.flatnonzero(chances <= 1 / int(np.sqrt(days)))
        drawn = places + np.repeat(starts[begun] - begun, np.diff(begun, append=len(places)))
        counts = np.bincount(firsts + drawn % days, minlength=len(places))
        batches.append(counts.astype(np.uint16).reshape(_BATCH, days))
    return batches
