"""One past day's P&L, split by position and by factor."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from copulavar.analytics.moves import described_moves, plain_moves
from copulavar.book.protocol import Book
from copulavar.config.schema import Config
from copulavar.market.timeline import as_days
from copulavar.scenarios.period import HoldingPeriod
from copulavar.study.study import Study

BookOf = Callable[[Any, int], Book | None]
"""Gives the book behind a past forecast, from the forecast and its row in the history."""


class Attribution(NamedTuple):
    """A day's P&L in fractions of `base`, the money that its forecast was issued on.

    `positions` has name, return and unit, and `factors` a move too. A factor's part is what its
    move would have brought alone. `time` is what the book earns if no factor moves.
    """

    positions: pd.DataFrame
    factors: pd.DataFrame
    time: float
    base: float


def headline_days(config: Config, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return the headline's one-day forecasts that have an outcome, oldest first."""
    own = (forecasts["model"] == config.headline_model) & (forecasts["horizon"] == 1)
    own &= forecasts["level"] == config.headline_level
    return forecasts[own].dropna(subset="realized").sort_values("date")


def attribution(study: Study, forecast: Any, book_of: BookOf) -> Attribution | None:
    """Split the outcome of a one-day forecast; None if its book or its closes are gone."""
    history, close_dates = study.history, study.history.close_dates
    row = int(close_dates.searchsorted(cutoff := as_days(forecast.cutoff.date())))
    if row + 1 >= len(close_dates) or close_dates[row] != cutoff:
        return None
    if not (book := book_of(forecast, row)):
        return None
    # A stored book is valued on today's prices, which may have moved its base.
    base = forecast.base if forecast.base > 0 else book.base
    share = book.base / base if book.base_kind in ("net", "gross") else 1.0
    moves = history.returns[row, list(book.columns)]
    period = HoldingPeriod(book.columns, np.diff(close_dates[row : row + 2]).astype(float))
    held = np.hstack([np.empty((1, 0)), *period.by_position(book, lambda _: moves[None])])[0]
    alone = share * period.revalue(book, lambda _: np.vstack([np.diag(moves), 0 * moves]))
    plain = plain_moves(study.timeline, book.columns, moves, row)
    factors = described_moves(study.timeline.factors, book.columns, plain)
    factors = factors.rename(columns={"factor": "name"})
    factors["return"] = alone[:-1] - alone[-1]
    positions = pd.DataFrame({"name": book.ids, "return": share * held, "unit": ""})
    return Attribution(positions, factors, float(alone[-1]), base)
