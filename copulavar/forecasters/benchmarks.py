"""Models of the portfolio's own past returns, recomputed under today's weights."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulavar.forecasters.drivers import tilted_scores, to_uniforms
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.protocol import Day
from copulavar.forecasters.specs import PortfolioRule
from copulavar.margins.margin import Margin, MarginChoice, fit_margin, select_margin
from copulavar.margins.paths import Paths
from copulavar.margins.smoothing import smoothed_variance
from copulavar.margins.spec import MarginSpec
from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Outcomes, Risk, exact_risk, sample_risk
from copulavar.risk.portfolio import asset_returns, period_returns


@dataclass(frozen=True)
class Holding:
    """The portfolio on one day."""

    day: Day
    weights: Floats
    aggregate: str
    flags: tuple[str, ...]

    @property
    def plausible(self) -> tuple[float, float]:
        return plausible_var(self.day, self.weights, self.aggregate)

    def past_returns(self, horizon: int = 1) -> Floats:
        periods = period_returns(self.day.window.returns, horizon)
        return asset_returns(periods, self.aggregate) @ self.weights

    def path_risk(self, step: Callable[[Floats], Floats], horizon: int, replicate: int) -> Risk:
        """`step` turns a day's normal scores into its returns, and remembers them."""
        request, seed = self.day.request, self.day.seed(horizon, replicate)
        scores, probabilities = tilted_scores(request.scenarios, np.ones(horizon), seed)
        # Returns compound on the net position: fully if it is all one way, not at all if hedged.
        gross = float(np.abs(self.weights).sum())
        growth = self.weights.sum() / gross**2 if gross and self.aggregate == "simple" else 0.0
        total = np.zeros(request.scenarios)
        for day_scores in scores:
            total += step(day_scores) * np.maximum(1 + growth * total, 0.0)
        return Outcomes(total, probabilities).risk(request.levels)


def _hold(rule: PortfolioRule, day: Day, weights: Floats | None) -> Holding:
    flags: tuple[str, ...] = ()
    if weights is None:
        past = asset_returns(day.window.returns, rule.aggregate)
        weights, flags = rule.optimise(past, np.full(len(past), 1 / len(past)))
    return Holding(day, weights, rule.aggregate, flags)


@dataclass(frozen=True)
class HistoricalFit(Holding):
    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        return sample_risk(self.past_returns(horizon), self.day.request.levels)


@dataclass(frozen=True)
class NormalFit(Holding):
    """The variance keeps `decay` of itself each day, and takes the rest from the squared return."""

    mean: float
    variance: float
    decay: float

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        if horizon == 1:
            sigma, levels = self.variance**0.5, self.day.request.levels
            return exact_risk(lambda p: self.mean + sigma * normal.quantile(p), sigma, levels)
        variance: float | Floats = self.variance

        def step(scores: Floats) -> Floats:
            nonlocal variance
            shock = np.sqrt(variance) * scores
            variance = self.decay * variance + (1 - self.decay) * shock**2
            return self.mean + shock

        return self.path_risk(step, horizon, replicate)


@dataclass(frozen=True)
class FilteredFit(Holding):
    margin: Margin

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        margin = self.margin.ahead
        paths, quantile = Paths(margin.garch), margin.distribution.quantile
        if horizon == 1:
            sigma, levels = margin.garch.next_sigma, self.day.request.levels
            return exact_risk(lambda p: paths.step(quantile(p)), sigma, levels)
        return self.path_risk(lambda z: paths.step(quantile(to_uniforms(z))), horizon, replicate)


@dataclass(frozen=True)
class WindowBenchmark:
    """historical, normal or ewma: nothing to choose or to optimise, so they are redone daily."""

    kind: str
    decay: float = 0.94
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        pass

    def select(self, day: Day, weights: Floats | None) -> Json:
        return {}

    def fit(
        self, day: Day, weights: Floats | None, selection: Json, last: object, estimate: bool
    ) -> HistoricalFit | NormalFit:
        holding = _hold(self.portfolio, day, weights)
        if self.kind == "historical":
            return HistoricalFit(**vars(holding))
        past = holding.past_returns()
        if self.kind == "normal":
            return NormalFit(**vars(holding), mean=past.mean(), variance=past.var(ddof=1), decay=1)
        variance = smoothed_variance(past, self.decay)
        return NormalFit(**vars(holding), mean=0.0, variance=variance, decay=self.decay)


@dataclass(frozen=True)
class FilteredBenchmark:
    """garch or filtered_historical: one margin, fitted to the portfolio's returns."""

    spec: MarginSpec
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        pass

    def select(self, day: Day, weights: Floats | None) -> Json:
        past = _hold(self.portfolio, day, weights).past_returns()
        return select_margin(self.spec, past).to_dict()

    def fit(
        self,
        day: Day,
        weights: Floats | None,
        selection: Json,
        last: FilteredFit | None,
        estimate: bool,
    ) -> FilteredFit:
        holding = _hold(self.portfolio, day, weights)
        past = holding.past_returns()
        if last is None or _differ(last.weights, holding.weights):
            margin = fit_margin(self.spec, MarginChoice.from_dict(selection), past)
        else:
            margin = last.margin.refit(past) if estimate else last.margin.advance(past)
        flags = holding.flags + margin.ahead.flags
        return FilteredFit(day, holding.weights, holding.aggregate, flags, margin)


def _differ(old: Floats, new: Floats) -> bool:
    """Whether the portfolio has become another series, which the last fit does not describe."""
    return bool(np.abs(new - old).sum() > 0.05 * np.abs(old).sum())
