"""A copula model's fitted parts, labelled by series, for use from Python."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from copulavar.analytics.margin_tables import margin_estimates
from copulavar.copulas.protocol import Copula
from copulavar.errors import InputError
from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.forecasters.copula_model import CopulaForecaster
from copulavar.forecasters.margin_set import MarginSet
from copulavar.margins.margin import Distribution
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats
from copulavar.rolling.workers import one_thread
from copulavar.scenarios.sampling import Sampling
from copulavar.scenarios.scenario_set import PnL


@dataclass(frozen=True, eq=False)
class FittedMargin:
    """One series' filter and the distribution of its standardised residuals, as they forecast.

    `parameters` has each estimate and its standard errors. `residuals` has return, sigma, z and u
    by date. `next_mean` and `next_sigma` are of the next ordinary session.
    """

    label: str
    next_mean: float
    next_sigma: float
    flags: tuple[str, ...]
    parameters: pd.DataFrame = field(repr=False)
    residuals: pd.DataFrame = field(repr=False)
    _distribution: Distribution = field(repr=False)

    def cdf(self, z: ArrayLike) -> Floats:
        """Return the probability of a standardised residual below each `z`."""
        return self._distribution.cdf(np.array(z, float).ravel()).reshape(np.shape(z))

    def quantile(self, p: ArrayLike) -> Floats:
        """Return the standardised residual at each probability."""
        return self._distribution.quantile(_probabilities(p).ravel()).reshape(np.shape(p))


@dataclass(frozen=True, eq=False)
class FittedCopula:
    """The dependence between the series. `data` are the uniforms that it was fitted to."""

    label: str
    n_params: int
    data: pd.DataFrame = field(repr=False)
    _copula: Copula = field(repr=False)

    @property
    def parameters(self) -> pd.DataFrame:
        """Return the estimates, with the columns of `copula_parameters`."""
        names = list(self.data.columns)
        return pd.DataFrame(
            asdict(each) | {k: [names[i] for i in getattr(each, k)] for k in ("variables", "given")}
            for each in self._copula.parameters(self.data.to_numpy(copy=True))
        )

    def logpdf(self, u: ArrayLike) -> Floats:
        """Return the log density of each row of uniforms. A dynamic copula takes them as days."""
        names = list(self.data.columns)
        is_named = isinstance(u, pd.DataFrame) and set(names) <= set(u.columns)
        rows = np.atleast_2d(_probabilities(pd.DataFrame(u)[names] if is_named else u))
        if rows.shape[1:] != (len(names),):
            raise InputError(f"logpdf takes a column for each of {len(names)} series.")
        if (density := self._copula.logpdf(np.asfortranarray(rows))) is None:
            raise InputError(f"The copula, {self.label}, has no full likelihood.")
        return density

    def sample(self, n: int, seed: int = 1) -> pd.DataFrame:
        """Return the next day's uniforms at `n` scrambled Sobol points, all equally likely."""
        draws = self._copula.transform(sobol.uniforms(_count(n), self._copula.n_drivers, seed))
        return pd.DataFrame(draws, columns=self.data.columns)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The factors' `moves` over a horizon, the portfolio's `returns`, and their `probabilities`."""

    horizon: int
    moves: pd.DataFrame = field(repr=False)
    returns: pd.Series = field(repr=False)
    probabilities: pd.Series = field(repr=False)
    _pnl: PnL = field(repr=False)

    def risk(self, *levels: float) -> pd.DataFrame:
        """Return the portfolio's VaR and ES by confidence level, by default at 99%."""
        levels = levels or (0.99,)
        if not all(0.5 < level <= 0.9999 for level in levels):
            raise InputError("risk takes confidence levels between 0.5 and 0.9999, such as 0.99.")
        figures = self._pnl.figures(levels).T
        return pd.DataFrame(figures, pd.Index(levels, name="level"), ["var", "es"])


class FittedModel:
    """A copula model as `forecast` has it for the day after its `cutoff`.

    `margins` go by series. `copula` is None for a single series. `weights` go by position.
    """

    def __init__(
        self, name: str, model: CopulaForecaster, forecast: CopulaForecast, simulated: bool
    ) -> None:
        fit, book = forecast.model, forecast.book
        self.name, self.flags, self._forecast = name, forecast.flags, forecast
        self.simulated = simulated
        self.cutoff = pd.Timestamp(fit.day.window.cutoff)
        self.weights = pd.Series(book.weights, list(book.ids), name="weight", copy=True)
        series = list(fit.margins.day.window.assets)
        self.margins = {asset: _margin(fit.margins, i) for i, asset in enumerate(series)}
        self.copula = None
        if fit.copula is not None:
            data = pd.DataFrame(model.data(fit.margins), columns=series, copy=True)
            self.copula = FittedCopula(fit.copula.label, fit.copula.n_params, data, fit.copula)

    def __repr__(self) -> str:
        label = ", SIMULATED data" if self.simulated else ""
        return f"FittedModel({self.name!r}, cutoff {self.cutoff:%Y-%m-%d}{label})"

    def scenarios(self, horizon: int = 1) -> Scenarios:
        """Return the scenarios behind `forecast`'s figures. Importance sampling puts many of them
        in the tails, so any statistic needs their `probabilities`."""
        with one_thread():
            return self._labelled(self._forecast.pnl(self._reachable(horizon)))

    def simulate(self, n: int, horizon: int = 1, seed: int = 1) -> Scenarios:
        """Return `n` scenarios that are equally likely."""
        forecast, sampling = self._forecast, Sampling(_count(n), (seed, horizon))
        with one_thread():
            scenarios = forecast.model.scenarios(self._reachable(horizon), sampling)
            return self._labelled(scenarios.revalue(forecast.book))

    def _reachable(self, horizon: int) -> int:
        if horizon not in range(1, (longest := max(self._forecast.day.request.horizons)) + 1):
            raise InputError(
                f"The model is fitted for 1 to {longest} days; add {horizon} to backtest.horizons."
            )
        return int(horizon)

    def _labelled(self, pnl: PnL) -> Scenarios:
        outcomes, factors = pnl.outcomes, list(self._forecast.day.window.assets)
        return Scenarios(
            pnl.scenarios.period.horizon,
            pd.DataFrame(pnl.scenarios.moves(), columns=factors),
            pd.Series(outcomes.returns, name="return", copy=True),
            pd.Series(outcomes.probabilities, name="probability", copy=True),
            pnl,
        )


def _margin(fitted: MarginSet, number: int) -> FittedMargin:
    margin, series = fitted.ahead[number], fitted.series[number]
    columns = ["parameter", "estimate", "std_error", "robust_std_error"]
    estimates = pd.DataFrame(margin_estimates(margin, fitted.reopening[number]), columns=columns)
    scales = np.resize(series.scales, len(margin.standardised))
    residuals = {
        "return": margin.garch.returns * scales,
        "sigma": margin.sigmas[:-1] * scales,
        "z": margin.standardised,
        "u": margin.uniforms,
    }
    dates = pd.DatetimeIndex(series.dates, name="date")
    return FittedMargin(
        "constant" if "constant" in margin.flags else margin.garch.model.label,
        float(margin.next_mean),
        float(margin.next_sigma),
        margin.flags,
        estimates.set_index("parameter"),
        pd.DataFrame({name: values[: len(dates)] for name, values in residuals.items()}, dates),
        margin.distribution,
    )


def _probabilities(values: Any) -> Floats:
    found = np.array(values, float)
    if not ((found > 0) & (found < 1)).all():
        raise InputError("Probabilities must lie strictly between 0 and 1.")
    return found


def _count(n: int) -> int:
    if not (isinstance(n, int | np.integer) and n > 0):
        raise InputError(f"The number of draws must be a positive whole number, not {n!r}.")
    return int(n)
