"""A period of a ledger: its VaR, its use of limits and its overshootings. Nothing is refitted."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.analytics.actual_pnl import days_at_risk, in_money
from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.overshootings import COLUMNS as OVERSHOOTINGS
from copulavar.analytics.overshootings import beyond_the_book, overshootings_among
from copulavar.holdings.dated_money import DatedMoney
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.nightly.record import Record
from copulavar.store.ledger import NO_LIMIT, limits_in_force

_SPREAD = {"lowest": "min", "median": "median", "highest": "max"}
_RANGES = text("figure") | {"days": "int64"} | numbers(*_SPREAD)
_LIMITS = (
    text("limit", "label", "unit")
    | dict.fromkeys(("days", "days_in_breach", "longest_run", "days_presumed"), "int64")
    | numbers("lowest_threshold", "highest_threshold", *(f"{name}_use" for name in _SPREAD))
    | dict.fromkeys(("days_restated", "breaches_withdrawn"), "int64")
)
_OUTCOMES = (
    dates("date", "cutoff")
    | text("origin", "model")
    | numbers("var", "realized", "var_amount", "hypothetical", "actual")
    | {"breach": "bool", "actual_breach": "bool"}
)


class Period(NamedTuple):
    """Two dates, both included."""

    start: date
    end: date

    def of(self, rows: pd.DataFrame, column: str = "cutoff") -> pd.DataFrame:
        """Return the rows whose `column` is in the period."""
        return rows[rows[column].dt.date.between(self.start, self.end)] if len(rows) else rows


class Headline(NamedTuple):
    """The forecast that limits are set on."""

    model: str
    horizon: int
    level: float

    def of(self, rows: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each cutoff at this horizon and level, from that night's own model.

        A change of model thus takes no overshooting off the record. This one's model stands in
        where the history of limits names none, or the night's has no such row.
        """
        rows = rows[(rows["horizon"] == self.horizon) & (rows["level"] == self.level)]
        nights = limits_in_force(history).drop_duplicates("cutoff").set_index("cutoff")
        own = rows[rows["model"].to_numpy() == nights["model"].reindex(rows["cutoff"]).to_numpy()]
        others = rows[(rows["model"] == self.model) & ~rows["cutoff"].isin(own["cutoff"])]
        return pd.concat([own, others]).sort_values("cutoff", kind="stable")


def headline_of(history: pd.DataFrame, period: Period, otherwise: Headline) -> Headline:
    """Return the headline of the period's last night on record, which no later edit changes."""
    rows = period.of(limits_in_force(history))
    if rows.empty:
        return otherwise
    last = rows.iloc[-1]
    return Headline(str(last["model"]), int(last["horizon"]), float(last["level"]))


def risk_tables(
    record: Record, history: pd.DataFrame, period: Period, headline: Headline
) -> dict[str, pd.DataFrame]:
    """Return `ranges`, `limits`, `nights` and `limit_use`, for the cutoffs in the period."""
    tests = period.of(limits_in_force(history))
    kept = headline.of(tests, history).drop_duplicates("cutoff")
    nights = headline.of(period.of(record.in_force), history)
    money = nights["base"].where((nights["base"] > 0) & (nights["base"] != 1))
    nights = nights[["cutoff", "origin", "model", "var"]].assign(var_amount=nights["var"] * money)
    nights = nights.merge(kept[["cutoff", "var", "reference_var", "var_ratio"]], "left", "cutoff")
    # The history's VaR is of the limits' base, where the ledger's may be of gross exposure.
    nights.insert(3, "var", nights.pop("var_y").fillna(nights.pop("var_x")))
    ranges = (
        {"figure": name, "days": len(known)} | {k: known.agg(how) for k, how in _SPREAD.items()}
        for name in ("var", "var_amount", "reference_var", "var_ratio")
        if len(known := nights[name].dropna())
    )
    tests = with_use(tests[tests["limit"] != NO_LIMIT])
    return {
        "ranges": table_of(_RANGES, ranges),
        "limits": _limits(tests, period.of(history)),
        "nights": nights,
        "limit_use": tests.drop(columns=["issued_at", "var", "reference_var", "var_ratio"]),
    }


def with_use(tests: pd.DataFrame) -> pd.DataFrame:
    """Add `use`, the value over the threshold. A traffic light has none."""
    return tests.assign(use=tests["value"] / tests["threshold"].where(tests["limit"] != "zone"))


def _limits(tests: pd.DataFrame, versions: pd.DataFrame) -> pd.DataFrame:
    """Sum up each limit. One that a rerun removed still shows, if it had been in breach."""
    latest = versions.groupby("cutoff")["version"].transform("max")
    superseded = versions[versions["version"] < latest]
    rows = []
    for limit in dict.fromkeys([*tests["limit"], *superseded.loc[superseded["tripped"], "limit"]]):
        own, old = (each[each["limit"] == limit] for each in (tests, superseded))
        in_breach = set(own.loc[own["tripped"], "cutoff"])
        named = own if len(own) else old
        rows.append(
            {
                "limit": limit,
                "label": ", then ".join(named["label"].unique()),
                "unit": named["unit"].iloc[-1],
                "days": len(own),
                "days_in_breach": len(in_breach),
                "longest_run": own["days_over"].to_numpy().max(initial=0),
                "days_presumed": (own["origin"] == "presumed").sum(),
                "lowest_threshold": named["threshold"].min(),
                "highest_threshold": named["threshold"].max(),
                "days_restated": old["cutoff"].nunique(),
                "breaches_withdrawn": len(set(old.loc[old["tripped"], "cutoff"]) - in_breach),
            }
            | {f"{name}_use": own["use"].dropna().agg(how) for name, how in _SPREAD.items()}
        )
    return table_of(_LIMITS, rows)


def outcome_tables(
    record: Record,
    history: pd.DataFrame,
    causes: pd.DataFrame,
    period: Period,
    headline: Headline,
    actual: DatedMoney | None,
    value: NetAssetValue,
) -> dict[str, pd.DataFrame]:
    """Return `outcomes` and `overshootings`, for the days in the period that have settled."""
    days = headline._replace(horizon=1).of(record.judged, history).dropna(subset="realized")
    days = days.assign(date=days["settled_date"]).drop_duplicates("date").sort_values("date")
    days = days_at_risk(in_money(period.of(days, "date"), actual, value))
    rows = overshootings_among(days)[::-1]
    known = causes.set_index(["date", "model"])["cause"].to_dict()
    words = [
        known.get((row.date, row.model), "") if row.breach else beyond_the_book(row)
        for row in rows.itertuples()
    ]
    overshootings = table_of(OVERSHOOTINGS, [rows.assign(cause=np.array(words, str))])
    return {
        "overshootings": overshootings.drop(columns="currency"),
        "outcomes": table_of(_OUTCOMES, [days]),
    }


def with_causes(causes: pd.DataFrame, overshootings: pd.DataFrame, model: str) -> pd.DataFrame:
    """Keep the causes of hypothetical overshootings, for when they have left the light's days."""
    rows = overshootings[(overshootings["on"] != "actual") & (overshootings["cause"] != "")]
    rows = rows.assign(model=model)[causes.columns]
    if len(rows.merge(causes)) == len(rows):
        return causes
    both = pd.concat([causes, rows]) if len(causes) else rows
    return both.drop_duplicates(["date", "model"], keep="last").sort_values("date")
