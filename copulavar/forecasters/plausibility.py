"""A second opinion on every forecast, from plain benchmarks of the same book."""

import numpy as np

from copulavar.forecasters.protocol import Day
from copulavar.margins.smoothing import recent_volatilities
from copulavar.numerics.arrays import Bools, Floats
from copulavar.risk.portfolio import asset_returns
from copulavar.risk.quantile_grid import PROBABILITIES

_NORMAL_VAR = 2.326
_TAIL = int(PROBABILITIES.searchsorted(0.01))
# Sound models on real prices are almost never this many times off.
_FACTOR = 4.0
# A perfect hedge's VaR may be this share of its legs' own.
_ROUNDING = 0.005


def plausible_var(
    day: Day, weights: Floats, aggregate: str, all_open: bool = True
) -> tuple[float, float]:
    """From a quarter of the lowest normal VaR, by recent volatility, to four times the highest.

    A market that is shut may take any part of the risk away, or a hedge.
    """

    def compute() -> tuple[float, float]:
        returns = asset_returns(day.window.returns, aggregate)
        past = returns @ weights
        recent, usual = recent_volatilities(past), float(np.sqrt(past @ past / len(past)))
        legs = float(np.sqrt(np.einsum("ij,ij->j", returns, returns) / len(past)) @ np.abs(weights))
        low, high = min(recent) / _FACTOR, max(*recent, usual) * _FACTOR
        low, high = (low, high) if all_open else (0.0, max(high, legs * _FACTOR))
        return _NORMAL_VAR * (low - _ROUNDING * legs), _NORMAL_VAR * (high + _ROUNDING * legs)

    return day.shared(("plausible", weights.tobytes(), aggregate, bool(all_open)), compute)


def is_implausible(quantiles: Floats, plausible: Floats, horizon: int) -> Bools:
    """By day, for stored `quantiles` (days, points) and ranges from `plausible_var` (days, 2)."""
    var = -quantiles[:, _TAIL] / np.sqrt(horizon)
    return (var < plausible[:, 0] - 1e-12) | (var > plausible[:, 1] + 1e-12)
