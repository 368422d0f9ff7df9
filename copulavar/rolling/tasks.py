"""The work done for one selection or one block. A task carries all the data that it needs."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from copulavar.book.protocol import Book, Holdings
from copulavar.errors import CopulavarError
from copulavar.flags import status_of
from copulavar.forecasters.day import Day, Request
from copulavar.forecasters.protocol import Forecast, Forecaster
from copulavar.market.backfill import backfilled
from copulavar.market.history import History
from copulavar.numerics.arrays import Floats, Json
from copulavar.progress import tracked

if TYPE_CHECKING:
    from copulavar.rolling.record import Recorder

Arrays = dict[str, Any]


class Cache(Protocol):
    """A store of arrays, by the digest of all that they depend on."""

    def get(self, key: str) -> Arrays | None:
        """Return what was stored under a key, or None."""

    def put(self, key: str, arrays: Arrays) -> None:
        """Store arrays under a key."""


@dataclass(frozen=True)
class Step:
    """A window's rows within the task's history."""

    start: int
    stop: int
    estimate: bool = True
    forecast: bool = True


@dataclass(frozen=True)
class PositionSnapshot:
    """What a model holds at a close, with every factor's level then.

    `also` are the columns to model besides the book's. Where `held` is None, the model chooses
    weights on those.
    """

    held: Holdings | None
    day: np.datetime64
    levels: Floats
    also: tuple[int, ...]

    def book(self) -> Book | None:
        """Return the holdings valued at that close, or None where the model chooses them."""
        return self.held.at(self.day, self.levels) if self.held else None

    @property
    def digest(self) -> bytes:
        """Return bytes that change with whatever affects the book's returns or the model."""
        book = self.held.digest_at(self.day, self.levels) if self.held else b""
        return book + repr((self.also, len(self.levels))).encode()

    @cached_property
    def columns(self) -> tuple[int, ...]:
        """Return the columns that are modelled."""
        book = self.book()
        return tuple(sorted({*self.also, *(book.columns if book else ())}))

    @property
    def columns_digest(self) -> bytes:
        """Return bytes that identify what is modelled, however much of it is held."""
        return repr(self.columns).encode() if self.held else self.digest


@dataclass(frozen=True)
class Selection:
    """A model's discrete choices, with the digest of their text, which can be megabytes."""

    chosen: Json
    digest: str

    @classmethod
    def read(cls, text: str) -> "Selection":
        """Parse a stored selection."""
        return cls(json.loads(text), hashlib.sha256(text.encode()).hexdigest())


@dataclass(frozen=True)
class Assignment:
    """A model's part in a task, with its holdings at each step."""

    forecaster: Forecaster
    snapshots: tuple[PositionSnapshot, ...]
    selection: Selection | None = None

    @property
    def chosen(self) -> Json:
        """Return the choices in force; none while they are still to be made."""
        return self.selection.chosen if self.selection else {}


class _StepInputs:
    """One step's books and windows, each made once for all the models that share it."""

    def __init__(self, window: History, request: Request) -> None:
        self._window, self._request = window, request
        self._books: dict[Holdings | None, Book | None] = {}
        self._days: dict[tuple[int, ...], Day] = {}

    def of(self, snapshot: PositionSnapshot) -> tuple[Day, Book | None]:
        if snapshot.held not in self._books:
            self._books[snapshot.held] = snapshot.book()
        book = self._books[snapshot.held]
        columns = tuple(sorted({*snapshot.also, *(book.columns if book else ())}))
        # A book of cash depends on nothing, but a window needs a column.
        columns = columns or self._window.columns[:1]
        if columns not in self._days:
            self._days[columns] = Day(backfilled(self._window.only(columns)), self._request)
        return self._days[columns], book


@dataclass(frozen=True)
class Task:
    """Selects on its one step if its models have no selection, and otherwise forecasts."""

    history: History
    steps: tuple[Step, ...]
    request: Request
    models: dict[str, Assignment]
    recorder: "Recorder | None" = None

    @cached_property
    def _digest(self) -> str:
        recorded = self.recorder.digest() if self.recorder else ""
        return self.history.digest() + repr((self.steps, self.request)) + recorded

    @cached_property
    def _selects(self) -> bool:
        return any(model.selection is None for model in self.models.values())

    def key(self, name: str) -> str:
        """Return a digest of all that one model's result depends on; no other model is in it."""
        return self._key(name, is_forecast=not self._selects)

    def _key(self, name: str, is_forecast: bool) -> str:
        model = self.models[name]
        selected = model.selection.digest if model.selection else ""
        text = self._digest + repr(model.forecaster) + selected
        whole = is_forecast or getattr(model.forecaster, "fits_to_book", True)
        snapshots = model.snapshots[: len(self.steps)]
        held = b"".join(
            snapshot.digest if whole else snapshot.columns_digest for snapshot in snapshots
        )
        return hashlib.sha256(text.encode() + held).hexdigest()

    @cached_property
    def _known_fit_keys(self) -> dict[int, dict[str, str]]:
        return {}

    def fit_keys(self, number: int) -> dict[str, str]:
        """Return each model's key for its fit on one step, however many steps follow."""
        if number not in self._known_fit_keys:
            self._known_fit_keys[number] = self._fit_keys(number)
        return self._known_fit_keys[number]

    def _fit_keys(self, number: int) -> dict[str, str]:
        steps = tuple(replace(step, forecast=False) for step in self.steps[: number + 1])
        history, request = (
            self.history.rows(0, steps[-1].stop),
            replace(self.request, risk_runs_from=None, common_draws=False),
        )
        so_far = Task(history, steps, request, self.models)
        return {name: so_far._key(name, is_forecast=False) for name in self.models}

    def inputs(self, number: int) -> _StepInputs:
        """Return one step's windows and books."""
        step = self.steps[number]
        return _StepInputs(self.history.rows(step.start, step.stop), self.request)

    def fit(self, name: str, number: int, inputs: _StepInputs, last: Forecast | None) -> Forecast:
        """Fit one model on one step, following on from its `last` fit."""
        model, estimate = self.models[name], self.steps[number].estimate
        day, book = inputs.of(model.snapshots[number])
        fit = model.forecaster.fit
        if not self.steps[number].forecast and self.steps[number + 1].estimate:
            fit = getattr(model.forecaster, "pass_by", fit)
        return fit(day, book, model.chosen, last, estimate)

    def fresh_start(self, name: str, number: int) -> int:
        """Return the earliest step that a model's fit on the step `number` depends on."""
        model = self.models[name]
        if selects_anew := getattr(model.forecaster, "selects_anew", None):
            for step in range(number, 0, -1):
                columns = model.snapshots[step].columns
                is_new = columns and model.snapshots[step - 1].columns not in (columns, ())
                if is_new and selects_anew(model.chosen, columns):
                    return step
        return 0

    def fits(self) -> Iterator[dict[str, Forecast]]:
        """Yield every model's fit on each day to be forecast."""
        fits: dict[str, Forecast] = {}
        for number in tracked(range(len(self.steps)), "Fitting"):
            inputs = self.inputs(number)
            fits = {name: self.fit(name, number, inputs, fits.get(name)) for name in self.models}
            if self.steps[number].forecast:
                yield fits

    def run(self) -> dict[str, Arrays]:
        """Return each model's selection, or else its forecasts, as arrays."""
        if self._selects:
            inputs = self.inputs(0)
            return {
                name: {"selection": json.dumps(m.forecaster.select(*inputs.of(m.snapshots[0])))}
                for name, m in self.models.items()
            }
        snapshots = {name: model.snapshots[0] for name, model in self.models.items()}
        return forecast_arrays(self.fits(), snapshots, self.request, self.recorder)


def forecast_arrays(
    days: Iterable[dict[str, Forecast]],
    snapshots: dict[str, PositionSnapshot],
    request: Request,
    recorder: "Recorder | None" = None,
) -> dict[str, Arrays]:
    """Return each model's forecasts, with a row for each day. `snapshots` are any one day's."""
    found = [
        {
            name: _one_day(name, fit, snapshots[name], request)
            | (recorder.arrays(fit, number) if recorder else {})
            for name, fit in fits.items()
        }
        for number, fits in enumerate(days)
    ]
    return {
        name: {part: np.array([day[name][part] for day in found]) for part in found[0][name]}
        for name in snapshots
    }


def _one_day(name: str, fit: Forecast, snapshot: PositionSnapshot, request: Request) -> Arrays:
    """Return one day's arrays. All but any chosen weights have a row for each horizon."""
    risks = [fit.risk(horizon) for horizon in request.horizons]
    arrays: Arrays = {
        part: np.array([getattr(risk, part) for risk in risks])
        for part in ("var", "es", "quantiles", "sigma")
    }
    is_finite = np.isfinite(arrays["var"].sum() + arrays["es"].sum())
    if not (is_finite or getattr(fit, "may_omit", False)):
        raise CopulavarError(
            f"Model {name!r} gave a forecast that is not finite. Run `copulavar check` to look "
            "for bad prices, or give it simpler margins."
        )
    if snapshot.held is None:
        arrays["chosen"] = np.full(len(snapshot.levels), np.nan)
        arrays["chosen"][list(fit.book.columns)] = fit.book.weights
    plausible = [fit.plausible(horizon) for horizon in request.horizons]
    status = [status_of(fit.flags_at(horizon)) for horizon in request.horizons]
    return arrays | {"plausible": plausible, "status": status}
