"""VaR and ES of a return distribution, as positive losses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.numerics.arrays import Floats, Ints
from copulavar.risk.quantile_grid import PROBABILITIES

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)
# Integrating in the fourth root of the probability tames the quantile function's pole at zero.
_TAIL_POINTS = ((_NODES + 1) / 2) ** 4
_TAIL_WEIGHTS = 2 * ((_NODES + 1) / 2) ** 3 * _NODE_WEIGHTS


@dataclass(frozen=True)
class Risk:
    """The risk of one return distribution.

    `var` and `es` go by level, `quantiles` are on the stored grid, and `sigma` is the standard
    deviation.
    """

    var: Floats
    es: Floats
    quantiles: Floats
    sigma: float

    @classmethod
    def unknown(cls, levels: int) -> "Risk":
        """Return a risk whose every figure is NaN, for a model that does not give it."""
        var, es = np.full((2, levels), np.nan)
        return cls(var, es, np.full(len(PROBABILITIES), np.nan), np.nan)

    def times(self, size: float) -> "Risk":
        """Return the risk of a positive multiple of the same book."""
        return Risk(size * self.var, size * self.es, size * self.quantiles, size * self.sigma)

    def plus(self, gain: float) -> "Risk":
        """Return the risk with a sure return added."""
        return Risk(self.var - gain, self.es - gain, self.quantiles + gain, self.sigma)


@dataclass(frozen=True)
class Outcomes:
    """Scenario returns (n,) with their probabilities, which sum to one."""

    returns: Floats
    probabilities: Floats

    @cached_property
    def order(self) -> Ints:
        """Return the scenarios' numbers, worst first."""
        return np.argsort(self.returns)

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats, Floats]:
        mass = self.probabilities[self.order]
        return self.returns[self.order], mass, np.cumsum(mass)

    @property
    def mean(self) -> float:
        """Return the expected return."""
        return float(self.returns @ self.probabilities)

    def quantile(self, p: Floats) -> Floats:
        """Return the quantiles at `p`, interpolated between the scenarios' midpoints."""
        values, mass, cumulative = self._sorted
        return np.interp(p, cumulative - mass / 2, values)

    def tail_weights(self, level: float) -> Floats:
        """Return the share of the tail held by each of the worst scenarios, in `order`."""
        _, mass, cumulative = self._sorted
        last = min(int(cumulative.searchsorted(1 - level)), len(mass) - 1)
        weights = mass[: last + 1].copy()
        weights[last] -= cumulative[last] - (1 - level)
        return weights / (1 - level)

    def shortfall(self, level: float) -> float:
        """Return the expected shortfall, as a positive loss."""
        weights = self.tail_weights(level)
        return -float(weights @ self._sorted[0][: len(weights)])

    def risk(self, levels: Sequence[float]) -> Risk:
        """Return VaR and ES at each level, with the stored quantiles."""
        points = self.quantile(np.concatenate([1 - np.array(levels), PROBABILITIES]))
        var = 0.0 - points[: len(levels)]
        es = np.maximum([self.shortfall(level) for level in levels], var)
        sigma = float(np.sqrt((self.returns - self.mean) ** 2 @ self.probabilities))
        return Risk(var, es, points[len(levels) :], sigma)


def joined(batches: Sequence[Outcomes]) -> Outcomes:
    """Pool independent batches of scenarios into one distribution."""
    if len(batches) == 1:
        return batches[0]
    returns = np.concatenate([each.returns for each in batches])
    return Outcomes(
        returns, np.concatenate([each.probabilities for each in batches]) / len(batches)
    )


def sample_risk(returns: Floats, levels: Sequence[float]) -> Risk:
    """Return the risk of equally likely returns, by Hyndman and Fan's seventh quantile."""
    ordered, n = np.sort(returns), len(returns)
    outcomes = Outcomes(ordered, np.full(n, 1 / n))
    wanted = np.concatenate([1 - np.array(levels), PROBABILITIES])
    points = np.interp(wanted * (n - 1), np.arange(n), ordered)
    es = np.array([outcomes.shortfall(level) for level in levels])
    return Risk(0.0 - points[: len(levels)], es + 0.0, points[len(levels) :], float(ordered.std()))


def exact_risk(quantile: Callable[[Floats], Floats], sigma: float, levels: Sequence[float]) -> Risk:
    """Return the risk of a distribution from its quantile function, integrated for ES."""
    tails, count = 1 - np.array(levels), len(levels)
    inside = np.maximum(np.outer(tails, _TAIL_POINTS), 1e-16).ravel()
    points = quantile(np.concatenate([tails, inside, PROBABILITIES]))
    es = 0.0 - points[count : count + len(inside)].reshape(count, -1) @ _TAIL_WEIGHTS
    return Risk(0.0 - points[:count], es, points[count + len(inside) :], sigma)
