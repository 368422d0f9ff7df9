"""Exponentially weighted variances, which need no estimation and so cannot be misled by one."""

from functools import lru_cache

import numpy as np

from copulavar.numerics.arrays import Floats

SLOW_DECAY, FAST_DECAY = 0.94, 0.8


@lru_cache(maxsize=256)
def _memory(decay: float, days: int) -> Floats:
    return decay ** np.arange(days, -1, -1, dtype=float)


def smoothed_variance(returns: Floats, decay: float) -> float:
    """Return RiskMetrics' variance forecast for the next day, started from the mean square."""
    memory, squares = _memory(decay, len(returns)), returns**2
    return float(memory[0] * squares.sum() / len(squares) + (1 - decay) * (memory[1:] @ squares))


def recent_volatilities(returns: Floats) -> tuple[float, float]:
    """Return the exponentially weighted volatility of about the last month, and the last week."""
    slow, fast = (smoothed_variance(returns, decay) ** 0.5 for decay in (SLOW_DECAY, FAST_DECAY))
    return slow, fast
