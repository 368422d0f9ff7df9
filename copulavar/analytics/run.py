"""The day after the data ends, with what an analyst asks about it."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from copulavar.analytics.attribution import Measure, errors, figures
from copulavar.analytics.changes import KEY, MEASURES, causes, changes_table, remembering
from copulavar.analytics.columns import table_of
from copulavar.analytics.groups import allocation
from copulavar.analytics.lags import lag_warnings
from copulavar.analytics.relative import relative_rows
from copulavar.analytics.replays import Replayer
from copulavar.analytics.stress import stress_table, worst_days
from copulavar.analytics.stressed_var import stressed_var
from copulavar.book.grouping import spelling_warnings
from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.numerics.arrays import Json
from copulavar.rolling.tasks import forecast_arrays
from copulavar.rolling.workers import one_thread
from copulavar.study.forecasts import Forecasts
from copulavar.study.omissions import passed_over
from copulavar.study.rolling import Resources, pooled, runner_for, selection_notes
from copulavar.study.study import Study

_NOISY = 0.05


class RiskRun:
    """The models as the backtest's schedule has them on the last day and on the next.

    `doubts` are those of the `warnings` that a night should mail.
    """

    def __init__(self, study: Study, resources: Resources, refined: bool = False) -> None:
        self.study, self.config, self.resources = study, study.config, resources
        first = study.history.cutoff if refined else None
        self.runner = runner_for(study, resources, study.config.reported_horizons, first)
        today = len(self.study.history)
        self.days = range(max(today - 1, self.config.backtest.window), today + 1)
        self._fits = list(self.runner.fits(self.days.start, self.days.stop))
        self.today = self._fits[-1]
        self.warnings = [*study.warnings, *study.cautions, *passed_over(study)]
        self.warnings += [*selection_notes(self.runner), *lag_warnings(study)]
        self.doubts: list[str] = []

    @property
    def _copulas(self) -> dict[str, CopulaFit]:
        return {name: fit for name, fit in self.today.items() if isinstance(fit, CopulaFit)}

    @cached_property
    def _allocation(self) -> dict[str, pd.DataFrame]:
        parts, factors = [], self.study.timeline.factors
        for name, fit in self._copulas.items():
            positions = positions_table(self.config, fit.book)
            for horizon in self.runner.request.horizons:
                found = allocation(fit, horizon, positions, factors).items()
                parts.append({k: rows.assign(model=name, horizon=horizon) for k, rows in found})
        names = "contributions", "groups", "tail_moves"
        return {name: table_of(name, (each[name] for each in parts)) for name in names}

    def forecasts(self, with_last: bool = True) -> Forecasts:
        """For the next day and, `with_last`, for the one before."""
        days = slice(None) if with_last else slice(-1, None)
        snapshots = {name: books.snapshot(-1) for name, books in self.study.books.items()}
        with one_thread():
            # First, as the forecast can reuse its scenarios, and not the other way round.
            _ = self._allocation
            arrays = forecast_arrays(self._fits[days], snapshots, self.runner.request)
        return pooled(self.study, self.runner, self.days[days], arrays)

    @property
    def last_book(self) -> Book:
        """The headline's on the day before."""
        return self._headline_fit(self._fits[0]).book

    def _headline_fit(self, fits: Mapping[str, Fitted]) -> Fitted:
        """An ensemble's first member holds its book."""
        model = self.config.headline_model
        return fits[model if model in fits else self.config.members(model)[0]]

    def book(self, model: str) -> Book:
        """The next forecast's."""
        if book := self.study.books_of(model).last:
            return book
        chosen = self.today[model].book
        assert isinstance(chosen, WeightsBook)
        return chosen.worth(self.config.portfolio_of(model).value)

    def tables(
        self,
        current: pd.DataFrame,
        previous: pd.DataFrame,
        held: Mapping[str, Book] | None = None,
        same_inputs: bool = True,
    ) -> dict[str, pd.DataFrame]:
        """Explain the forecast rows `current`, and their change from the rows `previous`.

        `held` are the books behind `previous`, if those rows were issued. `same_inputs` is whether
        they rest on today's past prices, settings and draws.
        """
        spreads, steps, levels = [], [], self.config.backtest.levels
        with one_thread():
            for (name, fit), horizon in product(self.today.items(), self.runner.request.horizons):
                key = {"model": name, "horizon": horizon}
                spreads += [
                    key | {"level": level, "var_error": var, "es_error": es}
                    for level, var, es in zip(levels, *errors(fit, horizon), strict=True)
                ]
                book, whole = (held or {}).get(name), self._measure(name)
                found = causes(self._fits[0][name], fit, horizon, book, whole)
                steps += [key | row for row in found]
            stress, warnings = stress_table(self.study, self.today)
            self.warnings += warnings
            answers = self._allocation | self._questions()
        self.warnings += self.doubts
        return {
            "risk": self._risk(current, pd.DataFrame(spreads), answers["contributions"]),
            "risk_changes": changes_table(current, previous, steps, held is not None, same_inputs),
            "stress": stress,
            "worst_days": worst_days(self.study, self.today),
        } | answers

    def _measure(self, model: str) -> Measure:
        if not (self.runner.fit_keys and self.today[model].day.is_refined):
            return figures
        cutoffs = (fits[model].day.window.cutoff for fits in self._fits)
        keys = (self.runner.fit_keys[day][model] for day in self.days)
        return remembering(self.resources.cache, dict(zip(cutoffs, keys, strict=True)))

    def _questions(self) -> dict[str, pd.DataFrame]:
        """Those about the headline's book, and every copula model's against the benchmark."""
        study, fit = self.study, self._headline_fit(self.today)
        book = self.book(self.config.headline_model)
        positions = positions_table(self.config, book)
        relative, doubts = relative_rows(study, self._copulas)
        self.doubts += [*spelling_warnings(positions), *doubts]
        return {
            "positions": positions,
            "relative": table_of("relative", relative),
            "replays": table_of("replays", self._replays(book, fit) if self.config.replays else []),
            "stressed": table_of("stressed", stressed_var(study, book, fit.day)),
        }

    def _replays(self, book: Book, fit: Fitted) -> list[Json]:
        """A price file that no longer reaches back so far must not cost a night its forecast."""
        study, model = self.study, self.config.headline_model
        alike = (f for n, f in self._copulas.items() if study.books[n] is study.books_of(model))
        try:
            replayer = Replayer(study, book, fit if model in self._copulas else next(alike, fit))
        except InputError as error:
            if not study.is_night:
                raise
            self.doubts.append(f"The replays are left out. {error}")
            return []
        rows = [row | {"currency": study.currency} for row in replayer.rows()]
        self.doubts += replayer.warnings
        return rows

    def _risk(
        self, current: pd.DataFrame, spreads: pd.DataFrame, contributions: pd.DataFrame
    ) -> pd.DataFrame:
        risk = current[["date", "cutoff", *KEY, *MEASURES, "status"]].merge(spreads, "left", KEY)
        books = [self.book(model) for model in risk["model"]]
        values = np.array([book.base for book in books])
        alone = contributions.groupby(KEY)[["standalone_var", "standalone_es"]].sum()
        alone = alone.reindex(pd.MultiIndex.from_frame(risk[KEY])).astype(float)
        for measure in MEASURES:
            risk[f"{measure}_amount"] = risk[measure] * values
            risk[f"{measure}_diversification"] = (
                alone[f"standalone_{measure}"].to_numpy() - risk[measure]
            )
        risk = risk.assign(base=values, base_kind=[book.base_kind for book in books])
        risk["currency"] = self.study.currency
        noisy = risk[risk["es_error"] > _NOISY * risk["es"].abs()].drop_duplicates("model")
        self.warnings += [
            f"Model {row.model!r}: the {row.horizon}-day ES has a Monte Carlo error of "
            f"{row.es_error / row.es:.0%}, the mark of a very heavy tail. Look for bad prices, "
            "or raise backtest.scenarios."
            for row in noisy.itertuples()
        ]
        return risk


def positions_table(config: Config, book: Book) -> pd.DataFrame:
    table = book.table()
    return table.assign(currency=table["currency"].replace("", config.portfolio.currency or ""))
