"""The joint ARMA-GARCH log-likelihood, on returns scaled to about unit size."""

from dataclasses import dataclass
from functools import cache
from math import isfinite
from operator import add

import numpy as np

from copulavar.margins import fused, recursions
from copulavar.margins.innovations import FAMILIES, Innovation
from copulavar.margins.spec import GarchModel
from copulavar.margins.symmetric import Student
from copulavar.margins.variance.from_arch import Egarch, Figarch
from copulavar.margins.variance.multiscale import Multiscale
from copulavar.margins.variance.power import PowerGarch
from copulavar.margins.variance.protocol import Scored, Variance
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import log
from copulavar.numerics.newton import Objective, with_gradient

VARIANCES: dict[str, Variance] = {
    "garch": PowerGarch(asymmetric=False, free_power=False),
    "gjr": PowerGarch(asymmetric=True, free_power=False),
    "aparch": PowerGarch(asymmetric=True, free_power=True),
    "egarch": Egarch(),
    "figarch": Figarch(),
    "multiscale": Multiscale(),
}
_STEP = 1e-7


@dataclass(frozen=True)
class Filtered:
    """The residuals and volatilities that the mean and variance recursions give.

    `sigma` has one more entry than `residuals`: the next day's.
    """

    residuals: Floats
    sigma: Floats
    next_mean: float
    coefficients: tuple[float, ...]
    innovation: Innovation

    @property
    def standardised(self) -> Floats:
        """Return each residual divided by its day's volatility."""
        return self.residuals / self.sigma[:-1]

    def daily_loglik(self) -> Floats:
        """Return each day's term of the log-likelihood."""
        return self.innovation.logpdf(self.standardised) - log(self.sigma[:-1])


class Likelihood:
    """The log-likelihood of one ARMA-GARCH model, with its bounds and starting points.

    A point `x` is (mu, ar..., ma..., the variance's coordinates..., the innovation's...), and `y`
    are the scaled returns.
    """

    def __init__(self, model: GarchModel) -> None:
        self.p, self.q = model.ar, model.ma
        self.variance = VARIANCES[model.variance]
        self._scored = self.variance if isinstance(self.variance, Scored) else None
        self.has_scores = self._scored is not None
        self.family = FAMILIES[model.innovations]
        self._is_fused = model.variance in ("garch", "gjr") and type(self.family.base) is Student
        self._form = self.p, self.q, int(model.variance == "gjr"), int(self.family.skewed)
        lags = [
            (-0.98, 0.98) if n == 1 else (-2.0, 2.0) for n in (self.p, self.q) for _ in range(n)
        ]
        shape = [(low, high) for low, _, high in self.family.ranges]
        self.lower, self.upper = np.array(
            [(-10, 10), *lags, *self.variance.bounds, *shape]
        ).T.copy()
        self.variance_at = 1 + self.p + self.q
        self.innovation_at = len(self.lower) - len(shape)

    def starts(self, mean: float) -> list[Floats]:
        """Return points from which the different local maxima met in practice are reached."""
        shape = [start for _, start, _ in self.family.ranges]
        rest = [0.0] * (self.p + self.q)
        points = [np.array([mean, *rest, *guess, *shape]) for guess in self.variance.starts]
        if self.p and self.q:
            # AR and MA roots that nearly cancel give a ridge with a peak toward each end.
            for root in (0.85, -0.85):
                points.append(points[0].copy())
                points[-1][[1, 1 + self.p]] = root, -root
        return points

    def is_stable(self, x: Floats) -> bool:
        """Return whether the mean is stationary and invertible, as bounds ensure for one lag."""
        if self.p < 2 and self.q < 2:
            return True
        parts = (x[1 : 1 + self.p], -x[1 + self.p : self.variance_at])
        return all(_is_stationary(part.tolist()) for part in parts)

    def mean(self, y: Floats, x: Floats) -> tuple[Floats, float]:
        """Run the ARMA recursion, and return the residuals and the next day's mean."""
        residuals = np.empty(len(y))
        return residuals, recursions.arma(y, x, self.p, self.q, residuals)

    def _split(self, x: Floats) -> tuple[list[float], list[float]]:
        values = x.tolist()
        return values[self.variance_at : self.innovation_at], values[self.innovation_at :]

    def unpack(self, x: Floats) -> tuple[tuple[float, ...], Innovation]:
        """Return the variance recursion's coefficients and the innovation distribution."""
        free, shape = self._split(x)
        innovation = self.family.at(shape)
        return self.variance.coefficients(free, innovation), innovation

    def filter(self, y: Floats, x: Floats) -> Filtered:
        """Run the mean and variance recursions over the returns."""
        coefficients, innovation = self.unpack(x)
        residuals, next_mean = self.mean(y, x)
        sigma = self.variance.volatility(residuals, coefficients)
        return Filtered(residuals, sigma, next_mean, coefficients, innovation)

    def value(self, y: Floats, x: Floats) -> float:
        """Return what the search maximises: the log-likelihood, plus any log prior.

        It is minus infinity where the mean is not stable.
        """
        if not self.is_stable(x):
            return -np.inf
        prior = self._scored and self._scored.log_prior(self._split(x)[0])
        return float(self.filter(y, x).daily_loglik().sum()) + (prior[0] if prior else 0.0)

    def objective(self, y: Floats) -> Objective:
        """Return the function that gives `value` and its gradient on these returns.

        The gradient is analytic where the variance model has one, and otherwise by differences.
        """
        if self._is_fused:
            return lambda x: self._fused(y, x)
        if variance := self._scored:
            return lambda x: self._with_scores(variance, y, x)
        return with_gradient(lambda x: self.value(y, x), self.upper, _STEP)

    def _fused(self, y: Floats, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty(len(x))
        value = fused.loglik(y, x, *self._form, gradient) if self.is_stable(x) else -np.inf
        return (value, gradient) if isfinite(value) else (-np.inf, np.zeros(len(x)))

    def _with_scores(self, variance: Scored, y: Floats, x: Floats) -> tuple[float, Floats]:
        if not self.is_stable(x):
            return -np.inf, np.zeros(len(x))
        free, shape = self._split(x)
        innovation = self.family.at(shape)
        residuals, _ = self.mean(y, x)
        sigma, adjoint = variance.with_adjoint(residuals, variance.coefficients(free, innovation))
        value, by_e, by_log_sigma, by_shape, by_skew = innovation.score(residuals, sigma)
        if not isfinite(value):
            return -np.inf, np.zeros(len(x))
        by_coefficient = adjoint(by_log_sigma, by_e)
        own, indirect = variance.free_gradient(free, innovation, self.family, by_coefficient)
        direct = self.family.free_gradient(innovation, by_shape, by_skew)
        gradient = np.array([0.0] * self.variance_at + own + list(map(add, direct, indirect)))
        recursions.arma_adjoint(y, x, self.p, self.q, residuals, by_e, gradient)
        if prior := variance.log_prior(free):
            gradient[self.variance_at : self.innovation_at] += prior[1]
            value += prior[0]
        return value, gradient

    def textbook(self, x: Floats, scale: float) -> dict[str, float]:
        """Return the usual named parameters, for the returns before division by `scale`."""
        coefficients, innovation = self.unpack(x)
        lags = [f"ar{i + 1}" for i in range(self.p)] + [f"ma{i + 1}" for i in range(self.q)]
        return (
            {"mu": float(x[0]) * scale}
            | dict(zip(lags, x[1 : self.variance_at].tolist(), strict=True))
            | self.variance.textbook(coefficients, scale)
            | {name: getattr(innovation, name) for name in self.family.names}
        )


def _is_stationary(ar: list[float]) -> bool:
    """Return whether an autoregression is stationary.

    It is if each partial autocorrelation (Levinson-Durbin, run backward) is below 1 in size.
    """
    while ar:
        *rest, last = ar
        if abs(last) >= 0.999:
            return False
        ar = [(a + last * b) / (1 - last * last) for a, b in zip(rest, rest[::-1], strict=True)]
    return True


@cache
def likelihood(model: GarchModel) -> Likelihood:
    """Return the model's `Likelihood`, which is made once and shared."""
    return Likelihood(model)
