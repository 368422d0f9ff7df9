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

_LARGEST_LOG_MOVE = 50.0


def simple_moves(factors: Factors, columns: Sequence[int], moves: Floats) -> Floats:
    """Return the columns' moves with simple returns in place of log returns."""
    absolute = np.array([factors.factors[column].absolute for column in columns], bool)
    return np.where(
        absolute, moves, np.expm1(np.where(absolute, 0.0, np.minimum(moves, _LARGEST_LOG_MOVE)))
    )


def described_moves(factors: Factors, columns: Sequence[int], simple: Floats) -> pd.DataFrame:
    """Return a table of factor, move and unit. A `change` is in the data's own units."""
    each = [factors.factors[column] for column in columns]
    units = [factor.move_unit for factor in each]
    scales = [f.scale if unit == "change" else 1.0 for f, unit in zip(each, units, strict=True)]
    return pd.DataFrame({"factor": [f.name for f in each], "move": simple / scales, "unit": units})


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
