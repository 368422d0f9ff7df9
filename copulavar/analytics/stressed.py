"""Stressed VaR: historical VaR and ES over the 250 days that are worst for today's book."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from copulavar.analytics.columns import dates, numbers, table_of
from copulavar.analytics.moves import risk_shares
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.forecasters.day import Day
from copulavar.market.backfill import backfilled, missing_rows
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Outcomes, sample_risk
from copulavar.scenarios.historical import past_periods
from copulavar.scenarios.period import HoldingPeriod
from copulavar.study.study import Study

YEAR = 250
COLUMNS = (
    {"horizon": "int64"} | numbers("level") | dates("from", "to") | numbers("var", "es", "filled")
)


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each horizon and level, for the headline model's book.

    `filled` is the share of its risk that rests on a backfilled past.
    """
    book = run.book(run.config.headline_model)
    return table_of(COLUMNS, _rows(run.study, book, run.today[run.headline].day)), []


def _rows(study: Study, book: Book, day: Day) -> Iterator[Json]:
    if not book.exposed:
        return
    history = study.history.only(book.columns)
    moves, length = backfilled(history).returns, min(YEAR, len(history))
    missing, shares = missing_rows(history), risk_shares(book, day)
    starts = np.array([missing.get(column, 0) for column in book.columns])
    for horizon in (each for each in day.request.horizons if 2 * each <= length):
        period = HoldingPeriod(book.columns, day.period(horizon).days)
        returns = past_periods(period, moves).revalue(book).returns[0]
        windows = np.sort(sliding_window_view(returns, length - horizon + 1), axis=1)
        for level in day.request.levels:
            first = _worst(windows, level)
            risk = sample_risk(windows[first], [level])
            yield {
                "horizon": horizon,
                "level": level,
                "from": history.dates[first],
                "to": history.dates[first + length - 1],
                "var": risk.var[0],
                "es": risk.es[0],
                "filled": float(shares @ np.clip((starts - first) / length, 0, 1)),
            }


def _worst(ordered: Floats, level: float) -> int:
    """Return the number of the window with the most ES.

    Many windows share their worst few days, so ties go to the one with the most VaR, and then to
    the largest loss over its worst tenth.
    """
    n = ordered.shape[1]
    weights = Outcomes(np.arange(float(n)), np.full(n, 1 / n)).tail_weights(level)
    # Summed row by row, so that equal tails give equal sums.
    tail = (ordered[:, : len(weights)] * weights).sum(axis=1)
    quantile = np.quantile(ordered, 1 - level, axis=1)
    return int(np.lexsort((ordered[:, : n // 10].sum(axis=1), quantile, tail))[0])
