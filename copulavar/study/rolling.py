"""Rolling a study's models over its days."""

from dataclasses import dataclass

import numpy as np

from copulavar.rolling.runner import Cache, Model, Progress, Runner
from copulavar.rolling.workers import Workers
from copulavar.study.forecasts import Forecasts
from copulavar.study.study import Study


@dataclass(frozen=True)
class Resources:
    """What the work is done with, which never changes its results."""

    cache: Cache
    workers: Workers = Workers(1)
    progress: Progress | None = None


def runner_for(study: Study, resources: Resources, horizons: tuple[int, ...]) -> Runner:
    models = {
        name: Model(study.forecaster(name), study.weights[name].values)
        for name in study.config.single_models
    }
    return Runner(study.history, study.schedule, study.request(horizons), models, **vars(resources))


def rolled(study: Study, runner: Runner, days: range) -> Forecasts:
    dates = np.array([runner.date(day) for day in days])
    arrays = runner.forecast(days.start, days.stop)
    return Forecasts(study, days, dates, runner.request.horizons, arrays)


def selection_notes(runner: Runner) -> list[str]:
    """The first warning that each model's selections raised."""
    notes: dict[str, str] = {}
    for _, selections in sorted(runner.selections.items()):
        for name, selection in selections.items():
            for note in selection.get("notes", ()):
                notes.setdefault(name, f"Model {name!r}: {note}")
    return [notes[name] for name in runner.models if name in notes]
