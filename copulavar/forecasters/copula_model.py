"""The GARCH-EVT-copula forecaster."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas import registry
from copulavar.copulas.given_structure import with_columns
from copulavar.copulas.naming import named_notes
from copulavar.copulas.protocol import Copula, CopulaSpec
from copulavar.copulas.registry import CopulaOptions
from copulavar.errors import FitError
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.forecasters.day import Day
from copulavar.forecasters.importance import loadings
from copulavar.forecasters.margin_set import (
    MarginSet,
    filters_only,
    fit_margins,
    select_margins,
    selected_margins,
)
from copulavar.forecasters.specs import CovarianceSpec, MarginsSpec, PortfolioRule
from copulavar.numerics.arrays import Floats, Json
from copulavar.numerics.elementary import exp
from copulavar.scenarios.sampling import Importance, Sampling

_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)
_SIMPLER = CopulaOptions("gaussian")
# No horizon is zero, so the optimiser's draws are never those on which risk is measured.
_OPTIMISER_STREAM = 0


@dataclass(frozen=True)
class CopulaForecaster:
    """A GARCH-EVT-copula model's settings. Implements Forecaster.

    `method` is what the copula is fitted to: ifm (model transforms) or cml (ranks). `covariance` is
    None without `pooling` and `feedback`.
    """

    margins: MarginsSpec
    copula: CopulaOptions
    method: str = "ifm"
    portfolio: PortfolioRule = PortfolioRule()
    covariance: CovarianceSpec | None = None
    fits_to_book = False

    def load(self) -> None:
        """Import and compile what the workers will need."""
        # If kernels are still to be compiled, this says so, which a worker cannot.
        exp(np.zeros(1))
        for options in (self.copula, *self.copula.candidates):
            registry.build(options)

    def copula_spec(self, day: Day) -> CopulaSpec:
        """Return the unfitted copula, with any given structure in the window's columns."""
        columns = {name: column for column, name in enumerate(day.window.assets)}
        return registry.build(with_columns(self.copula, columns))

    def data(self, margins: MarginSet) -> Floats:
        """Return the uniforms (rows, series) that the copula is fitted to."""
        return margins.copula_data(self.method)

    def select(self, day: Day, book: Book | None) -> Json:
        """Choose the margins' models and the copula's structure, falling back to a Gaussian."""
        series = day.modelled[0]
        choices = select_margins(self.margins, series)
        found: Json = {"columns": list(day.window.columns), "margins": choices}
        if len(choices) == 1:
            return found | {"copula": None, "flags": [], "notes": []}
        u, flags = self.data(selected_margins(self.margins, series)), []
        try:
            copula = self.copula_spec(day).select(u)
        except _FAILURES:
            copula, flags = registry.build(_SIMPLER).select(u), ["gaussian_copula"]
        notes = named_notes(copula.notes, series.window.assets)
        return found | {"copula": copula.to_dict(), "flags": flags, "notes": notes}

    def selects_anew(self, selection: Json, columns: tuple[int, ...]) -> bool:
        """Return whether a selection was made for other factors than these."""
        return tuple(selection["columns"]) != columns

    def _in_force(
        self, day: Day, book: Book | None, selection: Json, previous: CopulaForecast | None
    ) -> tuple[Json, CopulaFit | None]:
        """Return the selection and the fit to follow on from; new factors need a new selection."""
        last = previous.model if previous else None
        selection = last.selection if last else selection
        if self.selects_anew(selection, day.window.columns):
            return self.select(day, book), None
        return selection, last

    def pass_by(
        self,
        day: Day,
        book: Book | None,
        selection: Json,
        last: CopulaForecast | None,
        estimate: bool,
    ) -> CopulaForecast:
        """Fit only what the next day's estimate starts from.

        A wide copula's estimate starts from the selection, so there the filters are enough.
        """
        if not day.is_wide:
            return self.fit(day, book, selection, last, estimate)
        selection, before = self._in_force(day, book, selection, last)
        earlier, series = before.margins if before else None, day.modelled[0]
        margins = filters_only(self.margins, series, selection["margins"], earlier, estimate)
        held = book or self.portfolio.book(day.window)
        return CopulaForecast(CopulaFit(day, selection, margins, None, None), held)

    def fit(
        self,
        day: Day,
        book: Book | None,
        selection: Json,
        last: CopulaForecast | None,
        estimate: bool,
    ) -> CopulaForecast:
        """Fit the market model, and join it to the book or choose weights on its scenarios."""
        model = self._model(day, *self._in_force(day, book, selection, last), estimate)
        return CopulaForecast(model, book) if book else self._optimised(model)

    def _model(
        self, day: Day, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> CopulaFit:
        earlier = last.margins if last else None
        margins = fit_margins(
            self.margins, day.modelled[0], selection["margins"], earlier, estimate
        )
        copula, flags = None, tuple(selection["flags"])
        slopes: Floats | None = np.ones((1, 1))
        if selection["copula"] is not None:
            # Models that differ only in their book or their covariance have one copula.
            copula, flags, slopes = margins.day.shared(
                ("copula", margins, self.copula, self.method, last and last.copula),
                lambda: self._dependence(day, margins, selection, last, estimate),
            )
        return CopulaFit(day, selection, margins, copula, slopes, flags, self.covariance)

    def _dependence(
        self, day: Day, margins: MarginSet, selection: Json, last: CopulaFit | None, estimate: bool
    ) -> tuple[Copula, tuple[str, ...], Floats | None]:
        """Return the day's copula, its flags, and its loadings unless it is wide."""
        is_wide = margins.day.is_wide
        copula = last.copula if last and not (estimate and is_wide) else None
        copula = copula or registry.from_dict(selection["copula"])
        if estimate or last is None:
            copula, fallback = self._refit(copula, day, self.data(margins))
            flags = (*selection["flags"], *fallback)
        else:
            copula, flags = copula.advance(self.data(margins)), last.copula_flags
        if is_wide:
            return copula, flags, None
        if last and last.loadings is not None and len(last.loadings) == copula.n_drivers:
            return copula, flags, last.loadings
        return copula, flags, loadings(copula)

    def _refit(self, copula: Copula, day: Day, u: Floats) -> tuple[Copula, tuple[str, ...]]:
        with suppress(*_FAILURES):
            return copula.refit(u), ()
        with suppress(*_FAILURES):
            return self.copula_spec(day).select(u), ("reselected_copula",)
        return copula.advance(u), ("last_good_copula",)

    def _optimised(self, model: CopulaFit) -> CopulaForecast:
        day = model.day
        # A market that is shut tomorrow is not a riskless asset.
        sessions = [[scales or (1.0,) for scales in model.margins.sessions[0]]]
        equal = self.portfolio.book(day.window).weights
        seed = day.seed(_OPTIMISER_STREAM)
        sampling = Sampling(day.request.scenarios, seed, importance=Importance.LOSSES)
        batch = model.simulator.simulate(sessions, (equal, 0 * equal), sampling, seed)
        book, flags = self.portfolio.optimise(day.window, batch.paths[1], batch.probabilities)
        return CopulaForecast(model, book, flags)
