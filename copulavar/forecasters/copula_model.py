"""The GARCH-EVT-copula forecaster."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas import registry
from copulavar.copulas.protocol import Copula
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import FitError
from copulavar.forecasters.batches import MOST_BATCHES, batches_needed
from copulavar.forecasters.book_scale import Record, book_scale, record_of
from copulavar.forecasters.importance import loadings, loadings_at_centre
from copulavar.forecasters.margin_set import (
    MarginSet,
    filters_only,
    fit_margins,
    select_margins,
    selected_margins,
)
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.protocol import Day
from copulavar.forecasters.simulator import Scenarios, Simulator
from copulavar.forecasters.specs import BookScaling, MarginsSpec, PortfolioRule
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.elementary import exp
from copulavar.numerics.threads import concurrently
from copulavar.risk.measures import Outcomes, Risk, joined

_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)
_SIMPLER = CopulaOptions("gaussian")
# No horizon is zero, so the optimiser's draws are never those on which risk is measured.
_OPTIMISER_STREAM = 0
_LIKELY = 0.5
# In standard deviations: the size of move at which a book's losses are sought.
_TAIL_MOVE = 2.5
# A refined forecast's fewest and most rounds, for one day and for more.
_ROUNDS, _LONGER_ROUNDS, _MOST_DRAWS = (8, 16), (1, MOST_BATCHES), 2**24

Seed = tuple[int, ...]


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
        young = self.day.short_history_flags(self.book)
        return self.margins.flags + young + self.copula_flags + self.weight_flags

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        return self.flags

    def plausible(self, horizon: int) -> tuple[float, float]:
        closure_probabilities, place_of = (
            self.margins.closure_probabilities(1),
            self.day.window.place_of,
        )
        opens = np.array([bool(scales) for scales in self.margins.sessions[0]])
        opens &= closure_probabilities.chances_open > _LIKELY if closure_probabilities else True
        all_open = all(opens[place_of[column]] for column in self.book.exposed)
        return plausible_var(self.day, self.book, horizon, all_open)

    @cached_property
    def simulator(self) -> Simulator:
        window = self.day.window
        absolute = np.array([column in window.absolute for column in window.columns])
        basis, leads = self.day.modelled[1], self.margins.leads
        return Simulator(self.margins.ahead, self.copula, self.loadings, absolute, basis, leads)

    @property
    def record(self) -> Record:
        day, simulator = self.margins.day, self.simulator
        return day.shared(
            ("record", self.margins),
            lambda: record_of(self.margins, simulator.basis, simulator.factor_sigmas),
        )

    @cached_property
    def scale(self) -> float:
        """On every shock."""
        if self.scaling is None:
            return 1.0
        return book_scale(self.record, *self.sensitivities(self.book, 1), self.scaling)

    def steps(self, horizon: int) -> Floats:
        """The factors' moves at which sensitivities are taken."""
        return _TAIL_MOVE * np.sqrt(horizon) * self.simulator.factor_sigmas

    def sensitivities(self, book: Book, horizon: int) -> tuple[Floats, Floats]:
        places, steps = self.day.places(book), self.steps(horizon)
        slopes, bends = np.zeros((2, len(steps)))
        slopes[places], bends[places] = book.sensitivities(steps[places], self.day.days(horizon))
        return slopes, bends * book.nonlinear

    def scenarios(self, horizon: int, seed: Seed) -> Scenarios:
        return self.paths(horizon, seed, self.day.request.scenarios, self.scale)

    def paths(
        self,
        horizon: int,
        seed: Seed,
        n: int,
        scale: float,
        stops: Sequence[int] = (),
        even: bool = False,
    ) -> Scenarios:
        """`stops` are days whose moves are kept, besides those that the book needs."""
        sessions = self.margins.sessions[:horizon]
        closure_probabilities, expiry_buckets = (
            self.margins.closure_probabilities(horizon),
            self.day.expiry_buckets(self.book, horizon),
        )
        slopes, bends = self.sensitivities(expiry_buckets[-1].book, horizon)
        aim, stops = (
            (slopes, np.maximum(-bends, 0.0)),
            [*stops, *(bucket.step for bucket in expiry_buckets)],
        )
        return self.simulator.simulate(
            sessions, aim, n, seed, closure_probabilities, stops, scale, even
        )

    def outcomes(self, scenarios: Scenarios, horizon: int) -> Outcomes:
        returns = self.day.revalue(self.book, scenarios.paths.__getitem__, horizon)
        return Outcomes(returns, scenarios.probabilities)

    def parts(self, scenarios: Scenarios, horizon: int) -> Iterator[Floats]:
        """The returns by position, a few at a time."""
        expiry_buckets, places = (
            self.day.expiry_buckets(self.book, horizon),
            self.day.places(self.book),
        )
        each = (
            book.parts(scenarios.paths[step][:, places], days)
            for book, step, days in expiry_buckets
        )
        return (sum(others, first) for first, *others in zip(*each, strict=True))

    def seed(self, horizon: int, replicate: int) -> Seed:
        """Refined days all have the same draws, so that none of a day's change is chance."""
        if self.day.is_refined:
            return self.day.request.seed, 0, horizon, replicate
        return self.day.seed(horizon, replicate)

    def seeds(self, horizon: int, replicate: int = 0) -> tuple[Seed, ...]:
        """Of the rounds that one forecast pools."""
        rounds, draws = 1, len(self.day.window.columns) * horizon * self.day.request.scenarios
        if self.day.is_refined:
            fewest, most = _ROUNDS if horizon == 1 else _LONGER_ROUNDS
            rounds = min(max(_MOST_DRAWS // draws, fewest), most)
        closure_probabilities = self.margins.closure_probabilities(horizon)
        may_jump = horizon > 1 or bool(
            closure_probabilities and closure_probabilities.surprises.any()
        )
        if may_jump and rounds < MOST_BATCHES:
            rounds = max(rounds, batches_needed(self.round(horizon, self.seed(horizon, 0))))
        return tuple(self.seed(horizon, replicate * rounds + i) for i in range(rounds))

    @cached_property
    def _rounds(self) -> dict[tuple[int, Seed], Outcomes]:
        return {}

    def round(self, horizon: int, seed: Seed, drawn: Scenarios | None = None) -> Outcomes:
        """Worked out once. `drawn` are this seed's scenarios, if they are at hand."""
        if (key := (horizon, seed)) not in self._rounds:
            self._rounds[key] = self.outcomes(drawn or self.scenarios(horizon, seed), horizon)
        return self._rounds[key]

    def risk_on(self, horizon: int, seeds: Sequence[Seed]) -> Risk:
        draw_rounds([(self, seed) for seed in seeds], horizon)
        return joined([self.round(horizon, seed) for seed in seeds]).risk(self.day.request.levels)

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        return self.risk_on(horizon, self.seeds(horizon, replicate))


def draw_rounds(wanted: Sequence[tuple[CopulaFit, Seed]], horizon: int) -> None:
    """Work out wide fits' rounds side by side, ahead of their use."""
    due = {(id(f), s): (f, s) for f, s in wanted if f.day.is_wide and (horizon, s) not in f._rounds}
    if not due:
        return
    for fit, _ in due.values():
        _ = fit.scale, fit.simulator
    rounds = list(due.values())
    concurrently(lambda each: each[0].round(horizon, each[1]), rounds, "Simulating", is_long=True)


@dataclass(frozen=True)
class CopulaForecaster:
    """`method` is what the copula is fitted to: ifm (model transforms) or cml (ranks)."""

    margins: MarginsSpec
    copula: CopulaOptions
    method: str = "ifm"
    portfolio: PortfolioRule = PortfolioRule()
    scaling: BookScaling | None = None
    fits_to_book = False

    def load(self) -> None:
        # If kernels are still to be compiled, this says so, which a worker cannot.
        exp(np.zeros(1))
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
        u, flags = self.data(selected_margins(self.margins, series)), []
        try:
            copula = registry.build(self.copula).select(u)
        except _FAILURES:
            copula, flags = registry.build(_SIMPLER).select(u), ["gaussian_copula"]
        return found | {"copula": copula.to_dict(), "flags": flags, "notes": list(copula.notes)}

    def _in_force(
        self, day: Day, book: Book | None, selection: Json, last: CopulaFit | None
    ) -> tuple[Json, CopulaFit | None]:
        selection = last.selection if last else selection
        if tuple(selection["columns"]) != day.window.columns:
            return self.select(day, book), None
        return selection, last

    def pass_by(
        self, day: Day, book: Book | None, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> CopulaFit:
        """A wide copula's estimate starts from the selection, so only the filters are handed on."""
        if not day.is_wide:
            return self.fit(day, book, selection, last, estimate)
        selection, last = self._in_force(day, book, selection, last)
        earlier, series = last.margins if last else None, day.modelled[0]
        margins = filters_only(self.margins, series, selection["margins"], earlier, estimate)
        held = book or self.portfolio.book(day.window)
        return CopulaFit(day, selection, margins, None, np.empty((0, 0)), held)

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> CopulaFit:
        selection, last = self._in_force(day, book, selection, last)
        earlier = last.margins if last else None
        margins = fit_margins(
            self.margins, day.modelled[0], selection["margins"], earlier, estimate
        )
        copula, flags, slopes = None, tuple(selection["flags"]), np.ones((1, 1))
        if selection["copula"] is not None:
            # Models that differ only in their book or its scale have one copula.
            copula, flags, slopes = margins.day.shared(
                ("copula", margins, self.copula, self.method, last and last.copula),
                lambda: self._dependence(margins, selection, last, estimate),
            )
        held = book or self.portfolio.book(day.window)
        fit = CopulaFit(day, selection, margins, copula, slopes, held, flags, scaling=self.scaling)
        return fit if book else self._optimised(fit, day)

    def _dependence(
        self, margins: MarginSet, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> tuple[Copula, tuple[str, ...], Floats]:
        """The day's copula, its flags and its loadings."""
        is_wide = margins.day.is_wide
        copula = last.copula if last and not (estimate and is_wide) else None
        copula = copula or registry.from_dict(selection["copula"])
        if estimate or last is None:
            copula, fallback = self._refit(copula, self.data(margins))
            flags = (*selection["flags"], *fallback)
        else:
            copula, flags = copula.advance(self.data(margins)), last.copula_flags
        if is_wide:
            return copula, flags, loadings_at_centre(copula)
        if last and len(last.loadings) == copula.n_drivers:
            return copula, flags, last.loadings
        return copula, flags, loadings(copula)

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
