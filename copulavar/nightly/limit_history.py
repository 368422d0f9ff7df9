"""The history of limits: each night's tests, and how long each limit has been in breach.

A night has versions, as a rerun with other results appends its rows again. The last is in force.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY
from copulavar.analytics.leverage import leverage_of
from copulavar.book.limit_base import limit_base
from copulavar.book.protocol import Book
from copulavar.config.nightly import SizeLimits
from copulavar.flags import split_status
from copulavar.market.timeline import as_days, as_timestamps
from copulavar.numerics.arrays import Dates, Json
from copulavar.store.ledger import NO_LIMIT, limits_in_force

_RESULTS = ["value", "threshold", "var", "reference_var", "var_ratio"]
_LABELS = ["limit", "label", "tripped", "days_over", *KEY]


@dataclass(frozen=True)
class PastNights:
    """What is known of nights that left no tests.

    `closes` are the ledger's, and `forecasts` those in force. `book_of` gives a forecast's book,
    and `value_of` the `portfolio.value` of its cutoff.
    """

    closes: Dates
    forecasts: pd.DataFrame
    book_of: Callable[[Any], Book | None]
    value_of: Callable[[Any], float | None]


def with_night(
    history: pd.DataFrame, tonight: pd.DataFrame, past: PastNights, stamp: Json
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the history with tonight and any missed nights appended, and tonight's rows.

    `tonight` lacks `days_over`. Nothing is appended if the same results are already in force.
    """
    cutoff, standing = tonight["cutoff"].iloc[0], limits_in_force(history)
    earlier = standing[standing["cutoff"] < cutoff]
    last = earlier[earlier["cutoff"] == earlier["cutoff"].max()]
    added = []
    if len(last):
        first, stop = as_days([last["cutoff"].iloc[0], cutoff])
        for day in as_timestamps(past.closes[(past.closes > first) & (past.closes < stop)]):
            rows = pd.DataFrame(_missed(last, day, tonight, past))
            added.append(last := _counted(rows, last).assign(version=0))
    tonight = _counted(tonight.assign(origin="issued"), last)
    before = standing[standing["cutoff"] == cutoff]
    has_nothing = (tonight["limit"] == NO_LIMIT).all() and tonight["reference_var"].isna().all()
    if not (_same(tonight, before) or (history.empty and has_nothing)):
        added.append(tonight.assign(version=before["version"].to_numpy().max(initial=-1) + 1))
    if added:
        rows = pd.concat(added).assign(issued_at=stamp["issued_at"], as_of=stamp["as_of"])
        parts = [history, rows[history.columns]] if len(history) else [rows[history.columns]]
        history = pd.concat(parts, ignore_index=True)
    return history, tonight[tonight["limit"] != NO_LIMIT]


def _counted(rows: pd.DataFrame, day_before: pd.DataFrame) -> pd.DataFrame:
    """Add `days_over`: one more than the day before's where a limit trips, and otherwise zero."""
    run = rows["limit"].map(dict(zip(day_before["limit"], day_before["days_over"], strict=True)))
    return rows.assign(days_over=(run.fillna(0).astype(int) + 1).where(rows["tripped"], 0))


def _same(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    if new[_LABELS].to_numpy().tolist() != old[_LABELS].to_numpy().tolist():
        return False
    figures = (rows[_RESULTS].to_numpy(float) for rows in (new, old))
    return np.allclose(next(figures), next(figures), rtol=1e-9, atol=0, equal_nan=True)


def _missed(
    last: pd.DataFrame, day: pd.Timestamp, tonight: pd.DataFrame, past: PastNights
) -> Iterator[Json]:
    """Test a missed night against the limits last recorded, as later ones did not apply yet.

    A limit that the ledger cannot test is presumed in breach only if it was both before and after.
    """
    own = past.forecasts[past.forecasts["cutoff"] == day].merge(last[KEY].head(1))
    forecast = next(own.itertuples(), None)
    book = None if forecast is None else past.book_of(forecast)
    tripped_tonight = set(tonight.loc[tonight["tripped"], "limit"])
    for row in last.to_dict("records"):
        value, tripped = np.nan, row["tripped"] and row["limit"] in tripped_tonight
        found = _figure(row["limit"], forecast, book, past) if book else None
        if found is not None:
            value, tripped = found, not found <= row["threshold"]
            is_size = row["limit"] in SizeLimits.model_fields
            tripped |= is_size and "implausible" in split_status(own["status"].iloc[0])
        yield row | {
            "cutoff": day,
            "value": value,
            "tripped": bool(tripped),
            "origin": "presumed" if found is None else "catch_up",
            "var": _figure("var", forecast, book, past) if book else np.nan,
            "reference_var": np.nan,
            "var_ratio": np.nan,
        }


def _figure(limit: str, forecast: Any, book: Book, past: PastNights) -> float | None:
    """Return what a limit is set on, from the ledger; None if that does not hold it.

    It is NaN where the limit's base is not positive.
    """
    if limit == "leverage":
        # A stored book has the value that it was held under, unless its base is gross exposure.
        stated = {"value": book.base, "gross": past.value_of(forecast)}.get(book.base_kind)
        return leverage_of(book, stated)["leverage"]
    if limit not in SizeLimits.model_fields:
        return None
    share = getattr(forecast, limit.removesuffix("_amount"))
    if limit.endswith("_amount"):
        return share * forecast.base
    base = limit_base(book)
    if base.kind == book.base_kind:
        return share
    return share * forecast.base / base.amount if base.amount > 0 else np.nan
