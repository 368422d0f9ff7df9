"""A block's fits, taken up from those that an earlier run kept.

A kept fit is filed under all that led to it, so it is the fit that replaying the block would give.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from copulavar.forecasters.protocol import Forecast
from copulavar.progress import tracked
from copulavar.rolling.packing import packed, unpacked
from copulavar.rolling.tasks import Cache, Task

# The days before the first one wanted on which a kept fit is sought: a week of missed nights.
_DAYS_BACK = 5


def resumed_fits(task: Task, kept: Cache) -> Iterator[dict[str, Forecast]]:
    """Yield what `Task.fits` does, resuming from kept fits and keeping the new ones."""
    inputs, keys = lru_cache(2)(task.inputs), task.fit_keys

    def known(name: str, number: int) -> list[object]:
        day, book = inputs(number).of(task.models[name].snapshots[number])
        return [day, day.modelled[0], book, task.models[name].chosen]

    def restored(name: str, number: int) -> Forecast | None:
        if (arrays := kept.get(keys(number)[name])) is None:
            return None
        given = known(name, number)
        try:
            fit = unpacked(arrays, given)
            return fit if fit.day is given[0] else None
        except Exception:  # Not written by this code, and wrong in any way at all.
            return None

    first = next(number for number, step in enumerate(task.steps) if step.forecast)
    fits: dict[str, Forecast] = {}
    done = {name: task.fresh_start(name, first) - 1 for name in task.models}
    for number in range(first, max(first - _DAYS_BACK, 0) - 1, -1):
        for name in task.models:
            if name not in fits and number > done[name] and (found := restored(name, number)):
                fits[name], done[name] = found, number
    for number in tracked(range(min(min(done.values()) + 1, first), len(task.steps)), "Fitting"):
        for name in (name for name in task.models if done[name] < number):
            if number > first and (found := restored(name, number)):
                fits[name] = found
                continue
            fits[name] = task.fit(name, number, inputs(number), fits.get(name))
            if number >= first:
                with suppress(TypeError):
                    kept.put(keys(number)[name], packed(fits[name], known(name, number)))
        if number >= first:
            yield {name: fits[name] for name in task.models}
