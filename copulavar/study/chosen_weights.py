"""Weights that a model chooses only on the days of rebalancing, and holds in between."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from copulavar.book.weights import WeightsBook
from copulavar.flags import split_status, status_of
from copulavar.holdings.rebalancing import drifted, rebalancing_rows
from copulavar.numerics.arrays import Floats
from copulavar.rolling.runner import Runner
from copulavar.rolling.tasks import Arrays, PositionSnapshot
from copulavar.study.study import Study

_OPTIMISER_FLAGS = ("equal_weights", "target_dropped")


class ChosenWeights:
    """Gives each row's holdings, so that the model forecasts them like any given book.

    `chooser` runs the model alone, with nothing held. Each choice is a task of its own, so every
    block that holds those weights sees the same ones.
    """

    def __init__(self, study: Study, model: str, chooser: Runner) -> None:
        self._study, self._model, self._chooser = study, model, chooser
        self._books = study.books[model]
        self._starts = rebalancing_rows(study.config, model, study.timeline, self._books.first)
        self._choices: dict[int, Arrays] = {}
        self._paths: dict[int, Floats] = {}

    def _start(self, row: int) -> int:
        return int(self._starts[self._starts.searchsorted(row, "right") - 1])

    def choose(self, rows: Iterable[int]) -> None:
        """Make the choices that some rows need, in parallel."""
        if due := sorted(set(map(self._start, rows)) - self._choices.keys()):
            results = self._chooser.forecast_apart(due, "Choosing weights")
            self._choices |= {row: r[self._model] for row, r in zip(due, results, strict=True)}

    def _weights(self, row: int) -> Floats:
        """Return a row's weights by column, with NaN for what is neither held nor offered."""
        study, start = self._study, self._start(row)
        if row - start >= len(self._paths.get(start, ())):
            self.choose([row])
            later = self._starts[self._starts > start]
            rows = range(start, int(later[0]) if len(later) else len(study.timeline.close_dates))
            chosen, timeline = np.nan_to_num(self._choices[start]["chosen"][0]), study.timeline
            self._paths[start] = drifted(
                study.config, self._model, timeline, chosen, rows, timeline.alive
            )
        weights = self._paths[start][row - start]
        is_offered = np.isin(np.arange(len(weights)), self._books.snapshot(row).also)
        return np.where(is_offered | (weights != 0), weights, np.nan)

    def __call__(self, row: int) -> PositionSnapshot:
        """Return what is held as of the close before a row."""
        weights, settings = self._weights(row), self._study.config.portfolio_of(self._model)
        columns = np.flatnonzero(~np.isnan(weights))
        names = tuple(self._study.history.assets[column] for column in columns)
        book = WeightsBook(weights[columns], tuple(columns.tolist()), names, settings.aggregate)
        return replace(self._books.snapshot(row), held=book)

    def added_to(self, arrays: Arrays, rows: range) -> Arrays:
        """Return the model's forecasts with the weights held, and the flags of their choice."""
        chosen, status = np.array([self._weights(row) for row in rows]), []
        for row, own in zip(rows, arrays["status"].tolist(), strict=True):
            of_choice = split_status(str(self._choices[self._start(row)]["status"][0, 0]))
            flags = [flag for flag in of_choice if flag in _OPTIMISER_FLAGS]
            status.append([status_of([*split_status(each), *flags]) for each in own])
        return arrays | {"chosen": chosen, "status": np.array(status)}
