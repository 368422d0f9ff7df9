"""The day after the data ends, with what an analyst asks about it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import product
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.config.schema import Config
from copulavar.forecasters.analysis import REPLICATES, path_of_change, replicated
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.numerics.arrays import Json
from copulavar.risk.measures import Risk
from copulavar.rolling.tasks import forecast_arrays
from copulavar.rolling.workers import one_thread
from copulavar.study.forecasts import Forecasts
from copulavar.study.lags import lag_warnings
from copulavar.study.rolling import Resources, pooled, runner_for, selection_notes
from copulavar.study.stress import stress_table, worst_days
from copulavar.study.study import Study
from copulavar.wording import listed

KEY = ["model", "horizon", "level"]
MEASURES = ("var", "es")
_NOISY = 0.05
_CAUSES = ["volatility", "dependence", "weights"]
_CONTRIBUTION_COLUMNS = [*KEY, "asset", "weight", "var", "es", "standalone_var", "standalone_es"]


class Outlook:
    """The models as the backtest's schedule has them on the last day and on the next."""

    def __init__(self, study: Study, resources: Resources) -> None:
        self.study, self.config, self.resources = study, study.config, resources
        self.runner = runner_for(study, resources, study.config.backtest.reported_horizons)
        today = len(self.study.history)
        self.days = range(max(today - 1, self.config.backtest.window), today + 1)
        self._fits = list(self.runner.fits(self.days.start, self.days.stop))
        self.today = self._fits[-1]
        self.warnings = [*study.warnings, *study.cautions, *_passed_over(study)]
        self.warnings += [*selection_notes(self.runner), *lag_warnings(study)]

    def forecasts(self) -> Forecasts:
        stakes = {name: books.stake(-1) for name, books in self.study.books.items()}
        with one_thread():
            arrays = forecast_arrays(self._fits, stakes, self.runner.request)
        return pooled(self.study, self.runner, self.days, arrays)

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
    ) -> dict[str, pd.DataFrame]:
        """Explain the forecast rows `current`, and their change from the rows `previous`.

        `held` are the books behind `previous`, where they may not be this config's.
        """
        errors, parts, causes = [], [], []
        with one_thread():
            for (name, fit), horizon in product(self.today.items(), self.runner.request.horizons):
                key = {"model": name, "horizon": horizon}
                risks, shares = self._replicates(fit, horizon)
                errors += [key | row for row in self._errors(risks)]
                parts += [key | row for row in shares]
                causes += [key | row for row in self._causes(name, horizon, risks[0], held or {})]
            stress, warnings = stress_table(self.study, self.today)
        self.warnings += warnings
        contributions = pd.DataFrame(parts, columns=_CONTRIBUTION_COLUMNS)
        return {
            "risk": self._risk(current, pd.DataFrame(errors), contributions),
            "risk_changes": _changes(current, previous, causes),
            "contributions": contributions,
            "positions": positions_table(self.config, self.book(self.config.headline_model)),
            "stress": stress,
            "worst_days": worst_days(self.study, self.today),
        }

    def _replicates(self, fit: Fitted, horizon: int) -> tuple[list[Risk], list[Json]]:
        if not isinstance(fit, CopulaFit):
            return [fit.risk(horizon, replicate) for replicate in range(REPLICATES)], []
        risks, by_level = replicated(fit, horizon)
        return risks, [
            {"level": level, "asset": asset, "weight": fit.book.weights[i]}
            | {name: values[i] + 0.0 for name, values in asdict(shares).items()}
            for level, shares in zip(self.config.backtest.levels, by_level, strict=True)
            for i, asset in enumerate(fit.book.ids)
        ]

    def _errors(self, risks: list[Risk]) -> Iterator[Json]:
        for i, level in enumerate(self.config.backtest.levels):
            values = {m: np.array([getattr(risk, m)[i] for risk in risks]) for m in MEASURES}
            yield {"level": level} | {
                f"{m}_error": (v - v[0]).std(ddof=1) for m, v in values.items()
            }

    def _causes(
        self, name: str, horizon: int, now: Risk, held: Mapping[str, Book]
    ) -> Iterator[Json]:
        yesterday, today = self._fits[0][name], self.today[name]
        if not (isinstance(today, CopulaFit) and isinstance(yesterday, CopulaFit)):
            return
        if yesterday is today or yesterday.day.window.columns != today.day.window.columns:
            return
        book = held.get(name, yesterday.book)
        # What has been sold is no longer modelled, so the rest of the change is put down to it.
        is_modelled = set(book.columns) <= set(today.day.window.columns)
        yesterday = replace(yesterday, book=book if is_modelled else today.book)
        path = [*path_of_change(yesterday, today, horizon), now]
        for measure, (i, level) in product(MEASURES, enumerate(self.config.backtest.levels)):
            steps = np.diff([getattr(risk, measure)[i] for risk in path])
            steps[-1] = steps[-1] if is_modelled else nan
            yield {"level": level, "measure": measure} | dict(zip(_CAUSES, steps, strict=True))

    def _risk(
        self, current: pd.DataFrame, errors: pd.DataFrame, contributions: pd.DataFrame
    ) -> pd.DataFrame:
        risk = current[["date", "cutoff", *KEY, *MEASURES, "status"]].merge(errors, "left", KEY)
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


def _passed_over(study: Study) -> list[str]:
    """Prices that the next forecast lacks, and positions that it does not use."""
    market, found = study.market, []
    if market.sample_end < market.data_end:
        dates = {name: market.last_price_dates[name] for name in market.cast.required}.items()
        lacking = (f"{name} ({day:%Y-%m-%d})" for name, day in dates if day < market.data_end)
        carried = (
            f" The last prices of {names} are carried forward."
            if (names := listed(lacking))
            else ""
        )
        found.append(
            f"The forecast uses the prices up to {market.data_end:%Y-%m-%d}, though a backtest "
            f"stops on {market.sample_end:%Y-%m-%d}.{carried}"
        )
    for name, books in study.books.items():
        if books.dates is not None and len(later := books.dates[books.dates > study.known_on]):
            settings = study.config.portfolio_of(name)
            source = settings.positions or settings.weights
            found.append(
                f"{source if isinstance(source, Path) else 'portfolio.positions'}: the rows from "
                f"{later[0]} on are not in this forecast, which holds what was known on "
                f"{study.known_on}."
            )
    return list(dict.fromkeys(found))


def _changes(current: pd.DataFrame, previous: pd.DataFrame, causes: list[Json]) -> pd.DataFrame:
    """`other` is what the three causes leave: new random draws, revised prices, a new config."""
    key = [*KEY, "measure"]
    before, now = (
        rows.melt(KEY, list(MEASURES), "measure", name)
        for rows, name in ((previous, "previous"), (current, "current"))
    )
    table = now.merge(before, "inner", key)[[*key, "previous", "current"]]
    table["change"] = table["current"] - table["previous"]
    split = pd.DataFrame(causes, columns=[*key, *_CAUSES]).astype(table[key].dtypes.to_dict())
    table = table.merge(split, "left", key).astype(dict.fromkeys(_CAUSES, float))
    rest = table["change"] - table["volatility"] - table["dependence"]
    table["weights"] = table["weights"].fillna(rest)
    return table.assign(other=table["change"] - table[_CAUSES].sum(axis=1, skipna=False))
