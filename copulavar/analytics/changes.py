"""A forecast's change since the day before, and its causes."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import nan

import numpy as np
import pandas as pd

from copulavar.analytics.attribution import Measure, figures, path_of_change
from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.forecasters.copula_model import CopulaFit, Seed
from copulavar.forecasters.protocol import Fitted
from copulavar.numerics.arrays import Floats, Json
from copulavar.rolling.tasks import Cache

KEY = ["model", "horizon", "level"]
MEASURES = ("var", "es")
_CAUSES = ["volatility", "dependence", "weights"]


def remembering(cache: Cache, fit_keys: Mapping[np.datetime64, str]) -> Measure:
    """Nights share their draws, so tonight's figures serve tomorrow's comparison.

    `fit_keys` go by cutoff. A book is known by what it makes of the window's days and periods.
    An option can be worth nothing on all of them, so a book with options is measured afresh.
    """

    def measure(fit: CopulaFit, horizon: int, seeds: Sequence[Seed]) -> Floats:
        day = fit.day
        if fit.book.nonlinear:
            return figures(fit, horizon, seeds)
        moves = day.window.returns[:, day.places(fit.book)]
        past = np.concatenate([day.over_periods(fit.book, moves, days) for days in (1, horizon)])
        about = repr((fit_keys[day.window.cutoff], horizon, tuple(seeds)))
        key = hashlib.sha256(about.encode() + past.tobytes()).hexdigest()
        if (kept := cache.get(key)) is None:
            cache.put(key, kept := {"figures": figures(fit, horizon, seeds)})
        return kept["figures"]

    return measure


def causes(
    yesterday: Fitted, today: Fitted, horizon: int, held: Book | None, whole: Measure = figures
) -> Iterator[Json]:
    """`held` is yesterday's book, where it may not be the fit's. `redrawn` is yesterday's figure
    on today's draws."""
    if not (isinstance(today, CopulaFit) and isinstance(yesterday, CopulaFit)):
        return
    if yesterday is today or yesterday.day.window.columns != today.day.window.columns:
        return
    book = held or yesterday.book
    # What has been sold outright is no longer modelled, so that step cannot be measured.
    is_modelled = set(book.columns) <= set(today.day.window.columns)
    book = book if is_modelled and not _same_weights(book, today.book) else today.book
    path = path_of_change(replace(yesterday, book=book), today, horizon, whole)
    for (m, measure), (i, level) in product(
        enumerate(MEASURES), enumerate(today.day.request.levels)
    ):
        steps = path[:, m, i]
        row = dict(zip(_CAUSES, np.diff(steps), strict=True)) | {"redrawn": steps[0]}
        unknown = {} if is_modelled else {"weights": nan, "redrawn": nan}
        yield {"level": level, "measure": measure} | row | unknown


def _same_weights(one: Book, other: Book) -> bool:
    if not (isinstance(one, WeightsBook) and isinstance(other, WeightsBook)):
        return False
    first, second = (
        (book.exposed, book.weights[book.weights != 0].tolist(), book.aggregate)
        for book in (one, other)
    )
    return first == second


def changes_table(
    current: pd.DataFrame,
    previous: pd.DataFrame,
    found: list[Json],
    was_issued: bool,
    same_inputs: bool,
) -> pd.DataFrame:
    """`other` is what the three causes leave. A figure that was never issued is taken on today's
    draws, which leaves nothing.

    A book that is no longer modelled is given the rest, but only on `same_inputs`.
    """
    key, numbers = [*KEY, "measure"], [*_CAUSES, "redrawn"]
    before, now = (
        rows.melt(KEY, list(MEASURES), "measure", name)
        for rows, name in ((previous, "previous"), (current, "current"))
    )
    table = now.merge(before, "inner", key)[[*key, "previous", "current"]]
    split = pd.DataFrame(found, columns=[*key, *numbers]).astype(table[key].dtypes.to_dict())
    table = table.merge(split, "left", key).astype(dict.fromkeys(numbers, float))
    redrawn = table.pop("redrawn")
    if not was_issued:
        table["previous"] = redrawn.fillna(table["previous"])
    table.insert(len(key) + 2, "change", table["current"] - table["previous"])
    rest = table["change"] - table["volatility"] - table["dependence"]
    if same_inputs:
        table["weights"] = table["weights"].fillna(rest)
    return table.assign(other=rest - table["weights"].fillna(0.0))
