"""Factors' moves as users read them, and how much of a book rests on each factor."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.factors import Factors
from copulavar.forecasters.protocol import Day
from copulavar.market.timeline import Timeline
from copulavar.numerics.arrays import Floats
from copulavar.wording import listed


def simple_moves(factors: Factors, columns: Sequence[int], moves: Floats) -> Floats:
    """With simple returns for the log returns."""
    absolute = np.array([factors.factors[column].absolute for column in columns], bool)
    return np.where(absolute, moves, np.expm1(np.where(absolute, 0.0, moves)))


def described_moves(factors: Factors, columns: Sequence[int], simple: Floats) -> pd.DataFrame:
    """factor, move and unit. A `change` is in the data's own units."""
    each = [factors.factors[column] for column in columns]
    units = [factor.move_unit for factor in each]
    scales = [f.scale if unit == "change" else 1.0 for f, unit in zip(each, units, strict=True)]
    return pd.DataFrame({"factor": [f.name for f in each], "move": simple / scales, "unit": units})


def risk_shares(book: Book, day: Day) -> Floats:
    """By the book's columns: its gain or loss on a usual move of each, over the sum of those."""
    steps = day.window.returns[:, day.places(book)].std(axis=0)
    sizes = np.abs(book.sensitivities(steps, 0.0)).sum(axis=0) * steps
    return sizes / (sizes.sum() or 1.0)


def carried_warning(timeline: Timeline, columns: Iterable[int], whose: str) -> Iterator[str]:
    if late := listed(timeline.factors.names[c] for c in columns if timeline.silent[-1, c]):
        yield f"{whose}: {late} has no price on {timeline.close_dates[-1]}, so its last is carried."
