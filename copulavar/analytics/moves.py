"""Factors' moves as users read them, and how much of a book rests on each factor."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.factors import Factors
from copulavar.forecasters.day import Day
from copulavar.forecasters.exposure import backfilled_factors
from copulavar.market.timeline import Timeline
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.wording import listed


def plain_moves(timeline: Timeline, columns: Sequence[int], moves: Floats, row: int = -1) -> Floats:
    """Return the columns' moves (..., columns) from a row's close, each in its factor's unit."""
    found = np.empty(moves.shape)
    for place, column in enumerate(columns):
        factor, level = timeline.factors.factors[column], timeline.levels[row, column]
        found[..., place] = factor.plain_moves(moves[..., place], level)
    return found


def described_moves(factors: Factors, columns: Sequence[int], plain: Floats) -> pd.DataFrame:
    """Return a table of factor, move and unit. A `change` is in the data's own units."""
    each = [factors.factors[column] for column in columns]
    names, units = [factor.name for factor in each], [factor.move_unit for factor in each]
    return pd.DataFrame({"factor": names, "move": plain, "unit": units})


def risk_shares(book: Book, day: Day) -> Floats:
    """Return each of a book's factors' share of its risk: the size of its P&L on a usual move."""
    steps = day.window.returns[:, day.period(1).places(book)].std(axis=0)
    sizes = np.abs(book.sensitivities(steps, 0.0)).sum(axis=0) * steps
    return sizes / (sizes.sum() or 1.0)


def data_notices(timeline: Timeline, day: Day, book: Book, whose: str) -> Iterator[Notice]:
    """Yield notices of the prices that are carried forward or backfilled for a book not held."""
    if late := [timeline.factors.names[c] for c in book.exposed if timeline.silent[-1, c]]:
        text = (
            f"{whose}: {listed(late)} has no price on {timeline.close_dates[-1]}, so its last is "
            "carried."
        )
        yield Notice("carried", f"{whose}: {', '.join(late)}", text)
    if short := backfilled_factors(day, book):
        text = f"{whose}: part of the past of {listed(short)} is simulated."
        yield Notice("backfilled", f"{whose}: {', '.join(short)}", text)
