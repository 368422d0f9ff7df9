"""Leverage as the sum of derivatives' notionals and short sales, over net asset value."""

import numpy as np
import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.book.valued import ValuedBook
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json

COLUMNS = numbers("notionals", "short_sales", "nav", "leverage") | text("currency")


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return one row, for the headline's next book."""
    row = leverage_of(run.book(run.headline), run.study.value_of(run.headline))
    return table_of(COLUMNS, [row | {"currency": run.study.currency}]), []


def leverage_of(book: Book, stated_value: float | None) -> Json:
    """Return a book's gross notionals, short sales, net asset value and leverage.

    Nothing is netted or delta-adjusted, and borrowed cash is no short sale. Leverage is NaN where
    there is something to divide and the net asset value is not positive.
    """
    if isinstance(book, ValuedBook):
        values, notionals = book.values, np.abs(book.notionals)
        is_cash = np.array([each.type == "cash" for each in book.portfolio.positions], bool)
        securities = values[(notionals == 0) & ~is_cash]
        own_value = 1.0 if book.portfolio.sizes.base_kind == "unit" else float(values.sum())
    else:
        securities, notionals, own_value = book.weights * book.base, np.zeros(0), 1.0
    short_sales = float(np.abs(securities[securities < 0]).sum())
    exposure, nav = float(notionals.sum()) + short_sales, stated_value or own_value
    return {
        "notionals": float(notionals.sum()),
        "short_sales": short_sales,
        "nav": nav,
        "leverage": exposure / nav if nav > 0 else (np.nan if exposure or nav else 0.0),
    }
