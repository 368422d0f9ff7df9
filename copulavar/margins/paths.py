"""Running a fitted filter forward, one day at a time, in many scenarios at once."""

from copulavar.margins.garch import GarchFit
from copulavar.margins.likelihood import likelihood
from copulavar.numerics.arrays import Floats


class Paths:
    """A fitted filter that is run forward a day at a time, in many scenarios at once."""

    def __init__(self, fit: GarchFit) -> None:
        self._fit = fit
        filtered, p, q = fit.filtered, fit.model.ar, fit.model.ma
        returns, residuals, mean = fit.mean_state
        self._mean: float | Floats = mean
        self._sigma: float | Floats = float(filtered.sigma[-1])
        # Newest first, to line up with the coefficients.
        self._deviations = list(returns[::-1][:p] - fit.x[0])
        self._residuals = list(residuals[::-1][:q])
        self._latest: Floats | None = None
        self._next_sigma = likelihood(fit.model).variance.stepper(
            filtered.residuals, float(filtered.sigma[-1]), filtered.coefficients
        )

    def step(self, z: Floats) -> Floats:
        """Return the next day's return in each scenario, given that day's innovations z."""
        if self._latest is not None:
            self._absorb(self._latest)
        self._latest = self._sigma * z
        return (self._mean + self._latest) * self._fit.scale

    @property
    def sigma(self) -> float | Floats:
        """Return the volatility of the latest step, in the returns' unit."""
        return self._sigma * self._fit.scale

    def _absorb(self, residual: Floats) -> None:
        x, model = self._fit.x, self._fit.model
        self._deviations = [self._mean + residual - x[0], *self._deviations][: model.ar]
        self._residuals = [residual, *self._residuals][: model.ma]
        lags = self._deviations + self._residuals
        self._mean = x[0] + sum(c * lag for c, lag in zip(x[1:], lags, strict=False))
        self._sigma = self._next_sigma(residual)
