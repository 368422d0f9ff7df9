"""Minimum-CVaR weights (Rockafellar and Uryasev, 2000)."""

from dataclasses import dataclass

import numpy as np

from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.simplex import shadow_prices

_ROUNDING = 1e-12


@dataclass(frozen=True)
class MinCvar:
    """The problem of finding the weights with the least CVaR at `level`.

    Weights sum to one, each within `bounds`; `target_return` is the least daily mean.
    """

    level: float = 0.95
    bounds: tuple[float, float] = (0.0, 1.0)
    target_return: float | None = None

    def solve(self, returns: Floats, probabilities: Floats) -> tuple[Floats, bool]:
        """Return the weights for scenarios (n, assets), and whether the target could be met.

        A target out of reach is dropped. The programme's dual is solved, which has a row per
        asset rather than per scenario. Its prices are the weights.
        """
        unit = float(np.abs(returns).mean()) or 1.0
        if not np.isfinite(unit):
            raise FitError("the scenarios are not all finite")
        (n, d), (low, high) = returns.shape, self.bounds
        if not low * d - _ROUNDING <= 1 <= high * d + _ROUNDING:
            raise FitError(f"{d} weights within the bounds cannot sum to one")
        means = probabilities @ returns / unit
        corner, corner_mean = self._highest_mean(means)
        target = None if self.target_return is None else self.target_return / unit
        reachable = target is None or target <= corner_mean
        # A column for each lower and upper bound, the sum of one, the target, and each scenario.
        columns = np.zeros((d + 1, 2 * d + 2 + n))
        columns[:d, : 2 * d + 1] = np.column_stack([np.eye(d), -np.eye(d), np.ones(d)])
        columns[:d, -n:], columns[d, -n:] = returns.T / unit, 1.0
        gains = np.concatenate([[low] * d, [-high] * d, [1.0], np.zeros(1 + n)])
        if target is not None and reachable:
            columns[:d, 2 * d + 1], gains[2 * d + 1] = means, target
        caps = np.append(np.full(2 * d + 2, np.inf), probabilities / (1 - self.level))
        basis = np.array([2 * d, *corner, len(caps) - 1])
        prices = shadow_prices(columns, np.eye(d + 1)[d], gains, caps, basis, free=1)
        return np.clip(prices[:d], low, high) + 0.0, reachable

    def _highest_mean(self, means: Floats) -> tuple[Ints, float]:
        """Find the feasible portfolio with the highest mean.

        Returns the columns of the bounds that hold all its weights but one, and that mean.
        """
        (low, high), d = self.bounds, len(means)
        order = np.argsort(-means, kind="stable")
        spare = 1 - low * d - (high - low) * np.arange(d)
        between = max(int((spare > 0).sum()) - 1, 0)
        mean = float(means[order] @ (low + np.clip(spare, 0, high - low)))
        return np.append(d + order[:between], order[between + 1 :]), mean
