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
_OF_THE_REFERENCE = ["reference_var", "var_ratio"]
_LABELS = ["limit", "label", "tripped", "days_over", *KEY]


@dataclass(frozen=True)
class PastNights:
    """What is known of nights that left no tests.

    `closes` are the ledger's, and `forecasts` those in force. `book_of` gives a forecast's book,
    and `value_of` the `portfolio.value` of its cutoff. `tests_of` is `MissedTests.of`.
    """

    closes: Dates
    forecasts: pd.DataFrame
    book_of: Callable[[Any], Book | None]
    value_of: Callable[[Any], float | None]
    tests_of: Callable[[Any, Book, pd.Timestamp], pd.DataFrame | None]


def with_night(
    history: pd.DataFrame, tonight: pd.DataFrame, past: PastNights, stamp: Json
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the history with tonight and any missed nights appended, and tonight's rows.

    `tonight` lacks `days_over` and `days_untested`. Nothing is appended for a night whose same
    results are already in force.
    """
    cutoff, standing = tonight["cutoff"].iloc[0], limits_in_force(history)
    issued = standing[(standing["cutoff"] < cutoff) & (standing["origin"] == "issued")]
    last = last_issued = issued[issued["cutoff"] == issued["cutoff"].max()]
    added = []

    def enter(rows: pd.DataFrame) -> None:
        before = standing[standing["cutoff"] == rows["cutoff"].iloc[0]]
        if not _same(rows, before):
            added.append(rows.assign(version=before["version"].to_numpy().max(initial=-1) + 1))

    for day in _days_between(last_issued, cutoff, standing, past.closes):
        # A rerun keeps what a missed night was tested on, but presumes afresh from tonight's.
        if (rows := standing[standing["cutoff"] == day]).empty:
            rows = pd.DataFrame(_missed(last_issued, day, past))
        enter(last := _counted(_presumed(rows, last, tonight), last))
    tonight = _counted(tonight.assign(origin="issued"), last)
    has_nothing = (tonight["limit"] == NO_LIMIT).all() and tonight["reference_var"].isna().all()
    if not (history.empty and has_nothing):
        enter(tonight)
    if added:
        rows = pd.concat(added).assign(issued_at=stamp["issued_at"], as_of=stamp["as_of"])
        parts = [history, rows[history.columns]] if len(history) else [rows[history.columns]]
        history = pd.concat(parts, ignore_index=True)
    tonight = tonight.assign(days_untested=_untested(tonight, history))
    return history, tonight[tonight["limit"] != NO_LIMIT]


def _days_between(
    last: pd.DataFrame, cutoff: pd.Timestamp, standing: pd.DataFrame, closes: Dates
) -> list[pd.Timestamp]:
    """Return the nights after the `last` that was run, and before tonight."""
    if last.empty:
        return []
    first, stop = as_days([last["cutoff"].iloc[0], cutoff])
    days = np.union1d(closes, as_days(standing["cutoff"]))
    return list(as_timestamps(days[(days > first) & (days < stop)]))


def _presumed(rows: pd.DataFrame, day_before: pd.DataFrame, tonight: pd.DataFrame) -> pd.DataFrame:
    """Presume an untested limit in breach if it was so the day before, and is not cleared tonight.

    Only a figure that is back within the missed night's own threshold clears it. Raising or
    removing the limit does not.
    """
    was_over = rows["limit"].isin(day_before.loc[day_before["tripped"], "limit"])
    now = tonight.set_index("limit")["value"].to_dict()
    now.setdefault("var_ratio", tonight["var_ratio"].iloc[0])
    is_cleared = rows["limit"].map(now).astype(float) <= rows["threshold"]
    is_tested = rows["origin"] != "presumed"
    return rows.assign(tripped=rows["tripped"].where(is_tested, was_over & ~is_cleared))


def _untested(tonight: pd.DataFrame, history: pd.DataFrame) -> list[int]:
    """Count the presumed nights in each run of breaches, or just before it: its margin of doubt."""
    counts = dict.fromkeys(tonight["limit"], 0)
    if tonight["tripped"].any():
        standing = limits_in_force(history)
        standing = standing[standing["cutoff"] <= tonight["cutoff"].iloc[0]]
        nights = standing["cutoff"].unique()[::-1]
        for limit in tonight.loc[tonight["tripped"], "limit"]:
            own = standing[standing["limit"] == limit].set_index("cutoff").reindex(nights)
            is_presumed = own["origin"] == "presumed"
            may_be_over = is_presumed | own["tripped"].eq(True)
            counts[limit] = int((is_presumed & may_be_over.cummin()).sum())
    return list(counts.values())


def _counted(rows: pd.DataFrame, day_before: pd.DataFrame) -> pd.DataFrame:
    """Add `days_over`: one more than the day before's where a limit trips, and otherwise zero."""
    run = rows["limit"].map(dict(zip(day_before["limit"], day_before["days_over"], strict=True)))
    return rows.assign(days_over=(run.fillna(0).astype(int) + 1).where(rows["tripped"], 0))


def _same(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    if new[_LABELS].to_numpy().tolist() != old[_LABELS].to_numpy().tolist():
        return False
    figures = (rows[_RESULTS].to_numpy(float) for rows in (new, old))
    return np.allclose(next(figures), next(figures), rtol=1e-9, atol=0, equal_nan=True)


def _missed(last: pd.DataFrame, day: pd.Timestamp, past: PastNights) -> Iterator[Json]:
    """Test a missed night against the limits last recorded, as later ones did not apply yet.

    A limit that cannot be tested has the origin `presumed`, and is left for `_presumed` to judge.
    """
    own = past.forecasts[past.forecasts["cutoff"] == day].merge(last[KEY].head(1))
    forecast = next(own.itertuples(), None)
    book = None if forecast is None else past.book_of(forecast)
    figures = {key: _figure(key, forecast, book, past) if book else None for key in last["limit"]}
    shared = {"cutoff": day, "var": _figure("var", forecast, book, past) if book else np.nan}
    shared |= dict.fromkeys(_OF_THE_REFERENCE, np.nan)
    others = {}
    needs_more = any(figure is None for key, figure in figures.items() if key != NO_LIMIT)
    tests = past.tests_of(forecast, book, last["cutoff"].iloc[0]) if book and needs_more else None
    if tests is not None:
        shared |= tests[_OF_THE_REFERENCE].iloc[0].to_dict()
        judged = tests[tests["value"].notna() | tests["lacks_base"]]
        others = {row["limit"]: row for row in judged.to_dict("records")}
    for row in last.to_dict("records"):
        found = {"value": np.nan, "tripped": False, "origin": "presumed"}
        if (value := figures[row["limit"]]) is not None:
            is_size = row["limit"] in SizeLimits.model_fields
            is_doubted = is_size and "implausible" in split_status(own["status"].iloc[0])
            tripped = is_doubted or not value <= row["threshold"]
            found = {"value": value, "tripped": tripped, "origin": "catch_up"}
        elif (test := others.get(row["limit"])) and _is_same_limit(test, row):
            found = {name: test[name] for name in ("value", "threshold", "tripped")}
            found["origin"] = "catch_up"
        yield row | shared | found


def _is_same_limit(test: Json, recorded: Json) -> bool:
    """Return whether a test is of the limit on record. A zone's threshold grows with its days."""
    is_alike = test["threshold"] == recorded["threshold"] or test["limit"] == "zone"
    return is_alike and test["label"] == recorded["label"]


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
