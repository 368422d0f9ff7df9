"""Which factors are modelled besides those that are held."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from copulavar.holdings.history import BookHistory, columns_by_row
from copulavar.numerics.arrays import Bools


def with_whole_groups(books: BookHistory) -> BookHistory:
    """Add every quoted member of each factor group that is used, so that a group has one model
    whichever of its members are held."""
    timeline, factors = books.timeline, books.timeline.factors
    if not factors.groups:
        return books
    also = _as_mask(books, books.also)
    used = also | _as_mask(books, [held.columns if held else () for held in books.held])
    whole = np.zeros_like(also)
    for group in factors.groups:
        members = [factors.column_of[name] for name in group.members]
        whole[:, members] = used[:, members].any(axis=1, keepdims=True)
    return replace(books, also=columns_by_row(also | (whole & timeline.alive)))


def with_factors(books: BookHistory, columns: Collection[int]) -> BookHistory:
    """Add some factors, on the days when they have prices."""
    more = np.zeros_like(books.timeline.alive)
    more[:, list(columns)] = True
    also = _as_mask(books, books.also) | (more & books.timeline.alive)
    return replace(books, also=columns_by_row(also))


def _as_mask(books: BookHistory, rows: list[tuple[int, ...]]) -> Bools:
    """Return a table (rows, factors) that marks each row's columns."""
    count = len(books.timeline.factors.names)
    marks = {columns: np.isin(np.arange(count), columns) for columns in set(rows)}
    return np.array([marks[columns] for columns in rows])
