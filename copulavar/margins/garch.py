"""Maximum-likelihood ARMA-GARCH fits, cold from several starts or warm from the last."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from copulavar.errors import FitError
from copulavar.margins.likelihood import Filtered, likelihood
from copulavar.margins.spec import GarchModel
from copulavar.margins.symmetric import GeneralisedError
from copulavar.numerics.arrays import Floats
from copulavar.numerics.newton import Optimum, maximize

# A lower peak within this much log-likelihood may be the highest in a few days, so it is followed.
_RIVAL_GAP = 4.0
_COLD_TOLERANCE = 1e-6
_WARM_TOLERANCE = 2e-5
# In standard deviations.
_OUTLIER = 6.0
_MA_MEMORY = 25
# No continuous distribution here has a fifth of this share so near its mean, in deviations.
_TIED_SHARE, _TIED = 0.02, 1e-4


@dataclass(frozen=True)
class GarchFit:
    """A fitted ARMA-GARCH model: its form, its parameters and the returns that they filter.

    `x` holds the optimiser's coordinates, for returns divided by `scale`. Everything else is in the
    returns' own unit, but for `filtered` and `mean_state`. `peaks` are the local maxima from which
    `refit` starts. With `drops_outliers` the forecast's mean ignores an outlier among its lags.
    """

    model: GarchModel
    x: Floats
    scale: float
    returns: Floats
    peaks: tuple[Optimum, ...] = field(default=(), repr=False)
    drops_outliers: bool = True

    @cached_property
    def filtered(self) -> Filtered:
        """Return the residuals and volatilities of the scaled returns."""
        return likelihood(self.model).filter(self.returns / self.scale, self.x)

    @property
    def parameters(self) -> dict[str, float]:
        """Return the parameters by their textbook names."""
        return likelihood(self.model).textbook(self.x, self.scale)

    @property
    def loglik(self) -> float:
        """Return the log-likelihood of the returns, without any prior."""
        return float(self.filtered.daily_loglik().sum()) - len(self.returns) * math.log(self.scale)

    def criterion(self, name: str) -> float:
        """Return the AIC if `name` is 'aic', and otherwise the BIC. Lower is better."""
        cost = 2.0 if name == "aic" else math.log(len(self.returns))
        return cost * len(self.x) - 2 * self.loglik

    @property
    def has_collapsed(self) -> bool:
        """Return whether a GED's peak has settled on tied returns, such as a shut market's zeros.

        With a power below 1 that peak is a cusp. The likelihood then measures the ties, cannot be
        compared with another's, and has many maxima, among which rounding decides.
        """
        if not isinstance(self.filtered.innovation.base, GeneralisedError):
            return False
        tied = np.count_nonzero(np.abs(self.filtered.standardised) < _TIED)
        # A cusp can pin as many residuals as there are parameters, even without ties.
        return bool(tied > len(self.x) + _TIED_SHARE * len(self.returns))

    @property
    def persistence(self) -> float:
        """Return the persistence of the variance, such as alpha + beta in plain GARCH."""
        variance = likelihood(self.model).variance
        return variance.persistence(self.filtered.coefficients, self.filtered.innovation)

    @property
    def sigma(self) -> Floats:
        """Return each day's conditional volatility, given the days before it."""
        return self.filtered.sigma[:-1] * self.scale

    @property
    def next_sigma(self) -> float:
        """Return the volatility forecast for the day after the last return."""
        return float(self.filtered.sigma[-1]) * self.scale

    @cached_property
    def mean_state(self) -> tuple[Floats, Floats, float]:
        """Return the scaled returns and residuals that the mean goes on from, and its next value.

        With `drops_outliers` an outlier is left out. The lags' coefficients come from ordinary
        days, and would have a peg that breaks bounce back as its ticks did.
        """
        y, filtered = self.returns / self.scale, self.filtered
        recalled = slice(len(y) - (_MA_MEMORY if self.model.ma else self.model.ar), None)
        odd = np.abs(filtered.residuals[recalled]) > _OUTLIER * filtered.sigma[:-1][recalled]
        if not (self.drops_outliers and odd.any()):
            return y, filtered.residuals, filtered.next_mean
        y[recalled][odd] = self.x[0]
        return y, *likelihood(self.model).mean(y, self.x)

    @property
    def next_mean(self) -> float:
        """Return the mean forecast for the day after the last return."""
        return self.mean_state[2] * self.scale

    def advance(self, returns: Floats) -> "GarchFit":
        """Return a fit in which the same parameters filter other returns."""
        return replace(self, returns=returns)

    def refit(self, returns: Floats) -> "GarchFit":
        """Re-estimate on a window that has moved a little."""
        if self.peaks:
            with suppress(FitError):
                return _climb(self.model, returns, self.scale, self.peaks)
        return fit_garch(self.model, returns, [self.x])


def fit_garch(
    model: GarchModel,
    returns: Floats,
    extra_starts: Sequence[Floats] = (),
    tolerance: float = _COLD_TOLERANCE,
) -> GarchFit:
    """Estimate an ARMA-GARCH model by maximum likelihood, from several starts.

    The best maximum is kept. Raises FitError if the returns are constant or no start converges.
    """
    scale = float(np.std(returns))
    if not scale > 0:
        raise FitError("the returns are constant")
    starts = [*likelihood(model).starts(float(np.mean(returns)) / scale), *extra_starts]
    return _climb(model, returns, scale, starts, tolerance)


def _climb(
    model: GarchModel,
    returns: Floats,
    scale: float,
    starts: Sequence[Floats | Optimum],
    tolerance: float = _WARM_TOLERANCE,
) -> GarchFit:
    form = likelihood(model)
    objective = form.objective(returns / scale)
    found: list[Optimum] = []
    for start in starts:
        x, curvature = (start.x, start.curvature) if isinstance(start, Optimum) else (start, None)
        with suppress(FitError, ArithmeticError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            peak = maximize(
                objective,
                x,
                form.lower,
                form.upper,
                curvature,
                tolerance=tolerance,
                unchecked=25 * tolerance,
                curvature_step=1e-5 if form.has_scores else 1e-3,
                known=found if curvature is None else (),
            )
            found += [peak] if peak.converged and form.is_stable(peak.x) else []
    if not found:
        raise FitError(f"{model.label} did not converge from any of {len(starts)} starts")
    peaks = _distinct(found)
    return GarchFit(model, peaks[0].x, scale, returns, peaks)


def _distinct(found: list[Optimum]) -> tuple[Optimum, ...]:
    """Return the best maximum, then up to two separate ones that are nearly as high."""
    best, *others = sorted(found, key=lambda peak: -peak.value)
    peaks = [best]
    for peak in others:
        separate = all(np.abs(peak.x - kept.x).max() > 0.02 for kept in peaks)
        if separate and peak.value > best.value - _RIVAL_GAP and len(peaks) < 3:
            peaks.append(peak)
    return tuple(peaks)
