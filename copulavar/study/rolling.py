"""Rolling a study's models over its days."""

from dataclasses import dataclass, replace

import numpy as np

from copulavar.notices import Notice
from copulavar.risk.pooling import MEMORY
from copulavar.rolling.runner import Model, Runner
from copulavar.rolling.tasks import Arrays, Cache
from copulavar.rolling.workers import Workers
from copulavar.study.chosen_weights import ChosenWeights
from copulavar.study.forecasts import Forecasts
from copulavar.study.models import request_of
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
    risk_runs_from: np.datetime64 | None = None,
) -> Runner:
    """Return the runner of a study's models.

    From the cutoff `risk_runs_from` on, forecasts are a risk run's. A night's share their draws;
    with `nightly.refine` off, a night's are the backtest's instead.
    """
    config = study.config
    models = {name: _model(study, resources, name) for name in config.single_models}
    horizons = tuple(sorted({1, *horizons})) if config.learns_from_loss else horizons
    request = request_of(config, horizons, risk_runs_from)
    if study.is_night and not config.nightly.refine:
        request = replace(request, risk_runs_from=None)
    elif study.is_night and risk_runs_from is not None:
        request = replace(request, common_draws=True)
    return Runner(study.history, study.days.schedule, request, models, **vars(resources))


def _model(study: Study, resources: Resources, name: str) -> Model:
    model = Model(study.models.forecaster(name), study.books[name].snapshot)
    settings = study.config.portfolio_of(name)
    if settings.weights != "min_cvar" or settings.rebalance == 1:
        return model
    request = request_of(study.config, (1,))
    chooser = Runner(study.history, study.days.schedule, request, {name: model}, **vars(resources))
    return replace(model, snapshot=ChosenWeights(study, name, chooser))


def _chosen_weights(runner: Runner) -> dict[str, ChosenWeights]:
    snapshots = {name: model.snapshot for name, model in runner.models.items()}
    return {name: each for name, each in snapshots.items() if isinstance(each, ChosenWeights)}


def rolled(study: Study, runner: Runner, days: range) -> Forecasts:
    """Forecast some days with every model, the ensembles too."""
    for each in _chosen_weights(runner).values():
        each.choose(days)
    return pooled(study, runner, days, runner.forecast(days.start, days.stop))


def pooled(study: Study, runner: Runner, days: range, arrays: dict[str, Arrays]) -> Forecasts:
    """Return the single models' `arrays` as forecasts, with the ensembles added."""
    schedule, earlier = study.days.schedule, None
    if study.config.learns_from_loss and schedule.first < days.start:
        # Whole blocks, as those are found in the cache again tomorrow.
        before = range(schedule.block_start(max(schedule.first, days.start - MEMORY)), days.start)
        one_day = replace(runner, request=request_of(study.config, (1,)))
        record = one_day.forecast(before.start, before.stop)
        earlier = _forecasts(study, one_day, before, record).one_day_record()
    return _forecasts(study, runner, days, arrays).with_ensembles(earlier)


def _forecasts(study: Study, runner: Runner, days: range, arrays: dict[str, Arrays]) -> Forecasts:
    dates = np.array([study.date(day) for day in days])
    held = {n: each.added_to(arrays[n], days) for n, each in _chosen_weights(runner).items()}
    return Forecasts(study, days, dates, runner.request.horizons, arrays | held)


def selection_notices(runner: Runner) -> list[Notice]:
    """Return the first warning that each model's selections raised."""
    notices: dict[str, Notice] = {}
    for _, selections in sorted(runner.selections.items()):
        for name, selection in selections.items():
            for note in selection.chosen.get("notes", ()):
                text = f"Model {name!r}: {note}"
                notices.setdefault(name, Notice("selection", name, text, routine=True))
    return [notices[name] for name in runner.models if name in notices]
