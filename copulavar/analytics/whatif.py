"""The next day's risk with some trades added, on the same scenarios as without them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, MEASURES, numbers, table_of, text
from copulavar.analytics.moves import data_notices
from copulavar.analytics.run import RiskRun
from copulavar.book.limit_base import is_flat
from copulavar.flags import status_of
from copulavar.holdings.trades import Trades
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json
from copulavar.risk.best_size import least_shortfall
from copulavar.rolling.workers import one_thread
from copulavar.scenarios.scenario_set import PnL
from copulavar.study.study import Study

_TOGETHER = (
    KEY_COLUMNS
    | numbers("var_before", "var_after", "es_before", "es_after", "var_error", "es_error", "base")
    | text("base_kind", "currency")
)
_ALONE = (
    KEY_COLUMNS
    | text("trade")
    | numbers("quantity", "exposure", "var_change", "es_change")
    | numbers("best_multiple", "best_quantity", "es_at_best")
    | text("currency")
)


class WhatIf:
    """A list of trades, valued on a risk run's scenarios.

    `run` is the forecast's own, unless holding the trades would bring in another factor or
    change the calendar. It is then a run on the market model that the new book would have.
    """

    def __init__(self, forecast: RiskRun, trades: Trades) -> None:
        self._forecast, self._trades = forecast, trades
        study = _on_calendar_of(forecast.study, trades)
        self._books = {
            model: trades.valued(study.timeline, *_base(study, model))
            for model in study.config.scenario_models
        }
        new = {m: set(book.columns) - _modelled(study, m) for m, book in self._books.items()}
        self.added = [study.history.assets[column] for column in sorted(set().union(*new.values()))]
        if self.added:
            study = study.modelling(new)
        self.run = forecast if study is forecast.study else RiskRun(study, forecast.resources)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return whatif, for all the trades together, and whatif_trades, for each alone."""
        together, alone, study = [], [], self.run.study
        with one_thread():
            for model, horizon in self.run.scenario_sets(with_filtered=True):
                key = {"model": model, "horizon": horizon, "currency": study.currency}
                trades, (base, kind) = self._books[model], _base(study, model)
                about = {"base": trades.base, "base_kind": kind if base else trades.base_kind}
                together += [key | about | row for row in self._together(model, horizon)]
                alone += [key | row for row in self._alone(model, horizon)]
        return {"whatif": table_of(_TOGETHER, together), "whatif_trades": table_of(_ALONE, alone)}

    def _each_trade(self, model: str, horizon: int) -> Iterator[PnL]:
        """Yield each trade's P&L, in log returns where the book's weights multiply those."""
        trades, is_log = self._books[model], self.run.config.portfolio_of(model).aggregate == "log"
        pnls = self.run.pnl(model, horizon).scenarios.positions(trades)
        for trade, weight, pnl in zip(
            trades.portfolio.positions, trades.weights, pnls, strict=True
        ):
            if is_log and weight and trade.type == "asset":
                pnl = replace(pnl, returns=weight * np.log1p(pnl.returns / weight))
            yield pnl

    def _together(self, model: str, horizon: int) -> Iterator[Json]:
        """Yield the figures in money before and after all the trades, at each level."""
        levels, base = self.run.levels, self._books[model].base
        before = self.run.pnl(model, horizon)
        after = reduce(add, self._each_trade(model, horizon), before)
        figures = {
            "before": before.figures(levels),
            "after": after.figures(levels),
            "error": after.errors(levels, since=before),
        }
        for i, level in enumerate(levels):
            yield {"level": level} | {
                f"{measure}_{name}": base * values[m, i] + 0.0
                for name, values in figures.items()
                for m, measure in enumerate(MEASURES)
            }

    def _alone(self, model: str, horizon: int) -> Iterator[Json]:
        """Yield each trade's own effect in money, and its best size, at each level."""
        trades, levels, book = self._books[model], self.run.levels, self.run.pnl(model, horizon)
        before = book.figures(levels)
        best_sizes = self._best_sizes(model, horizon)
        for number, trade in enumerate(self._each_trade(model, horizon)):
            after = (book + trade).figures(levels)
            for i, level in enumerate(levels):
                best, least = best_sizes[number][i], np.nan
                if not np.isnan(best):
                    # The search stops near a kink, so a size that is known may beat it.
                    found = (book + best * trade).figures(levels)[1, i]
                    least, best = min((found, best), (after[1, i], 1.0), (before[1, i], 0.0))
                yield {
                    "level": level,
                    "trade": trades.ids[number],
                    "quantity": trades.quantities[number],
                    "exposure": trades.exposures[number],
                    "var_change": trades.base * (after[0, i] - before[0, i]),
                    "es_change": trades.base * (after[1, i] - before[1, i]),
                    "best_multiple": best,
                    "best_quantity": best * trades.quantities[number],
                    "es_at_best": trades.base * least,
                }

    def _best_sizes(self, model: str, horizon: int) -> list[list[float]]:
        """Return the multiple of each trade that gives the least ES, by trade and then by level."""
        if not self.run.pnl(model, horizon).scenarios.has_outcomes:
            # A filter's paths all start from one day's series, so that day's search serves.
            horizon = 1

        def sizes() -> list[list[float]]:
            book, levels = self.run.pnl(model, horizon), self.run.levels
            spread = book.figures(levels)[1] + (-1.0 * book).figures(levels)[1]
            return [_best(book, each, levels, spread) for each in self._each_trade(model, horizon)]

        return self.run.shared(("best sizes", self, model, horizon), sizes)

    def notices(self) -> Iterator[Notice]:
        """Yield what the user should know of the trades, and of the models behind the answer."""
        study = self.run.study
        yield from (Notice("trades", words, words) for words in self._trades.warnings)
        if not _same_calendar(study, self._forecast.study):
            words = (
                "The trades would change the book's calendar. The what-if is on the new one, for "
                f"{study.next_date}, so its figures before the trades are not the forecast's."
            )
            yield Notice("trades_calendar", "", words)
        for model, trades in self._books.items():
            forecast = self.run.today[model]
            yield from (replace(each, kind=f"trades_{each.kind}") for each in trades.notices)
            yield from data_notices(study.timeline, forecast.day, trades, "The trades")
            yield from self._of_expiry(model)
            if forecast.flags:
                status = status_of(forecast.flags)
                yield Notice(
                    "trades_flag", f"{model} {status}", f"Model {model!r} is flagged: {status}"
                )

    def _of_expiry(self, model: str) -> Iterator[Notice]:
        """Warn where a filter of one series stands for options that expire on the way."""
        for horizon in self.run.horizons:
            expiring = self.run.today[model].day.period(horizon).expiring(self._books[model])
            if expiring and not self.run.pnl(model, horizon).scenarios.has_outcomes:
                words = (
                    f"Model {model!r} treats the trades' options as if none expired within "
                    f"{horizon} days, so its what-if there is rough. Use a copula model's."
                )
                yield Notice("trades_expiry", f"{model} {horizon}", words)


def _best(book: PnL, trade: PnL, levels: tuple[float, ...], spread: np.ndarray) -> list[float]:
    """Return a trade's best multiple at each level. `spread` is the book's ES long plus short."""
    bought, sold = trade.figures(levels)[1], (-1.0 * trade).figures(levels)[1]

    def at(i: int) -> float:
        def shortfall(multiple: float) -> float:
            return float((book + float(multiple) * trade).figures(levels[i : i + 1])[1, 0])

        return least_shortfall(shortfall, bought[i], sold[i], spread[i])

    return [at(i) for i in range(len(levels))]


def _on_calendar_of(study: Study, trades: Trades) -> Study:
    """Return the study on the calendar that the book would have with the trades."""
    window, factors = study.next_window, study.timeline.factors
    columns = [factors.column_of[name] for name in trades.requirements(factors).held]
    is_used = {factors.names[column] for column in columns} <= set(study.market.universe.used)
    if is_used and all(window.keeps_grid(window.own[column]) for column in columns):
        return study
    other = study.with_trades(trades.requirements)
    return study if is_used and _same_calendar(study, other) else other


def _same_calendar(one: Study, other: Study) -> bool:
    same_dates = np.array_equal(one.next_window.close_dates, other.next_window.close_dates)
    return same_dates and one.next_date == other.next_date


def _base(study: Study, model: str) -> tuple[float | None, str]:
    """Return the money that a model's risk is a fraction of, and its kind.

    A flat book with no stated value has none. Its P&L is zero, so it adds to one on any base.
    """
    if book := study.books[model].last:
        if is_flat(book) and book.base_kind == "unit":
            return None, book.base_kind
        return book.base, book.base_kind
    value = study.value_of(model)
    return (value, "value") if value else (1.0, "unit")


def _modelled(study: Study, model: str) -> set[int]:
    books = study.books[model]
    return {*books.also[-1], *(books.last.columns if books.last else ())}
