"""The GARCH-EVT-copula forecaster."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas import registry
from copulavar.copulas.protocol import Copula
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import FitError
from copulavar.forecasters.book_scale import book_scale
from copulavar.forecasters.drivers import loadings
from copulavar.forecasters.margin_set import MarginSet, fit_margins, select_margins
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.protocol import Day
from copulavar.forecasters.scenarios import Scenarios, Simulator
from copulavar.forecasters.specs import BookScaling, MarginsSpec, PortfolioRule
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Outcomes, Risk

_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)
_SIMPLER = CopulaOptions("gaussian")
# No horizon is zero, so the optimiser's draws are never those on which risk is measured.
_OPTIMISER_STREAM = 0
_LIKELY = 0.5
# In standard deviations: the size of move at which a book's losses are sought.
_TAIL_MOVE = 2.5


@dataclass(frozen=True)
class CopulaFit:
    """`selection` is the one in force, which is made anew when the factors change."""

    day: Day
    selection: Json
    margins: MarginSet
    copula: Copula | None
    loadings: Floats
    book: Book
    copula_flags: tuple[str, ...] = ()
    weight_flags: tuple[str, ...] = ()
    scaling: BookScaling | None = None

    @property
    def flags(self) -> tuple[str, ...]:
        young = self.day.short_histories(self.book)
        return self.margins.flags + young + self.copula_flags + self.weight_flags

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        return self.flags

    def plausible(self, horizon: int) -> tuple[float, float]:
        doubts, place_of = self.margins.doubts(1), self.day.window.place_of
        opens = np.array([bool(scales) for scales in self.margins.sessions[0]])
        opens &= doubts.chances_open > _LIKELY if doubts else True
        all_open = all(opens[place_of[column]] for column in self.book.exposed)
        return plausible_var(self.day, self.book, horizon, all_open)

    @cached_property
    def simulator(self) -> Simulator:
        window = self.day.window
        absolute = np.array([column in window.absolute for column in window.columns])
        basis, leads = self.day.modelled[1], self.margins.leads
        return Simulator(self.margins.ahead, self.copula, self.loadings, absolute, basis, leads)

    @cached_property
    def scale(self) -> float:
        """On every shock. The book's series is linear, so it has less say where options bend."""
        if self.scaling is None:
            return 1.0
        slopes, bends = self._sensitivities(self.book, 1)
        scale = book_scale(self.margins, self.simulator.series_slopes(slopes), self.scaling)
        linear, bent = (
            np.linalg.norm(each * self.simulator.factor_sigmas) for each in (slopes, bends)
        )
        return scale ** float(linear**2 / (linear**2 + bent**2)) if bent else scale

    def _sensitivities(self, book: Book, horizon: int) -> tuple[Floats, Floats]:
        places = self.day.places(book)
        steps = _TAIL_MOVE * np.sqrt(horizon) * self.simulator.factor_sigmas
        slopes, bends = np.zeros((2, len(steps)))
        slopes[places], bends[places] = book.sensitivities(steps[places], self.day.days(horizon))
        return slopes, bends * book.curved

    def scenarios(self, horizon: int, seed: tuple[int, ...]) -> Scenarios:
        sessions, n = self.margins.sessions[:horizon], self.day.request.scenarios
        doubts, legs = self.margins.doubts(horizon), self.day.legs(self.book, horizon)
        slopes, bends = self._sensitivities(legs[-1].book, horizon)
        aim, stops = (slopes, np.maximum(-bends, 0.0)), [leg.step for leg in legs]
        return self.simulator.simulate(sessions, aim, n, seed, doubts, stops, self.scale)

    def outcomes(self, scenarios: Scenarios, horizon: int) -> Outcomes:
        returns = self.day.revalue(self.book, scenarios.paths.__getitem__, horizon)
        return Outcomes(returns, scenarios.probabilities)

    def parts(self, scenarios: Scenarios, horizon: int) -> Iterator[Floats]:
        """The returns by position, a few at a time."""
        legs, places = self.day.legs(self.book, horizon), self.day.places(self.book)
        each = (book.parts(scenarios.paths[step][:, places], days) for book, step, days in legs)
        return (sum(others, first) for first, *others in zip(*each, strict=True))

    def risk_on(self, horizon: int, seed: tuple[int, ...]) -> Risk:
        return self.outcomes(self.scenarios(horizon, seed), horizon).risk(self.day.request.levels)

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        return self.risk_on(horizon, self.day.seed(horizon, replicate))


@dataclass(frozen=True)
class CopulaForecaster:
    """`method` is what the copula is fitted to: ifm (model transforms) or cml (ranks)."""

    margins: MarginsSpec
    copula: CopulaOptions
    method: str = "ifm"
    portfolio: PortfolioRule = PortfolioRule()
    scaling: BookScaling | None = None

    def load(self) -> None:
        for options in (self.copula, *self.copula.candidates):
            registry.build(options)

    def data(self, margins: MarginSet) -> Floats:
        return margins.copula_data(self.method)

    def select(self, day: Day, book: Book | None) -> Json:
        series = day.modelled[0]
        choices = select_margins(self.margins, series)
        found: Json = {"columns": list(day.window.columns), "margins": choices}
        if len(choices) == 1:
            return found | {"copula": None, "flags": [], "notes": []}
        u, flags = self.data(fit_margins(self.margins, series, choices, None)), []
        try:
            copula = registry.build(self.copula).select(u)
        except _FAILURES:
            copula, flags = registry.build(_SIMPLER).select(u), ["gaussian_copula"]
        return found | {"copula": copula.to_dict(), "flags": flags, "notes": list(copula.notes)}

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> CopulaFit:
        selection = last.selection if last else selection
        if tuple(selection["columns"]) != day.window.columns:
            selection, last = self.select(day, book), None
        earlier = last.margins if last else None
        margins = fit_margins(
            self.margins, day.modelled[0], selection["margins"], earlier, estimate
        )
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
        held = book or self.portfolio.book(day.window)
        fit = CopulaFit(day, selection, margins, copula, slopes, held, flags, scaling=self.scaling)
        return fit if book else self._optimised(fit, day)

    def _refit(self, copula: Copula, u: Floats) -> tuple[Copula, tuple[str, ...]]:
        with suppress(*_FAILURES):
            return copula.refit(u), ()
        with suppress(*_FAILURES):
            return registry.build(self.copula).select(u), ("reselected_copula",)
        return copula.advance(u), ("last_good_copula",)

    def _optimised(self, fit: CopulaFit, day: Day) -> CopulaFit:
        # A market that is shut tomorrow is not a riskless asset.
        sessions = [[scales or (1.0,) for scales in fit.margins.sessions[0]]]
        aim, seed = (fit.book.weights, 0 * fit.book.weights), day.seed(_OPTIMISER_STREAM)
        found = fit.simulator.simulate(sessions, aim, day.request.scenarios, seed)
        book, flags = self.portfolio.optimise(day.window, found.moves, found.probabilities)
        return replace(fit, book=book, weight_flags=flags)
