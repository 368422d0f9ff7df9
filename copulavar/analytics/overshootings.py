"""Each day on which the hypothetical or the actual loss exceeded VaR, with its size and cause."""

from typing import Any

import numpy as np
import pandas as pd

from copulavar.analytics.actual_pnl import days_at_risk, outcomes_in_money
from copulavar.analytics.attribution import attribution
from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.evaluation.traffic_light import WINDOW
from copulavar.notices import Notice
from copulavar.wording import move_name

COLUMNS = (
    dates("date")
    | text("on", "origin")
    | numbers("var", "realized", "var_amount", "hypothetical", "actual", "excess", "multiple")
    | text("currency", "cause")
)


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the overshootings among the traffic light's days, latest first."""
    days = days_at_risk(outcomes_in_money(run)).tail(WINDOW)
    rows = overshootings_among(days)
    causes = [_cause(run, day) for day in rows.itertuples()]
    return table_of(COLUMNS, [rows.assign(cause=causes, currency=run.study.currency)]), []


def overshootings_among(days: pd.DataFrame) -> pd.DataFrame:
    """Pick the overshootings from days in money, and add `on`, `excess` and `multiple`.

    The size is that of the larger loss: its excess over VaR in money, and its multiple of VaR.
    """
    rows = days[days["breach"] | days["actual_breach"]][::-1]
    on = np.where(rows["actual_breach"], np.where(rows["breach"], "both", "actual"), "hypothetical")
    loss = -np.fmin(rows["realized"], rows["actual"] / rows["money"])
    return rows.assign(
        on=on,
        origin=rows.get("origin", ""),
        excess=(loss - rows["var"]) * rows["money"],
        multiple=loss / rows["var"].where(rows["var"] > 0),
    )


def beyond_the_book(day: Any) -> str:
    """Return the cause of an overshooting on the actual P&L alone."""
    return (
        f"The positions of the close before made {day.hypothetical:+z,.0f}. The other "
        f"{day.actual - day.hypothetical:+z,.0f} is not from their prices' moves: look at the "
        "day's trades, fees and valuations."
    )


def _cause(run: RiskRun, day: Any) -> str:
    if not day.breach:
        return beyond_the_book(day)
    found = attribution(run.study, day, run.issued.book_of)
    if found is None or found.positions["return"].isna().all():
        return run.issued.causes.get(day.date, "")

    def size(share: float) -> str:
        return f"{share:+z.2%}" if np.isnan(day.money) else f"{share * day.money:+z,.0f}"

    position = found.positions.sort_values("return").iloc[0]
    words = f"Worst position: {position['name']}, {size(position['return'])}."
    for factor in found.factors.sort_values("return").head(1).to_dict("records"):
        if factor["return"] < min(found.time, 0.0):
            move = move_name(factor["move"], factor["unit"])
            return f"{words} Worst factor: {factor['name']} moved {move}, {size(factor['return'])}."
    return f"{words} The passing of time made {size(found.time)}."
