"""A variance that mixes several memories, and responds to trends as well as to single days.

It is linear in eight features: a constant, moving averages of squared residuals over three
half-lives, and for two more, (trend - s)² / 2 and (trend + s)² / 2. A trend is a moving average of
the residuals, scaled to a day's size, and s is the middle average's root. The weights are also the
free coordinates. A prior holds them near those usual in markets, as a window says little of eight.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from copulavar.margins.innovations import Innovation, InnovationFamily
from copulavar.margins.variance.protocol import Adjoint, Stepper
from copulavar.margins.variance_mix import Prior
from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import kernel, matrix, nothing, out_matrix, out_vector, real, vector

NAMES = ("omega", "fast", "middle", "slow", "fall_fast", "rise_fast", "fall_slow", "rise_slow")
_DECAYS = 0.5 ** (1 / np.array([3.0, 15.0, 80.0, 3.0, 15.0]))
_GAINS = np.r_[1 - _DECAYS[:3], np.sqrt(1 - _DECAYS[3:] ** 2)]
# A window says nothing of the filter far above its own volatilities, where the weights would let
# a path grow without limit. So beyond this multiple of the window's volatility, a path's follows
# the filter's square root. From a higher start, that threshold keeps this much of itself each day.
_USUAL_MULTIPLE, _THRESHOLD_DECAY = 1.5, 0.98


def _prior() -> Prior:
    """Return the prior of the eight weights.

    It takes no side on falls against rises, so a rate and its inverse get the same fit.
    """
    sums_and_gaps = np.eye(8)
    sums_and_gaps[4:, 4:] = [[1, 1, 0, 0], [0, 0, 1, 1], [1, -1, 0, 0], [0, 0, 1, -1]]
    covariance = np.diag(np.array([0.035, 0.07, 0.1, 0.065, 0.085, 0.085, 0.2, 0.2]) ** 2)
    covariance[6, 7] = covariance[7, 6] = 0.8 * covariance[6, 6]
    mean = np.array([0.09, 0.12, 0.25, 0.15, 0.085, 0.085, 0.105, 0.105])
    lower = np.r_[1e-8, np.zeros(7)]
    return Prior(mean, sums_and_gaps.T @ np.linalg.inv(covariance) @ sums_and_gaps, lower)


PRIOR = _prior()


def exponential_weights(days: int, decay: float) -> Floats:
    """Return each day's weight, oldest first, in an exponential average started from the mean."""
    return (1 - decay) * decay ** np.arange(days)[::-1] + decay**days / days


@lru_cache(64)
def prior_lag_weights(days: int) -> tuple[Floats, Floats]:
    """Return the filter with its prior weights, as weights on past days, oldest first.

    For residuals e, the next variance is weights @ e² + sum((trends @ e)²). The shapes are (days,)
    and (2, days). The prior weighs falls and rises alike, so their cross terms cancel.
    """
    omega, fast, middle, slow, short, _, long, _ = PRIOR.mean
    averages = np.array([exponential_weights(days, decay) for decay in _DECAYS[:3]])
    weights = omega / days + np.array([fast, middle + short + long, slow]) @ averages
    gains = np.sqrt([short, long]) * _GAINS[3:]
    return weights, gains[:, None] * _DECAYS[3:, None] ** np.arange(days)[::-1]


@kernel(nothing(vector, real, out_matrix, out_matrix))
def _filter(e: Floats, first: float, states: Floats, features: Floats) -> None:
    fast = middle = slow = first
    short = long = 0.0
    for t in range(len(e) + 1):
        size = math.sqrt(middle)
        states[t, 0], states[t, 1], states[t, 2] = size, short, long
        features[t, 0], features[t, 1], features[t, 2], features[t, 3] = 1.0, fast, middle, slow
        features[t, 4], features[t, 5] = (short - size) ** 2 / 2, (short + size) ** 2 / 2
        features[t, 6], features[t, 7] = (long - size) ** 2 / 2, (long + size) ** 2 / 2
        if t < len(e):
            fast = _DECAYS[0] * fast + _GAINS[0] * e[t] ** 2
            middle = _DECAYS[1] * middle + _GAINS[1] * e[t] ** 2
            slow = _DECAYS[2] * slow + _GAINS[2] * e[t] ** 2
            short = _DECAYS[3] * short + _GAINS[3] * e[t]
            long = _DECAYS[4] * long + _GAINS[4] * e[t]


@kernel(nothing(vector, vector, matrix, vector, out_vector))
def _adjoint(e: Floats, w: Floats, states: Floats, by_variance: Floats, by_e: Floats) -> None:
    fast = middle = slow = short = long = 0.0
    for t in range(len(e) - 1, -1, -1):
        by_square = _GAINS[0] * fast + _GAINS[1] * middle + _GAINS[2] * slow
        by_e[t] += 2 * e[t] * by_square + _GAINS[3] * short + _GAINS[4] * long
        by, size = by_variance[t], states[t, 0]
        falls = w[4] * (states[t, 1] - size), w[6] * (states[t, 2] - size)
        rises = w[5] * (states[t, 1] + size), w[7] * (states[t, 2] + size)
        by_size = rises[0] + rises[1] - falls[0] - falls[1]
        fast = _DECAYS[0] * fast + by * w[1]
        middle = _DECAYS[1] * middle + by * (w[2] + by_size / (2 * size))
        slow = _DECAYS[2] * slow + by * w[3]
        short = _DECAYS[3] * short + by * (falls[0] + rises[0])
        long = _DECAYS[4] * long + by * (falls[1] + rises[1])
    for t in range(len(e)):
        by_e[t] += 2 * e[t] * (fast + middle + slow) / len(e)


@kernel(nothing(vector, vector, real, out_matrix, out_vector))
def _step(e: Floats, w: Floats, threshold: float, memory: Floats, sigma: Floats) -> None:
    """Take one more day's residual in each scenario into `memory`, and fill `sigma`.

    `memory` has the three averages and the two trends. Volatility is damped above `threshold`.
    """
    for k in range(5):
        row, decay, gain = memory[k], _DECAYS[k], _GAINS[k]
        for i in range(len(e)):
            row[i] = decay * row[i] + gain * (e[i] * e[i] if k < 3 else e[i])
    fast, middle, slow, short, long = memory[0], memory[1], memory[2], memory[3], memory[4]
    w0, w1, w2, w3, w4, w5, w6, w7 = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
    for i in range(len(e)):
        size = math.sqrt(middle[i])
        trends = w4 * (short[i] - size) ** 2 + w5 * (short[i] + size) ** 2
        trends += w6 * (long[i] - size) ** 2 + w7 * (long[i] + size) ** 2
        filtered = math.sqrt(w0 + w1 * fast[i] + w2 * middle[i] + w3 * slow[i] + trends / 2)
        sigma[i] = min(filtered, math.sqrt(filtered * threshold))


def _filtered(e: Floats) -> tuple[Floats, Floats]:
    states, features = np.empty((len(e) + 1, 3)), np.empty((len(e) + 1, 8))
    _filter(e, max(float(e @ e) / len(e), 1e-300), states, features)
    return states, features


def features_of(residuals: Floats) -> Floats:
    """Return the eight features (days + 1, 8), each row from the residuals before it.

    The averages start from the mean square of all the residuals.
    """
    return _filtered(residuals)[1]


class Multiscale:
    """The multiscale variance model: a weighted sum of eight features, under a prior."""

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Return the range of each weight, which is the prior's."""
        return list(zip(PRIOR.lower.tolist(), PRIOR.upper.tolist(), strict=True))

    @property
    def starts(self) -> list[tuple[float, ...]]:
        """Return the one starting point, the prior's mean."""
        return [tuple(PRIOR.mean.tolist())]

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        """Return the free coordinates, which are the weights themselves."""
        return tuple(free)

    def log_prior(self, free: list[float]) -> tuple[float, Floats]:
        """Return the weights' log prior density up to a constant, and its gradient."""
        return PRIOR.log_density(np.array(free))

    def free_gradient(
        self, free: list[float], here: Innovation, family: InnovationFamily, by: list[float]
    ) -> tuple[list[float], list[float]]:
        """Return the derivatives in the weights unchanged, and zeros for the innovation's."""
        return by, [0.0] * len(family.names)

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Return each day's volatility and the next day's, from the weighted features."""
        return self.with_adjoint(residuals, coefficients)[0]

    def with_adjoint(self, e: Floats, coefficients: tuple[float, ...]) -> tuple[Floats, Adjoint]:
        """Return the volatilities, and a function that gives the derivatives in the weights."""
        weights, (states, features) = np.array(coefficients), _filtered(e)
        variance = features @ weights

        def adjoint(by_log_sigma: Floats, by_e: Floats) -> list[float]:
            by_variance = by_log_sigma / (2 * variance[:-1])
            _adjoint(e, weights, states, by_variance, by_e)
            return (by_variance @ features[:-1]).tolist()

        return np.sqrt(variance), adjoint

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """Return the weights by name, with omega in the square of the returns' own unit."""
        return dict(zip(NAMES, coefficients, strict=True)) | {"omega": coefficients[0] * scale**2}

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        """Return the share that a day keeps of a change in all the memories at once."""
        decays = np.r_[_DECAYS[:3], np.repeat((_DECAYS[3:] ** 2 + _DECAYS[1]) / 2, 2)]
        weights = np.array(coefficients[1:])
        total = float(weights.sum())
        return 1 - (1 - total) * float(weights @ (1 - decays)) / total if total else 0.0

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Return a function that continues the averages and trends in each scenario."""
        weights, memory = np.array(coefficients), np.empty((5, 0))
        lowest = _USUAL_MULTIPLE * math.sqrt(residuals @ residuals / len(residuals))
        threshold = next_sigma

        def step(e: Floats) -> Floats:
            nonlocal memory, threshold
            threshold = max(_THRESHOLD_DECAY * threshold, lowest)
            if not memory.size:
                states, features = _filtered(residuals)
                memory = np.r_[features[-1, 1:4], states[-1, 1:]][:, None].repeat(len(e), axis=1)
            _step(e, weights, threshold, memory, sigma := np.empty(len(e)))
            return sigma

        return step
