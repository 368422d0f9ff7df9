"""A rolling run: first the selections, then the blocks, each saved as it finishes."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from copulavar.forecasters.day import Request
from copulavar.forecasters.protocol import Forecast, Forecaster
from copulavar.market.history import History
from copulavar.progress import report
from copulavar.rolling.resuming import resumed_fits
from copulavar.rolling.schedule import Schedule
from copulavar.rolling.tasks import (
    Arrays,
    Assignment,
    Cache,
    PositionSnapshot,
    Selection,
    Step,
    Task,
)
from copulavar.rolling.workers import WorkerLostError, Workers, one_thread

if TYPE_CHECKING:
    from copulavar.rolling.record import Recorder


@dataclass(frozen=True)
class Model:
    """A forecaster, and the function that gives its holdings as of the close before a row."""

    forecaster: Forecaster
    snapshot: Callable[[int], PositionSnapshot]


@dataclass
class Runner:
    """Rolls models over a history, taking from `cache` whatever an earlier run finished."""

    history: History
    schedule: Schedule
    request: Request
    models: dict[str, Model]
    cache: Cache
    workers: Workers = Workers(1)
    kept_fits: Cache | None = None
    recorder: "Recorder | None" = None
    selections: dict[int, dict[str, Selection]] = field(default_factory=dict, init=False)
    fit_keys: dict[int, dict[str, str]] = field(default_factory=dict, init=False)

    def forecast(self, start: int, stop: int) -> dict[str, Arrays]:
        """Return each model's arrays, with a row for each day from `start` up to `stop`."""
        blocks = list(self.schedule.blocks(start, stop))
        self._select([block[0] for block in blocks])
        results = self._complete("Forecasting", len(blocks), lambda i: self._block(blocks[i]))
        return {
            name: {
                part: np.concatenate([result[name][part] for result in results])
                for part in results[0][name]
            }
            for name in self.models
        }

    def forecast_apart(self, days: Sequence[int], activity: str) -> list[dict[str, Arrays]]:
        """Return the models' arrays for each of some days, each estimated cold in its own task."""
        self._select(days)

        def task(number: int) -> Task:
            day = days[number]
            alone = self._task([day], day, list(self.models), self.schedule.selection_day(day))
            return replace(alone, steps=(replace(alone.steps[0], estimate=True),))

        return self._complete(activity, len(days), task)

    def fits(self, start: int, stop: int) -> Iterator[dict[str, Forecast]]:
        """Yield the fitted models themselves, day by day, computed in this process."""
        blocks = list(self.schedule.blocks(start, stop))
        self._select([block[0] for block in blocks])
        for block in blocks:
            task = self._block(block)
            if self.kept_fits is not None:
                numbers = range(len(task.steps) - len(block), len(task.steps))
                self.fit_keys |= dict(zip(block, map(task.fit_keys, numbers), strict=True))
            with one_thread():
                yield from (
                    task.fits() if self.kept_fits is None else resumed_fits(task, self.kept_fits)
                )

    def _select(self, days: Sequence[int]) -> None:
        wanted = sorted({self.schedule.selection_day(day) for day in days} - set(self.selections))
        # Models share work within a task, so they are split up only to keep every worker busy.
        names, shares = list(self.models), -(-self.workers.count // max(len(wanted), 1))
        groups = [names[i::shares] for i in range(min(shares, len(names)))]
        parts = [(day, group) for day in wanted for group in groups]
        results = self._complete("Selecting", len(parts), lambda i: self._selection(*parts[i]))
        for (day, _), result in zip(parts, results, strict=True):
            for name, arrays in result.items():
                self.selections.setdefault(day, {})[name] = Selection.read(str(arrays["selection"]))

    def _selection(self, day: int, names: list[str]) -> Task:
        task = self._task([day], day, names, None)
        # A selection knows nothing of what will be forecast, so it serves any request.
        return replace(task, request=Request((), calendar=self.request.calendar))

    def _block(self, block: range) -> Task:
        """Return a block's task. It starts on the block's first day, so fits never vary."""
        start = self.schedule.block_start(block[0])
        days = sorted({self.schedule.estimation_day(start), *range(start, block.stop)})
        task = self._task(days, block[0], list(self.models), self.schedule.selection_day(block[0]))
        recorder = self.recorder and self.recorder.on(block, task.history.columns)
        return replace(task, recorder=recorder)

    def _task(self, days: list[int], first: int, names: list[str], selected: int | None) -> Task:
        """Return the task for some days.

        `selected` is the day of the selections in force, or None if they are to be made.
        """
        schedule = self.schedule
        origin = schedule.window_start(days[0])
        steps = tuple(
            Step(
                schedule.window_start(day) - origin,
                day - origin,
                estimate=schedule.estimation_day(day) == day,
                forecast=day >= first,
            )
            for day in days
        )
        models = {}
        for name in names:
            model = self.models[name]
            models[name] = Assignment(model.forecaster, tuple(map(model.snapshot, days)))
            if selected is not None:
                models[name] = replace(models[name], selection=self.selections[selected][name])
        every = [snapshot for model in models.values() for snapshot in model.snapshots]
        wanted = {snapshot.also for snapshot in every} | {s.held.columns for s in every if s.held}
        columns = tuple(sorted(set().union(*wanted))) or self.history.columns[:1]
        history = self.history.rows(origin, days[-1]).only(columns)
        return Task(history, steps, self.request, models)

    def _complete(
        self, activity: str, count: int, make: Callable[[int], Task]
    ) -> list[dict[str, Arrays]]:
        """Return every task's results, from the cache or the workers, making tasks as needed."""
        results: list[dict[str, Arrays]] = [{} for _ in range(count)]
        missing: dict[int, dict[str, str]] = {}
        for number in range(count):
            task = make(number)
            for name in task.models:
                if (found := self.cache.get(key := task.key(name))) is None:
                    missing.setdefault(number, {})[name] = key
                else:
                    results[number][name] = found
        for name in {name for keys in missing.values() for name in keys}:
            self.models[name].forecaster.load()
        total = len(missing)

        def remaining() -> Iterator[tuple[int, Task]]:
            for number, keys in list(missing.items()):
                task = make(number)
                yield number, replace(task, models={name: task.models[name] for name in keys})

        retried = False
        while missing:
            # Starting workers takes longer than a single task.
            alone = len(missing) == 1 and not self.workers.scheduler
            report(activity, total - len(missing), total)
            try:
                for number, result in (Workers(1) if alone else self.workers).run(remaining()):
                    for name, key in missing.pop(number).items():
                        self.cache.put(key, result[name])
                    results[number] |= result
                    report(activity, total - len(missing), total)
            except WorkerLostError:
                if retried:
                    raise
                retried = True
                logging.getLogger("copulavar").warning("A worker died; starting new workers.")
        return results
