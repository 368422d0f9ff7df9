"""Which positions and factors made a breach."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from copulavar.analytics.attribution import BookOf, attribution, headline_days
from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import REMAINDER
from copulavar.book.protocol import Book
from copulavar.notices import Notice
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


def _explained(study: Study, forecasts: pd.DataFrame, book_of: BookOf) -> Iterator[pd.DataFrame]:
    days = headline_days(study.config, forecasts)
    for each in days[days["breach"].astype(bool)].tail(_LATEST)[::-1].itertuples():
        if found := attribution(study, each, book_of):
            total = found.positions["return"].to_numpy().sum()
            tables = {"position": found.positions, "factor": found.factors}
            parts = pd.concat(_largest(rows, total).assign(by=by) for by, rows in tables.items())
            about = {name: getattr(each, name) for name in ("date", "var", "realized")}
            yield parts.assign(
                amount=parts["return"] * found.base, currency=study.currency, **about
            )


def _largest(rows: pd.DataFrame, total: float) -> pd.DataFrame:
    """Return the largest parts, losses first, and then a row that makes up the total."""
    rows = rows[rows["return"] != 0].sort_values("return", key=abs, ascending=False, kind="stable")
    rows = rows[:_LARGEST].sort_values("return", kind="stable")
    rest = pd.DataFrame({"name": [REMAINDER], "return": total - rows["return"].sum(), "unit": ""})
    return pd.concat([rows, rest]) if abs(rest["return"].item()) > _ROUNDING else rows
