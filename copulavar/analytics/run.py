"""A risk run: one market, one fit and one scenario set for the day after the data ends."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import pandas as pd

from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.errors import InputError
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.forecasters.protocol import Forecast
from copulavar.rolling.tasks import forecast_arrays
from copulavar.rolling.workers import one_thread
from copulavar.scenarios.scenario_set import PnL
from copulavar.study.forecasts import Forecasts
from copulavar.study.rolling import Resources, pooled, runner_for
from copulavar.study.study import Study

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Issued:
    """The forecasts that a run reports on, as rows like those of forecasts.parquet.

    `current` are the next day's, `previous` the day before's, and `past` all that may have an
    outcome. `book_of` gives the book behind a past row, from the row and its number in the
    history. `held` are the books behind `previous` by model, if those rows come from a ledger, and
    `same_inputs` is whether they rest on today's past prices, settings and draws. `causes` are
    those that earlier nights found for the headline's breaches, by date.
    """

    current: pd.DataFrame
    previous: pd.DataFrame
    past: pd.DataFrame
    book_of: Callable[[Any, int], Book | None]
    held: Mapping[str, Book] | None = None
    same_inputs: bool = True
    causes: Mapping[pd.Timestamp, str] = field(default_factory=dict)


class RiskRun:
    """Every model as the backtest's schedule has it for the next day, and for the day before.

    `forecast`, `nightly` and `whatif` all start here. A model draws one scenario set for each
    horizon, and its VaR and every analysis come from that set. Only a night with `refine: false`
    takes its VaR from a backtest's scenarios instead.

    With `row`, it is that earlier day's run, of which `today` and `pnl` may be asked.
    """

    def __init__(self, study: Study, resources: Resources, row: int | None = None) -> None:
        self.study, self.config, self.resources = study, study.config, resources
        self.levels = study.config.backtest.levels
        cutoff = study.history.cutoff if row is None else study.history.close_dates[row]
        self.runner = runner_for(study, resources, self.config.reported_horizons, cutoff)
        self.horizons = self.runner.request.horizons
        today = len(study.history)
        self.days = range(max(today - 1, self.config.backtest.window), today + 1)
        if row is not None:
            self.days = range(row, row + 1)
        self._shared: dict[object, Any] = {}

    def shared(self, key: object, compute: Callable[[], _Result]) -> _Result:
        """Return a result that several analyses need, computing it only once."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    @property
    def _fits(self) -> list[dict[str, Forecast]]:
        return self.shared("fits", lambda: list(self.runner.fits(self.days.start, self.days.stop)))

    @property
    def today(self) -> dict[str, Forecast]:
        """Return the next day's forecast by each model but the ensembles."""
        return self._fits[-1]

    @property
    def yesterday(self) -> dict[str, Forecast]:
        """Return the day before's, or `today` if the data has no room for an earlier window."""
        return self._fits[0]

    def yesterday_on_todays_factors(self, model: str) -> Forecast | None:
        """Return the day before's forecast had it held today's book; None if that has no prices.

        A trade can change which factors are modelled, and two fits compare only on the same ones.
        """

        def fitted() -> Forecast | None:
            books, timeline = self.study.books[model], self.study.timeline
            held, also = books.held[-1], books.also[-1]
            columns = list(self.today[model].day.window.columns)
            if held is None or not timeline.alive[-2, columns].all():
                return None
            alike = replace(books.holding({-2: held}), also=[*books.also[:-2], also, also])
            study = self.study.holding({model: alike})
            runner = runner_for(study, self.resources, self.horizons, study.history.cutoff)
            try:
                return list(runner.fits(self.days.start, self.days.start + 1))[0][model]
            except InputError:
                return None

        return self.shared(("yesterday", model), fitted)

    @property
    def headline(self) -> str:
        """Return the headline model or, for an ensemble, the member that holds its book."""
        model = self.config.headline_model
        return model if model in self.study.books else self.config.members(model)[0]

    @property
    def copulas(self) -> dict[str, CopulaFit]:
        """Return each copula model's fit of the market."""
        each = self.today.items()
        return {name: one.model for name, one in each if isinstance(one, CopulaForecast)}

    @property
    def headline_copula(self) -> str | None:
        """Return the headline if it is a copula model, or else one that holds the same book."""
        books, copulas = self.study.books, self.copulas
        alike = (name for name in (self.headline, *copulas) if books[name] is books[self.headline])
        return next((name for name in alike if name in copulas), None)

    def book(self, model: str) -> Book:
        """Return the book of a model's next forecast, with its value."""
        if book := self.study.books_of(model).last:
            return book
        chosen = self.today[model].book
        assert isinstance(chosen, WeightsBook)
        return chosen.worth(self.study.value_of(model))

    def scenario_sets(self, with_filtered: bool = False) -> Iterator[tuple[str, int]]:
        """Yield each model and horizon whose `pnl` holds the period's possible outcomes.

        `with_filtered` adds filtered historical simulation, for an analysis that asks a P&L only
        for its `figures` and `contributions`, and never reads its returns.
        """
        for model, horizon in product(self.config.scenario_models, self.horizons):
            if with_filtered or self.pnl(model, horizon).scenarios.has_outcomes:
                yield model, horizon

    def pnl(self, model: str, horizon: int, book: Book | None = None) -> PnL:
        """Return the P&L of the model's own book, or of any other, on the model's scenarios."""
        own = self.shared(("pnl", model, horizon), lambda: self.today[model].pnl(horizon))
        assert own is not None, f"{model} has no scenarios"
        return own if book is None else own.scenarios.revalue(book)

    def forecasts(self, with_last: bool = True) -> Forecasts:
        """Return the forecasts for the next day and, `with_last`, for the one before."""
        days = slice(None) if with_last else slice(-1, None)
        snapshots = {name: books.snapshot(-1) for name, books in self.study.books.items()}
        fits = self._fits[days]
        with one_thread():
            arrays = forecast_arrays(fits, snapshots, self.runner.request)
        return pooled(self.study, self.runner, self.days[days], arrays)

    @cached_property
    def issued(self) -> Issued:
        """Return the forecasts to report on: the run's own, unless a ledger's were given."""
        rows = self.forecasts().tables()["forecasts"]
        is_next = rows["cutoff"] == rows["cutoff"].max()
        last_book = self.yesterday[self.headline].book
        return Issued(rows[is_next], rows[~is_next], rows, lambda *_: last_book)

    def reporting_on(self, issued: Issued) -> "RiskRun":
        """Return the same run, with the same fits and scenarios, reporting on a ledger's rows."""
        other = copy(self)
        other.issued = issued
        return other
