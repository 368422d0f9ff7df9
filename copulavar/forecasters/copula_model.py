"""The GARCH-EVT-copula forecaster."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from copulavar.copulas import registry
from copulavar.copulas.protocol import Copula
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import FitError
from copulavar.forecasters.drivers import loadings
from copulavar.forecasters.margin_set import MarginSet, fit_margins, select_margins
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.protocol import Day
from copulavar.forecasters.scenarios import Scenarios, Simulator
from copulavar.forecasters.specs import MarginsSpec, PortfolioRule
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Outcomes, Risk
from copulavar.risk.portfolio import asset_returns

_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)
_SIMPLER = CopulaOptions("gaussian")
# No horizon is zero, so the optimiser's draws are never those on which risk is measured.
_OPTIMISER_STREAM = 0
_LIKELY = 0.5


@dataclass(frozen=True)
class CopulaFit:
    margins: MarginSet
    copula: Copula | None
    loadings: Floats
    weights: Floats
    aggregate: str
    copula_flags: tuple[str, ...] = ()
    weight_flags: tuple[str, ...] = ()

    @property
    def flags(self) -> tuple[str, ...]:
        return self.margins.flags + self.copula_flags + self.weight_flags

    @property
    def plausible(self) -> tuple[float, float]:
        doubts, held = self.margins.doubts(1), self.weights != 0
        opens = np.array([bool(scales) for scales in self.margins.sessions[0]])
        opens &= doubts.chances_open > _LIKELY if doubts else True
        return plausible_var(self.margins.day, self.weights, self.aggregate, opens[held].all())

    @property
    def simulator(self) -> Simulator:
        return Simulator(self.margins.ahead, self.copula, self.loadings)

    def scenarios(self, horizon: int, seed: tuple[int, ...]) -> Scenarios:
        sessions, n = self.margins.sessions[:horizon], self.margins.day.request.scenarios
        return self.simulator.simulate(
            sessions, self.weights, n, seed, self.margins.doubts(horizon)
        )

    def risk_of(self, scenarios: Scenarios) -> Risk:
        returns = asset_returns(scenarios.log_returns, self.aggregate) @ self.weights
        return Outcomes(returns, scenarios.probabilities).risk(self.margins.day.request.levels)

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        return self.risk_of(self.scenarios(horizon, self.margins.day.seed(horizon, replicate)))


@dataclass(frozen=True)
class CopulaForecaster:
    """`method` is what the copula is fitted to: ifm (model transforms) or cml (ranks)."""

    margins: MarginsSpec
    copula: CopulaOptions
    method: str = "ifm"
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        for options in (self.copula, *self.copula.candidates):
            registry.build(options)

    def data(self, margins: MarginSet) -> Floats:
        key = ("copula data", self.margins, self.method)
        return margins.day.shared(key, lambda: margins.copula_data(self.method))

    def select(self, day: Day, weights: Floats | None) -> Json:
        choices = select_margins(self.margins, day)
        if len(choices) == 1:
            return {"margins": choices, "copula": None, "flags": [], "notes": []}
        u, flags = self.data(fit_margins(self.margins, day, choices, None)), []
        try:
            copula = registry.build(self.copula).select(u)
        except _FAILURES:
            copula, flags = registry.build(_SIMPLER).select(u), ["gaussian_copula"]
        notes = list(copula.notes)
        return {"margins": choices, "copula": copula.to_dict(), "flags": flags, "notes": notes}

    def fit(
        self,
        day: Day,
        weights: Floats | None,
        selection: Json,
        last: CopulaFit | None,
        estimate: bool,
    ) -> CopulaFit:
        earlier = last.margins if last else None
        margins = fit_margins(self.margins, day, selection["margins"], earlier, estimate)
        copula, flags, slopes = None, tuple(selection["flags"]), np.ones((1, 1))
        if selection["copula"] is not None:
            copula = (
                last.copula if last and last.copula else registry.from_dict(selection["copula"])
            )
            if estimate or last is None:
                copula, fallback = self._refit(copula, self.data(margins))
                flags += fallback
            else:
                copula, flags = copula.advance(self.data(margins)), last.copula_flags
            same_drivers = last is not None and len(last.loadings) == copula.n_drivers
            slopes = last.loadings if last and same_drivers else loadings(copula)
        equal = np.full(len(margins.margins), 1 / len(margins.margins))
        fit = CopulaFit(margins, copula, slopes, equal, self.portfolio.aggregate, flags)
        return self._optimised(fit, day) if weights is None else replace(fit, weights=weights)

    def _refit(self, copula: Copula, u: Floats) -> tuple[Copula, tuple[str, ...]]:
        with suppress(*_FAILURES):
            return copula.refit(u), ()
        with suppress(*_FAILURES):
            return registry.build(self.copula).select(u), ("reselected_copula",)
        return copula.advance(u), ("last_good_copula",)

    def _optimised(self, fit: CopulaFit, day: Day) -> CopulaFit:
        # A market that is shut tomorrow is not a riskless asset.
        sessions = [[scales or (1.0,) for scales in fit.margins.sessions[0]]]
        seed = day.seed(_OPTIMISER_STREAM)
        scenarios = fit.simulator.simulate(sessions, fit.weights, day.request.scenarios, seed)
        returns = asset_returns(scenarios.log_returns, fit.aggregate)
        weights, flags = self.portfolio.optimise(returns, scenarios.probabilities)
        return replace(fit, weights=weights, weight_flags=flags)
