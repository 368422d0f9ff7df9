"""The last day's P&L, by position, group and factor."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.actual_pnl import outcomes_in_money
from copulavar.analytics.attribution import Attribution, attribution
from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.positions import positions_table
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import NO_GROUP, memberships
from copulavar.market.timeline import as_days
from copulavar.notices import Notice

COLUMNS = (
    dates("date")
    | text("by", "tag", "part", "name")
    | numbers("return", "amount")
    | text("currency")
    | numbers("move")
    | text("unit")
)
_NO_LONGER_HELD = "(no longer held)"
_ROUNDING = 1e-12


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Split the headline's latest one-day outcome. Every split sums to that outcome."""
    if (days := outcomes_in_money(run)).empty:
        return table_of(COLUMNS, []), []
    day = next(days.tail(1).itertuples())
    found = attribution(run.study, day, run.issued.book_of)
    base = day.base if day.base > 0 else 1.0
    parts = [_totals(day, base), *(_splits(run, day, found) if found else ())]
    table = pd.concat(parts, ignore_index=True).reindex(columns=list(COLUMNS))
    # With no split these columns are all NaN, and a column of numbers cannot be filled with text.
    labels = ("tag", "name", "unit")
    table = table.astype(dict.fromkeys(labels, object)).fillna(dict.fromkeys(labels, ""))
    about = {"date": day.date, "amount": table["return"] * base, "currency": run.study.currency}
    return table_of(COLUMNS, [table.assign(**about)]), []


def _totals(day: Any, base: float) -> pd.DataFrame:
    totals = {"hypothetical": day.realized}
    if not np.isnan(day.actual) and np.isclose(day.money, base):
        totals["actual"] = day.actual / base
    return pd.DataFrame({"by": "total", "part": list(totals), "return": list(totals.values())})


def _splits(run: RiskRun, day: Any, found: Attribution) -> Iterator[pd.DataFrame]:
    def completed(rows: pd.DataFrame, by: str, tag: str = "", **more: float) -> pd.DataFrame:
        rest = day.realized - rows["return"].sum() - sum(more.values())
        more["unexplained"] = rest if abs(rest) > _ROUNDING else 0.0
        ends = pd.DataFrame({"part": list(more), "return": list(more.values())})
        return pd.concat([rows.assign(part=by), ends]).assign(by=by, tag=tag)

    positions = found.positions.dropna(subset="return")
    yield completed(positions, "position")
    for tag, groups in _groups(run, day).items():
        labels = positions["name"].map(groups).fillna(_NO_LONGER_HELD)
        sums = positions.groupby(labels, sort=False)["return"].sum().reset_index()
        yield completed(sums, "group", tag)
    yield completed(found.factors.dropna(subset="return"), "factor", time=found.time)


def _groups(run: RiskRun, day: Any) -> dict[str, pd.Series]:
    """Return each position's group by id, for each grouping.

    A ledger keeps no tags, so they are those that the config's holdings have for the day.
    """
    study = run.study
    row = int(study.history.close_dates.searchsorted(as_days(day.cutoff.date())))
    book = study.books[run.headline].at(row) or run.book(run.headline)
    table = positions_table(run.config, book).set_index("id", drop=False)
    return {tag: each for tag, each in memberships(table).items() if (each != NO_GROUP).any()}
