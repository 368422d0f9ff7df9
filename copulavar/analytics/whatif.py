"""The next day's risk with some trades added, on the same scenarios as without them."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from copulavar.analytics.columns import table_of
from copulavar.analytics.effects import Effects
from copulavar.analytics.moves import carried_warning
from copulavar.flags import status_of
from copulavar.forecasters.bank import Bank, bank_of
from copulavar.forecasters.protocol import Day
from copulavar.holdings.trades import Trades
from copulavar.rolling.tasks import Cache
from copulavar.rolling.workers import one_thread
from copulavar.study.rolling import Resources, runner_for
from copulavar.study.study import Study
from copulavar.wording import listed


class WhatIf:
    """`banks` keeps scenarios for the next question, and must be this forecast's alone."""

    def __init__(
        self, study: Study, trades: Trades, resources: Resources, banks: Cache, refined: bool
    ) -> None:
        self._resources, self._banks, self._refined = resources, banks, refined
        self._trades = {
            name: trades.valued(study.timeline, *_base(study, name))
            for name in study.config.copula_models
        }
        self._new = {
            name: set(book.columns) - _modelled(study, name) for name, book in self._trades.items()
        }
        self.study = study.modelling(self._new) if any(self._new.values()) else study
        self._fits = cache(self._fitted)
        self.doubts = list(trades.warnings)

    def tables(self) -> dict[str, pd.DataFrame]:
        config, whole, each = self.study.config, [], []
        with one_thread():
            for model, trades in self._trades.items():
                is_log = config.portfolio_of(model).aggregate == "log"
                for horizon in config.reported_horizons:
                    bank = self._bank(model, horizon)
                    key = {"model": model, "horizon": horizon, "currency": self.study.currency}
                    about = key | {"base": trades.base, "base_kind": _base(self.study, model)[1]}
                    answer = Effects(
                        bank, trades, config.backtest.levels, self.study.scaling(model)
                    )
                    rows, total = answer.of_trades(is_log)
                    whole += [about | row for row in total]
                    each += [key | row for row in rows]
                self.doubts += self._doubts(model, bank)
        self.doubts = list(dict.fromkeys(self.doubts))
        return {
            "whatif": table_of("whatif", whole),
            "whatif_trades": table_of("whatif_trades", each),
        }

    @property
    def added(self) -> list[str]:
        """The factors that only the trades bring into a model."""
        return [self.study.history.assets[c] for c in sorted(set().union(*self._new.values()))]

    def _day(self, model: str) -> Day:
        study = self.study
        columns = tuple(sorted(_modelled(study, model))) or study.history.columns[:1]
        return Day(study.next_window.only(columns), study.request(study.config.reported_horizons))

    def _fitted(self) -> dict[str, Any]:
        study, rows = self.study, len(self.study.history)
        first = study.history.cutoff if self._refined else None
        runner = runner_for(study, self._resources, study.config.reported_horizons, first)
        runner = replace(runner, models={name: runner.models[name] for name in self._trades})
        return next(runner.fits(rows, rows + 1))

    def _bank(self, model: str, horizon: int) -> Bank:
        day = self._day(model)
        stops = sorted({bucket.step for bucket in day.expiry_buckets(self._trades[model], horizon)})
        snapshot = self.study.books[model].snapshot(-1)
        asked = repr((model, horizon, stops, self._refined, day.window.digest())).encode()
        key = hashlib.sha256(asked + snapshot.digest).hexdigest()
        if (arrays := self._banks.get(key)) is not None:
            return Bank.from_arrays(arrays)
        bank = bank_of(self._fits()[model], horizon, stops)
        self._banks.put(key, bank.arrays())
        return bank

    def _doubts(self, model: str, bank: Bank) -> Iterator[str]:
        trades = self._trades[model]
        yield from (notice.text for notice in trades.notices)
        yield from carried_warning(self.study.timeline, trades.columns, "The trades")
        young = (flag.partition(":")[2] for flag in self._day(model).short_history_flags(trades))
        if names := listed(young):
            yield f"The trades: part of the past of {names} is simulated."
        if len(bank.flags):
            yield f"Model {model!r} is flagged: {status_of(bank.flags.tolist())}"


def _base(study: Study, model: str) -> tuple[float, str]:
    if book := study.books[model].last:
        return book.base, book.base_kind
    value = study.config.portfolio_of(model).value
    return (value, "value") if value else (1.0, "unit")


def _modelled(study: Study, model: str) -> set[int]:
    books = study.books[model]
    return {*books.also[-1], *(books.last.columns if books.last else ())}
