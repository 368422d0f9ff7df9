"""EGARCH and FIGARCH on arch's compiled recursions, in arch's parametrisation."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from copulavar.margins.innovations import Innovation
from copulavar.margins.variance.protocol import PERSISTENCE_CAP, Stepper
from copulavar.numerics.arrays import Floats

_TRUNCATION = 1000


@cache
def _process(name: str) -> Any:
    # Importing arch takes a second, which runs without these two models should not pay.
    from arch.univariate import EGARCH, FIGARCH

    return EGARCH(1, 1, 1) if name == "egarch" else FIGARCH(1, 1, truncation=_TRUNCATION)


def _mean_square(residuals: Floats) -> float:
    return max(float(residuals @ residuals) / len(residuals), 1e-300)


def _volatility(name: str, e: Floats, coefficients: tuple[float, ...], before: float) -> Floats:
    variance = np.empty(len(e) + 1)
    limits = np.tile([1e-12, 1e8], (len(variance), 1))
    _process(name).compute_variance(
        np.array(coefficients), np.append(e, 0.0), variance, before, limits
    )
    return np.sqrt(variance)


class Egarch:
    """The EGARCH(1, 1) variance model, whose coefficients are (omega, alpha, gamma, beta).

    log s2 follows omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta log s2.
    """

    # A negative alpha makes the filter unstable.
    bounds = [(-3.0, 3.0), (0.0, 2.0), (-1.0, 1.0), (0.0, PERSISTENCE_CAP)]
    starts: list[tuple[float, ...]] = [(0.0, 0.15, -0.05, 0.97), (0.0, 0.35, 0.0, 0.7)]

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        """Return the free coordinates, which are the coefficients themselves."""
        return tuple(free)

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Return each day's volatility and the next day's, from the log mean square onward."""
        return _volatility("egarch", residuals, coefficients, math.log(_mean_square(residuals)))

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """Return the named parameters, with omega shifted to suit the returns' own unit."""
        omega, alpha, gamma, beta = coefficients
        omega += 2 * (1 - beta) * math.log(scale)
        return {"omega": omega, "alpha1": alpha, "beta1": beta, "gamma1": gamma}

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        """Return beta, the persistence of the log variance."""
        return coefficients[3]

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Return a function that continues the recursion, with a cap against overflow."""
        omega, alpha, gamma, beta = coefficients
        sigma: float | Floats = next_sigma

        def step(e: Floats) -> Floats:
            nonlocal sigma
            news = alpha * (np.abs(e) / sigma - math.sqrt(2 / math.pi)) + gamma * e / sigma
            sigma = np.exp(0.5 * np.minimum(omega + news + 2 * beta * np.log(sigma), 18.0))
            return sigma

        return step


class Figarch:
    """The FIGARCH(1, d, 1) long-memory variance model of Baillie, Bollerslev and Mikkelsen.

    Its coefficients are (omega, phi, d, beta). The search moves phi and beta as shares of their
    limits, (1 - d) / 2 and d + phi.
    """

    bounds = [(1e-8, 100.0), (0.0, 1.0), (0.0, 1.0), (0.0, 0.999)]
    starts: list[tuple[float, ...]] = [(0.04, 0.6, 0.45, 0.8), (0.2, 0.2, 0.25, 0.3)]

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        """Return (omega, phi, d, beta), turning the two shares into phi and beta."""
        omega, phi_share, d, beta_share = free
        phi = phi_share * (1 - d) / 2
        return omega, phi, d, beta_share * (d + phi)

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Return each day's volatility and the next day's, with the mean square before the data."""
        return _volatility("figarch", residuals, coefficients, _mean_square(residuals))

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """Return the named parameters, with omega in the square of the returns' own unit."""
        omega, phi, d, beta = coefficients
        return {"omega": omega * scale**2, "phi1": phi, "d": d, "beta1": beta}

    @staticmethod
    def _lag_weights(coefficients: tuple[float, ...]) -> Floats:
        from arch.univariate.recursions import figarch_weights

        return np.asarray(figarch_weights(np.array(coefficients[1:]), 1, 1, _TRUNCATION))

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        """Return the sum of the weights of the lagged squared residuals, up to the truncation."""
        return float(self._lag_weights(coefficients).sum())

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Return a function that continues the weighted sum of past and simulated squares."""
        weights = self._lag_weights(coefficients)
        past = np.append(residuals[::-1] ** 2, np.full(_TRUNCATION, _mean_square(residuals)))
        simulated: list[Floats] = []

        def step(e: Floats) -> Floats:
            simulated.insert(0, e * e)
            k = len(simulated)
            known = coefficients[0] / (1 - coefficients[3]) + weights[k:] @ past[: _TRUNCATION - k]
            return np.sqrt(known + weights[:k] @ np.array(simulated))

        return step
