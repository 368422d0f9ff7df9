"""The work done for one selection or one block. A task carries all the data that it needs."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from copulavar.errors import CopulavarError
from copulavar.flags import status_of
from copulavar.forecasters.history import History
from copulavar.forecasters.protocol import Day, Fitted, Forecaster, Request
from copulavar.numerics.arrays import Floats, Json

Arrays = dict[str, Any]


@dataclass(frozen=True)
class Step:
    """A window's rows within the task's history."""

    start: int
    stop: int
    estimate: bool = True
    forecast: bool = True


@dataclass(frozen=True)
class Assignment:
    """A model's part in a task. `weights` has a row for each step."""

    forecaster: Forecaster
    weights: Floats | None
    selection: Json | None = None

    def weights_at(self, step: int) -> Floats | None:
        return None if self.weights is None else self.weights[step]


@dataclass(frozen=True)
class Task:
    """Selects on its one step if its models have no selection, and otherwise forecasts."""

    history: History
    steps: tuple[Step, ...]
    request: Request
    models: dict[str, Assignment]

    @cached_property
    def _digest(self) -> str:
        return self.history.digest() + repr((self.steps, self.request))

    def key(self, name: str) -> str:
        """A digest of all that one model's result depends on, which no other model is part of."""
        model = self.models[name]
        text = self._digest + repr(model.forecaster) + json.dumps(model.selection)
        weights = b"" if model.weights is None else model.weights.tobytes()
        return hashlib.sha256(text.encode() + weights).hexdigest()

    def _day(self, step: Step) -> Day:
        return Day(self.history.rows(step.start, step.stop), self.request)

    def fits(self) -> Iterator[dict[str, Fitted]]:
        """Every model's fit on each day to be forecast."""
        fits: dict[str, Fitted] = {}
        for number, step in enumerate(self.steps):
            day = self._day(step)
            fits = {
                name: model.forecaster.fit(
                    day,
                    model.weights_at(number),
                    model.selection or {},
                    fits.get(name),
                    step.estimate,
                )
                for name, model in self.models.items()
            }
            if step.forecast:
                yield fits

    def run(self) -> dict[str, Arrays]:
        if any(model.selection is None for model in self.models.values()):
            day = self._day(self.steps[0])
            return {
                name: {"selection": json.dumps(model.forecaster.select(day, model.weights_at(0)))}
                for name, model in self.models.items()
            }
        days = [
            {name: forecast_arrays(name, fit, self.request) for name, fit in fits.items()}
            for fits in self.fits()
        ]
        return {
            name: {part: np.array([day[name][part] for day in days]) for part in days[0][name]}
            for name in self.models
        }


def forecast_arrays(name: str, fit: Fitted, request: Request) -> Arrays:
    """One day's forecast. var, es, quantiles and sigma have a row for each horizon."""
    risks = [fit.risk(horizon) for horizon in request.horizons]
    arrays: Arrays = {
        part: np.array([getattr(risk, part) for risk in risks])
        for part in ("var", "es", "quantiles", "sigma")
    }
    if not np.isfinite(arrays["var"].sum() + arrays["es"].sum()):
        raise CopulavarError(
            f"Model {name!r} gave a forecast that is not finite. Run `copulavar check` to look "
            "for bad prices, or give it simpler margins."
        )
    return arrays | {
        "weights": fit.weights,
        "plausible": fit.plausible,
        "status": status_of(fit.flags),
    }
