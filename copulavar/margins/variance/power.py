"""GARCH, GJR and APARCH, which are one recursion.

sigma^delta follows omega + a |e|^delta + beta sigma^delta, where a is `up` after a gain and `down`
after a loss. The free coordinates are (omega, up, [down], share, [delta]), `share` being the part
that beta takes of the persistence left under the cap. So alpha = 0 and the cap are plain bounds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from copulavar.margins import recursions
from copulavar.margins.innovations import Innovation, InnovationFamily
from copulavar.margins.variance.protocol import PERSISTENCE_CAP, Adjoint, Stepper
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log
from copulavar.numerics.jit import kernel, real, reals

NEWS_STEP = 1e-6  # for differences of the weights that news has in the persistence


@lru_cache(maxsize=2)
def _half_moments(innovation: Innovation, power: float) -> tuple[float, float]:
    return innovation.half_moments(power)


@kernel(reals(3)(*[real] * 5))
def capped(
    up: float, down: float, share: float, rises: float, falls: float
) -> tuple[float, float, float]:
    """Return the recursion's (up, down, beta), with the persistence kept within its cap.

    `rises` and `falls` are what `up` and `down` count for in the persistence.
    """
    news = up * rises + down * falls
    if news > PERSISTENCE_CAP:
        return up * PERSISTENCE_CAP / news, down * PERSISTENCE_CAP / news, 0.0
    return up, down, share * (PERSISTENCE_CAP - news)


@kernel(reals(4)(*[real] * 8))
def capped_adjoint(
    up: float,
    down: float,
    share: float,
    rises: float,
    falls: float,
    by_up: float,
    by_down: float,
    by_beta: float,
) -> tuple[float, float, float, float]:
    """Turn derivatives in the results of `capped` into ones in its arguments.

    Returns those in the free up, down and share, and in the news' part of the persistence.
    """
    news = up * rises + down * falls
    by_news, by_share, shrink = -share * by_beta, (PERSISTENCE_CAP - news) * by_beta, 1.0
    if news > PERSISTENCE_CAP:
        shrink, by_share = PERSISTENCE_CAP / news, 0.0
        by_news = -shrink * (up * by_up + down * by_down) / news
    return shrink * by_up + by_news * rises, shrink * by_down + by_news * falls, by_share, by_news


@dataclass(frozen=True)
class PowerGarch:
    """The GARCH, GJR (`asymmetric`) and APARCH (also `free_power`) variance models.

    The coefficients are (omega, up, down, beta, delta).
    """

    asymmetric: bool
    free_power: bool

    def _chosen(
        self, omega: object, up: object, down: object, share: object, power: object
    ) -> list:
        return [omega, up] + [down] * self.asymmetric + [share] + [power] * self.free_power

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Return the ranges of omega, up, any down, share and any delta."""
        return self._chosen((1e-8, 100.0), (0.0, 2.0), (0.0, 2.0), (0.0, 1.0), (0.3, 3.5))

    @property
    def starts(self) -> list[tuple[float, ...]]:
        """Return starting points of usual, very high and low persistence."""
        guesses = [(0.03, 0.05, 0.11, 0.975), (0.003, 0.015, 0.035, 0.998), (0.35, 0.2, 0.3, 0.55)]
        return [tuple(self._chosen(*guess, 1.5)) for guess in guesses]

    def _news_weights(self, innovation: Innovation, power: float) -> tuple[float, float]:
        """Return what `up` and `down` count for in the persistence; rugarch's rule for GJR."""
        if self.free_power:
            return _half_moments(innovation, power)
        negative = innovation.negative_share if self.asymmetric else 0.5
        return 1 - negative, negative

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        """Return (omega, up, down, beta, delta), with the persistence kept within its cap."""
        up, down, share = free[1], free[1 + self.asymmetric], free[2 + self.asymmetric]
        power = free[-1] if self.free_power else 2.0
        return free[0], *capped(up, down, share, *self._news_weights(innovation, power)), power

    def log_prior(self, free: list[float]) -> None:
        """Return None, as these models have no prior."""
        return None

    def free_gradient(
        self, free: list[float], here: Innovation, family: InnovationFamily, by: list[float]
    ) -> tuple[list[float], list[float]]:
        """Turn derivatives in the coefficients into ones in `free` and the innovation's own.

        The innovation matters through the weights that gains and losses have in the persistence.
        """
        up, down, share = free[1], free[1 + self.asymmetric], free[2 + self.asymmetric]
        power = free[-1] if self.free_power else 2.0
        by_omega, by_power, weights = by[0], by[4], self._news_weights(here, power)
        news = up * weights[0] + down * weights[1]
        by_up, by_down, by_share, by_news = capped_adjoint(up, down, share, *weights, *by[1:4])

        def through_news(innovation: Innovation, moved_power: float) -> float:
            moved = self._news_weights(innovation, moved_power)
            return by_news * (up * moved[0] + down * moved[1] - news) / NEWS_STEP

        if self.free_power:
            by_power += through_news(here, power + NEWS_STEP)
        if not self.asymmetric:
            by_up += by_down
        own = self._chosen(by_omega, by_up, by_down, by_share, by_power)
        # Without a skew, half of the days are falls whatever the shape.
        if self.free_power or (self.asymmetric and family.skewed):
            return own, [through_news(moved, power) for moved in family.moved(here, NEWS_STEP)]
        return own, [0.0] * len(family.names)

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Return each day's volatility and the next day's, by the power recursion."""
        return self.with_adjoint(residuals, coefficients)[0]

    def with_adjoint(self, e: Floats, coefficients: tuple[float, ...]) -> tuple[Floats, Adjoint]:
        """Return the volatilities, and a function that runs the recursion's adjoint."""
        if self.free_power:
            return _any_power(e, *coefficients)
        omega, up, down, beta, _ = coefficients
        variance, sigma = np.empty(len(e) + 1), np.empty(len(e) + 1)
        square = recursions.garch(e, omega, up, down, beta, variance, sigma)

        def adjoint(by_log_sigma: Floats, by_e: Floats) -> list[float]:
            sums = recursions.garch_adjoint(e, variance, by_log_sigma, up, down, beta, square, by_e)
            return [*sums, 0.0]

        return sigma, adjoint

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """Return omega, alpha1, beta1 and any gamma1 and delta, in the returns' own unit."""
        omega, up, down, beta, power = coefficients
        values = {"omega": omega * scale**power, "alpha1": up, "beta1": beta}
        if self.free_power:
            low, high = up ** (1 / power), down ** (1 / power)
            gamma = (high - low) / (high + low) if high + low else 0.0
            return values | {"alpha1": ((low + high) / 2) ** power, "gamma1": gamma, "delta": power}
        return values | {"gamma1": down - up} if self.asymmetric else values

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        """Return beta plus the expected weight of the news, which in GARCH is alpha + beta."""
        _, up, down, beta, power = coefficients
        weights = self._news_weights(innovation, power)
        return up * weights[0] + down * weights[1] + beta

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Return a function that continues the recursion of sigma^delta from `next_sigma`."""
        omega, up, down, beta, power = coefficients
        state: float | Floats = next_sigma**power

        def step(e: Floats) -> Floats:
            nonlocal state
            sizes = exp(power * log(np.abs(e))) if self.free_power else e * e
            state = omega + (up + (down - up) * (e < 0)) * sizes + beta * state
            return exp(log(state) * (1 / power)) if self.free_power else np.sqrt(state)

        return step


def _any_power(
    e: Floats, omega: float, up: float, down: float, beta: float, power: float
) -> tuple[Floats, Adjoint]:
    n, square = len(e), max(float(e @ e) / len(e), 1e-300)
    before = square ** (power / 2)
    # Laurent's benchmark starts from the sample mean of the news term.
    log_size = log(np.maximum(np.abs(e), 1e-12))
    sizes, negative = exp(power * log_size), e < 0
    mean_down = float(sizes @ negative) / n
    mean_up = float(sizes.sum()) / n - mean_down
    state = np.empty(n + 1)
    first = omega + up * mean_up + down * mean_down + beta * before
    recursions.power_garch(e, sizes, omega, up, down, beta, first, state)
    log_sigma = log(state) * (1 / power)

    def adjoint(by_log_sigma: Floats, by_e: Floats) -> list[float]:
        by_size, by_state = np.empty(n), by_log_sigma / (power * state[:n])
        by_omega, by_up, by_down, by_beta, by_first = recursions.power_garch_adjoint(
            e, sizes, state, by_state, up, down, beta, by_size
        )
        by_log_size = (by_size + (up + (down - up) * negative) * (by_first / n)) * sizes
        by_log_before = by_first * beta * before
        by_power = by_log_size @ log_size + by_log_before * math.log(square) / 2
        by_power -= by_log_sigma @ log_sigma[:n] / power
        by_e += power * e * (by_log_size / np.maximum(e * e, 1e-24) + by_log_before / (n * square))
        return [
            by_omega + by_first,
            by_up + by_first * mean_up,
            by_down + by_first * mean_down,
            by_beta + by_first * before,
            float(by_power),
        ]

    return exp(log_sigma), adjoint
