"""GARCH, GJR and APARCH, which are one recursion.

sigma^delta follows omega + a |e|^delta + beta sigma^delta, where a is `up` after a gain and `down`
after a loss. The free coordinates are (omega, up, [down], share, [delta]), `share` being the part
that beta takes of the persistence left under the cap. So alpha = 0 and the cap are plain bounds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulavar.margins import recursions
from copulavar.margins.innovations import Innovation
from copulavar.margins.variance.protocol import PERSISTENCE_CAP, Adjoint, Stepper
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import exp, log


@dataclass(frozen=True)
class PowerGarch:
    """Coefficients are (omega, up, down, beta, delta)."""

    asymmetric: bool
    free_power: bool

    def _chosen(
        self, omega: object, up: object, down: object, share: object, power: object
    ) -> list:
        return [omega, up] + [down] * self.asymmetric + [share] + [power] * self.free_power

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return self._chosen((1e-8, 100.0), (0.0, 2.0), (0.0, 2.0), (0.0, 1.0), (0.3, 3.5))

    @property
    def starts(self) -> list[tuple[float, ...]]:
        guesses = [(0.03, 0.05, 0.11, 0.975), (0.003, 0.015, 0.035, 0.998), (0.35, 0.2, 0.3, 0.55)]
        return [tuple(self._chosen(*guess, 1.5)) for guess in guesses]

    def _news_weights(self, innovation: Innovation, power: float) -> tuple[float, float]:
        """What `up` and `down` count for in the persistence; rugarch's rule for GJR."""
        if self.free_power:
            return innovation.half_moments(power)
        negative = innovation.negative_share() if self.asymmetric else 0.5
        return 1 - negative, negative

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        up, down, share = free[1], free[1 + self.asymmetric], free[2 + self.asymmetric]
        power = free[-1] if self.free_power else 2.0
        weights = self._news_weights(innovation, power)
        news = up * weights[0] + down * weights[1]
        if news > PERSISTENCE_CAP:
            return free[0], up * PERSISTENCE_CAP / news, down * PERSISTENCE_CAP / news, 0.0, power
        return free[0], up, down, share * (PERSISTENCE_CAP - news), power

    def log_prior(self, free: list[float]) -> tuple[float, float]:
        return 0.0, 0.0

    def free_gradient(
        self, free: list[float], innovations: Sequence[Innovation], step: float, by: list[float]
    ) -> tuple[list[float], list[float]]:
        up, down, share = free[1], free[1 + self.asymmetric], free[2 + self.asymmetric]
        power = free[-1] if self.free_power else 2.0
        by_omega, by_up, by_down, by_beta, by_power = by
        weights = self._news_weights(innovations[0], power)
        news = up * weights[0] + down * weights[1]
        by_news, by_share, shrink = -share * by_beta, (PERSISTENCE_CAP - news) * by_beta, 1.0
        if news > PERSISTENCE_CAP:
            shrink, by_share = PERSISTENCE_CAP / news, 0.0
            by_news = -shrink * (up * by_up + down * by_down) / news

        def through_news(innovation: Innovation, moved_power: float) -> float:
            moved = self._news_weights(innovation, moved_power)
            return by_news * (up * moved[0] + down * moved[1] - news) / step

        by_up, by_down = (
            shrink * g + by_news * w for g, w in ((by_up, weights[0]), (by_down, weights[1]))
        )
        if self.free_power:
            by_power += through_news(innovations[0], power + step)
        if not self.asymmetric:
            by_up += by_down
        own = self._chosen(by_omega, by_up, by_down, by_share, by_power)
        return own, [through_news(moved, power) for moved in innovations[1:]]

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        return self.with_adjoint(residuals, coefficients)[0]

    def with_adjoint(self, e: Floats, coefficients: tuple[float, ...]) -> tuple[Floats, Adjoint]:
        omega, up, down, beta, power = coefficients
        n, square = len(e), max(float(e @ e) / len(e), 1e-300)
        before = square ** (power / 2)
        if self.free_power:
            # Laurent's benchmark starts from the sample mean of the news term.
            log_size = log(np.maximum(np.abs(e), 1e-12))
            sizes, negative = exp(power * log_size), e < 0
            mean_down = float(sizes @ negative) / n
            mean_up = float(sizes.sum()) / n - mean_down
        else:
            sizes = e * e
            mean_up = mean_down = square / 2
        state = np.empty(n + 1)
        first = omega + up * mean_up + down * mean_down + beta * before
        recursions.power_garch(e, sizes, omega, up, down, beta, first, state)
        sigma = exp(log(state) * (1 / power)) if self.free_power else np.sqrt(state)

        def adjoint(by_log_sigma: Floats) -> tuple[Floats, list[float]]:
            by_size, sums = np.empty(n), np.empty(5)
            by_state = by_log_sigma / (power * state[:n])
            recursions.power_garch_adjoint(e, sizes, state, by_state, up, down, beta, by_size, sums)
            by_omega, by_up, by_down, by_beta, by_first = sums.tolist()
            gradient = [
                by_omega + by_first,
                by_up + by_first * mean_up,
                by_down + by_first * mean_down,
                by_beta + by_first * before,
            ]
            if not self.free_power:
                by_size += by_first * ((up + down) / 2 + beta) / n
                return 2 * by_size * e, [*gradient, 0.0]
            by_log_size = (by_size + (up + (down - up) * negative) * (by_first / n)) * sizes
            by_log_before = by_first * beta * before
            by_power = by_log_size @ log_size + by_log_before * math.log(square) / 2
            by_power -= by_log_sigma @ log(sigma[:n]) / power
            by_e = by_log_size * e / np.maximum(e * e, 1e-24) + e * (by_log_before / (n * square))
            return power * by_e, [*gradient, float(by_power)]

        return sigma, adjoint

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        omega, up, down, beta, power = coefficients
        values = {"omega": omega * scale**power, "alpha1": up, "beta1": beta}
        if self.free_power:
            low, high = up ** (1 / power), down ** (1 / power)
            gamma = (high - low) / (high + low) if high + low else 0.0
            return values | {"alpha1": ((low + high) / 2) ** power, "gamma1": gamma, "delta": power}
        return values | {"gamma1": down - up} if self.asymmetric else values

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        _, up, down, beta, power = coefficients
        weights = self._news_weights(innovation, power)
        return up * weights[0] + down * weights[1] + beta

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        omega, up, down, beta, power = coefficients
        state: float | Floats = next_sigma**power

        def step(e: Floats) -> Floats:
            nonlocal state
            state = omega + (up + (down - up) * (e < 0)) * np.abs(e) ** power + beta * state
            return state ** (1 / power)

        return step
