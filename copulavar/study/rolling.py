"""Rolling a study's models over its days."""

from dataclasses import dataclass, replace

import numpy as np

from copulavar.risk.pooling import MEMORY
from copulavar.rolling.runner import Model, Runner
from copulavar.rolling.tasks import Arrays, Cache
from copulavar.rolling.workers import Workers
from copulavar.study.forecasts import Forecasts
from copulavar.study.study import Study


@dataclass(frozen=True)
class Resources:
    """What the work is done with, which never changes its results."""

    cache: Cache
    workers: Workers = Workers(1)
    kept_fits: Cache | None = None


def runner_for(
    study: Study,
    resources: Resources,
    horizons: tuple[int, ...],
    refined_from: np.datetime64 | None = None,
) -> Runner:
    models = {
        name: Model(study.forecaster(name), study.books[name].snapshot)
        for name in study.config.single_models
    }
    horizons = tuple(sorted({1, *horizons})) if study.config.learns_from_loss else horizons
    request = study.request(horizons, refined_from)
    return Runner(study.history, study.schedule, request, models, **vars(resources))


def rolled(study: Study, runner: Runner, days: range) -> Forecasts:
    """Every model's forecasts, the ensembles' too."""
    return pooled(study, runner, days, runner.forecast(days.start, days.stop))


def pooled(study: Study, runner: Runner, days: range, arrays: dict[str, Arrays]) -> Forecasts:
    """The single models' `arrays`, with the ensembles added."""
    schedule, earlier = study.schedule, None
    if study.config.learns_from_loss and schedule.first < days.start:
        # Whole blocks, as those are found in the cache again tomorrow.
        before = range(schedule.block_start(max(schedule.first, days.start - MEMORY)), days.start)
        one_day = replace(runner, request=study.request((1,)))
        record = one_day.forecast(before.start, before.stop)
        earlier = _forecasts(study, one_day, before, record).one_day_record()
    return _forecasts(study, runner, days, arrays).with_ensembles(earlier)


def _forecasts(study: Study, runner: Runner, days: range, arrays: dict[str, Arrays]) -> Forecasts:
    dates = np.array([study.date(day) for day in days])
    return Forecasts(study, days, dates, runner.request.horizons, arrays)


def selection_notes(runner: Runner) -> list[str]:
    """The first warning that each model's selections raised."""
    notes: dict[str, str] = {}
    for _, selections in sorted(runner.selections.items()):
        for name, selection in selections.items():
            for note in selection.chosen.get("notes", ()):
                notes.setdefault(name, f"Model {name!r}: {note}")
    return [notes[name] for name in runner.models if name in notes]
