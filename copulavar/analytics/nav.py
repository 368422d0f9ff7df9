"""The stated net asset value against the book's own value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.portfolio import Portfolio
from copulavar.errors import InputError
from copulavar.market.trading_days import is_daily
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json
from copulavar.study.study import Study
from copulavar.wording import counted

COLUMNS = (
    dates("date")
    | numbers("age", "nav", "book_value", "gap_amount", "gap")
    | text("currency")
    | {"stale": "bool", "large_gap": "bool"}
)


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return one row if the headline has `portfolio.value`. Only a dated one gets warnings."""
    study, settings = run.study, run.config.nightly
    if not (nav := study.value_of(run.headline)):
        return table_of(COLUMNS, []), []
    dated, day, age = study.inputs.sources[run.headline].value.dated, None, np.nan
    if dated:
        day = dated.dates[dated.dates <= study.known_on][-1]
        age = _age(study, day)
    value = _book_value(study, run.headline, day)
    gap = (value - nav) / nav
    row = {
        "date": day,
        "age": age,
        "nav": nav,
        "book_value": value,
        "gap_amount": value - nav,
        "gap": gap,
        "currency": study.currency,
        "stale": age > settings.max_nav_age,
        "large_gap": bool(dated) and abs(gap) > settings.max_nav_gap,
    }
    return table_of(COLUMNS, [row]), list(_notices(run, str(dated.path), row)) if dated else []


def _age(study: Study, day: np.datetime64) -> int:
    """Count the closes after a day. A fund is valued on weekdays, whenever its holdings trade."""
    closes = study.history.close_dates
    if not is_daily(study.history):
        return max(int(np.busday_count(day, closes[-1])), 0)
    return int(np.is_busday(closes[closes > day]).sum())


def _book_value(study: Study, model: str, day: np.datetime64 | None) -> float:
    """Return the positions' net value on the figure's own date, so that a lag makes no gap.

    Weights are shares of the stated value, so they have none of their own to set against it.
    """
    books, closes = study.books[model], study.history.close_dates
    row = -1 if day is None else max(int(closes.searchsorted(day, "right")) - 1, 0)
    held = books.snapshot(row).held
    if not isinstance(held, Portfolio):
        return np.nan
    if all(each.weight is not None for each in held.as_given or held.positions):
        return np.nan
    if not study.config.portfolio_of(model).positions:
        return np.nan
    try:
        return float(held.at(closes[row], study.timeline.levels[row]).values.sum())
    except InputError:
        return np.nan


def _notices(run: RiskRun, path: str, row: Json) -> Iterator[Notice]:
    """Yield the warnings. Each is new whenever its size doubles, and not every night."""
    settings = run.config.nightly
    if row["stale"]:
        words = (
            f"{path} is late: its latest net asset value is dated {row['date']}, "
            f"{counted(row['age'], 'trading day')} before the prices. Percentages and limits are "
            f"still of that figure, {row['nav']:,.0f}. Update the file, or raise "
            "nightly.max_nav_age."
        )
        yield Notice(
            "nav_stale", str((row["age"] // (settings.max_nav_age + 1)).bit_length()), words
        )
    if row["large_gap"]:
        side = "above" if row["gap"] > 0 else "below"
        words = (
            f"{path}: the positions were worth {row['book_value']:,.0f} on {row['date']}, "
            f"{abs(row['gap']):.2%} {side} the net asset value of {row['nav']:,.0f}. Look for a "
            "missing position, missing cash or a wrong figure, or raise nightly.max_nav_gap."
        )
        size = int(abs(row["gap"]) / settings.max_nav_gap).bit_length()
        yield Notice("nav_gap", f"{side} {size}", words)
