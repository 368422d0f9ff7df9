"""The books that a model held over some days, and what they went on to return."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book, period_returns
from copulavar.book.weights import WeightsBook
from copulavar.numerics.arrays import Floats
from copulavar.study.study import Study


@dataclass(frozen=True)
class HeldDays:
    """What a model held on each of some days, and what it returned.

    `realized` goes by horizon, and is NaN while a period is unfinished. `weights` has the columns
    day, which counts from 0, asset and weight.
    """

    bases: Floats
    base_kinds: set[str]
    realized: dict[int, Floats]
    weights: pd.DataFrame


def book_on(study: Study, model: str, row: int, chosen: Floats | None) -> Book:
    """Return a model's book for one row.

    `chosen` are the weights that the model chose, by column; NaN where it had no choice.
    """
    if book := study.books_of(model).at(row):
        return book
    assert chosen is not None
    settings, columns = study.config.portfolio_of(model), np.flatnonzero(~np.isnan(chosen))
    names = tuple(study.history.assets[column] for column in columns)
    book = WeightsBook(chosen[columns], tuple(columns.tolist()), names, settings.aggregate)
    return book.worth(study.value_of(model, row))


def outcome(book: Book, moves: Floats, days: Floats) -> float:
    """Return a book's P&L under each step's `moves` (steps, columns), with closes `days` away."""
    return float(period_returns(book, lambda step: moves[:step].sum(0, keepdims=True), days)[0])


def held_days(
    study: Study, model: str, days: range, horizons: tuple[int, ...], chosen: Floats | None
) -> HeldDays:
    """Value a model's book on each of some days, and find its outcome at each horizon."""
    sample, bases, kinds = study.sample, np.empty(len(days)), set()
    realized = {horizon: np.full(len(days), np.nan) for horizon in horizons}
    close_dates, ids, weights = sample.close_dates.view(np.int64), list[str](), []
    for day, row in enumerate(days):
        book = book_on(study, model, row, None if chosen is None else chosen[day])
        for horizon in horizons:
            if row + horizon <= len(sample):
                moves = sample.returns[row : row + horizon, book.columns]
                closes = (close_dates[row + 1 : row + horizon + 1] - close_dates[row]).astype(float)
                realized[horizon][day] = outcome(book, moves, closes)
        bases[day] = book.base
        kinds.add(book.base_kind)
        ids += book.ids
        weights.append(book.weights)
    table = {
        "day": np.arange(len(days)).repeat(list(map(len, weights))),
        "asset": pd.array(ids, dtype=str),
        "weight": np.concatenate(weights),
    }
    return HeldDays(bases, kinds, realized, pd.DataFrame(table))
