"""Which positions and factors made a breach."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.moves import described_moves, plain_moves
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import REMAINDER
from copulavar.book.protocol import Book
from copulavar.market.timeline import as_days
from copulavar.notices import Notice
from copulavar.scenarios.period import HoldingPeriod
from copulavar.study.outcomes import book_on
from copulavar.study.study import Study

COLUMNS = (
    dates("date")
    | numbers("var", "realized")
    | text("by", "name")
    | numbers("return", "amount")
    | text("currency")
    | numbers("move")
    | text("unit")
)
_LATEST, _LARGEST = 5, 10
_ROUNDING = 1e-13


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Split the headline's latest one-day breaches by position and by factor."""
    return table_of(COLUMNS, _explained(run.study, run.issued.past, run.issued.book_of)), []


def backtest_breaches(study: Study, forecasts: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Return the same table for a backtest, from its forecasts and weights."""
    model = study.config.headline_model

    def book_of(forecast: Any, row: int) -> Book:
        if book := study.books_of(model).at(row):
            return book
        own = weights[(weights["model"] == model) & (weights["date"] == forecast.date)]
        chosen = own.set_index("asset")["weight"].reindex(study.history.assets).to_numpy(float)
        return book_on(study, model, row, chosen)

    return table_of(COLUMNS, _explained(study, forecasts, book_of))


def _explained(
    study: Study, forecasts: pd.DataFrame, book_of: Callable[[Any, int], Book | None]
) -> Iterator[pd.DataFrame]:
    config, close_dates = study.config, study.history.close_dates
    own = (forecasts["model"] == config.headline_model) & (forecasts["horizon"] == 1)
    own &= (forecasts["level"] == config.headline_level) & forecasts["breach"].astype(bool)
    for each in forecasts[own].sort_values("date").tail(_LATEST)[::-1].itertuples():
        row = int(close_dates.searchsorted(cutoff := as_days(each.cutoff.date())))
        if (
            row + 1 < len(close_dates)
            and close_dates[row] == cutoff
            and (book := book_of(each, row))
        ):
            # A stored book is valued on today's prices, which may have moved its base.
            base = each.base if each.base > 0 else book.base
            share = book.base / base if book.base_kind in ("net", "gross") else 1.0
            parts = _parts(study, book, row)
            parts["return"] *= share
            about = {name: getattr(each, name) for name in ("date", "var", "realized")}
            yield parts.assign(amount=parts["return"] * base, currency=study.currency, **about)


def _parts(study: Study, book: Book, row: int) -> pd.DataFrame:
    """Split one row's P&L. A factor's part is what its move would have brought alone."""
    history, factors = study.history, study.timeline.factors
    moves = history.returns[row, list(book.columns)]
    period = HoldingPeriod(book.columns, np.diff(history.close_dates[row : row + 2]).astype(float))
    held = np.hstack([np.empty((1, 0)), *period.by_position(book, lambda _: moves[None])])[0]
    alone = period.revalue(book, lambda _: np.vstack([np.diag(moves), 0 * moves]))
    plain = plain_moves(study.timeline, book.columns, moves, row)
    by_factor = described_moves(factors, book.columns, plain)
    tables = {
        "position": pd.DataFrame({"name": book.ids, "return": held, "unit": ""}),
        "factor": by_factor.rename(columns={"factor": "name"}).assign(
            **{"return": alone[:-1] - alone[-1]}
        ),
    }
    return pd.concat(_largest(rows, held.sum()).assign(by=by) for by, rows in tables.items())


def _largest(rows: pd.DataFrame, total: float) -> pd.DataFrame:
    """Return the largest parts, losses first, and then a row that makes up the total."""
    rows = rows[rows["return"] != 0].sort_values("return", key=abs, ascending=False, kind="stable")
    rows = rows[:_LARGEST].sort_values("return", kind="stable")
    rest = pd.DataFrame({"name": [REMAINDER], "return": total - rows["return"].sum(), "unit": ""})
    return pd.concat([rows, rest]) if abs(rest["return"].item()) > _ROUNDING else rows
