"""A day's scenarios as plain arrays, on which any trade can be valued without the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from copulavar.forecasters.specs import BookScaling
from copulavar.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from copulavar.forecasters.copula_model import CopulaFit

ROUNDS = 8
# A trade changes the book's scale. The same paths are drawn at these multiples of it.
_SCALES = (1.0, 0.75, 1.3)
_FEWEST, _MOST_WORK = 4096, 2**22
_RECORD = "record_"


@dataclass(frozen=True)
class Bank:
    """Of one model and horizon. The scenarios are equally likely, in ROUNDS independent runs.

    `moves` is (stops, scales, n, columns), and `returns`, the book's, (scales, n). `forecast`
    (2, levels) is the model's own VaR and ES. `days` are the calendar days to each close.
    `sensitivities` (2, columns) are the book's for moves of `steps`, and `record` is what its
    scale is found from.
    """

    columns: Ints
    stops: Ints
    scales: Floats
    days: Floats
    moves: np.ndarray
    returns: Floats
    forecast: Floats
    steps: Floats
    sensitivities: Floats
    flags: np.ndarray
    record: dict[str, Any]

    def arrays(self) -> dict[str, Any]:
        own = {
            each.name: getattr(self, each.name) for each in fields(self) if each.name != "record"
        }
        return own | {_RECORD + name: values for name, values in self.record.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Bank:
        record = {n.removeprefix(_RECORD): x for n, x in arrays.items() if n.startswith(_RECORD)}
        return cls(**{n: x for n, x in arrays.items() if not n.startswith(_RECORD)}, record=record)

    def blend(self, added: Floats, scaling: BookScaling | None) -> Floats:
        """The weights on `scales` that give the book's scale, with these sensitivities added."""
        if scaling is None:
            return np.ones(1)
        from copulavar.forecasters.book_scale import Record, book_scale

        slopes, bends = self.sensitivities + added
        scale = book_scale(Record(**self.record), slopes, bends, scaling)
        others = (np.delete(self.scales, i) for i in range(len(self.scales)))
        pairs = zip(self.scales, others, strict=True)
        return np.array([np.prod((scale - rest) / (own - rest)) for own, rest in pairs])


def bank_of(fit: CopulaFit, horizon: int, stops: Sequence[int]) -> Bank:
    """`stops` are the days on which trades are valued, the last included."""
    day, book = fit.day, fit.book
    n = max(day.request.scenarios, _FEWEST) * (2 if horizon == 1 else 1)
    size = len(day.window.columns) * horizon + len(book.weights)
    n = max(n >> (size * _FEWEST // _MOST_WORK).bit_length(), day.request.scenarios // 4, 1024)
    scales = fit.scale * np.array(_SCALES if fit.scaling else _SCALES[:1])
    moves = np.empty((len(stops), len(scales), ROUNDS, n, len(day.window.columns)), np.float32)
    returns = np.empty((len(scales), ROUNDS, n))
    for i, run in np.ndindex(len(scales), ROUNDS):
        drawn = fit.paths(horizon, fit.seed(horizon, run), n, scales[i], stops, even=True)
        # The book is valued on the moves as they are stored, so that selling it leaves nothing.
        paths = {step: x.astype(np.float32).astype(float) for step, x in drawn.paths.items()}
        moves[:, i, run] = [paths[stop] for stop in stops]
        returns[i, run] = day.revalue(book, paths.__getitem__, horizon)
    risk = fit.risk(horizon)
    return Bank(
        columns=np.array(day.window.columns),
        stops=np.array(stops),
        scales=scales,
        days=np.array([day.days(step + 1) for step in range(horizon)]),
        moves=moves.reshape(len(stops), len(scales), ROUNDS * n, -1),
        returns=returns.reshape(len(scales), -1),
        forecast=np.array([risk.var, risk.es]),
        steps=fit.steps(1),
        sensitivities=np.array(fit.sensitivities(book, 1)),
        flags=np.array(fit.flags, str),
        record=vars(fit.record) if fit.scaling else {},
    )
