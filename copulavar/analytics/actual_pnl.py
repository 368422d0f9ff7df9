"""The fund's actual P&L against its one-day VaR, beside the hypothetical P&L."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.attribution import headline_days
from copulavar.analytics.columns import dates, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.errors import InputError
from copulavar.evaluation.traffic_light import WINDOW
from copulavar.holdings.dated_money import DatedMoney, read_actual_pnl
from copulavar.holdings.net_asset_value import NetAssetValue
from copulavar.market.timeline import as_days
from copulavar.notices import Notice
from copulavar.wording import counted, listed

COLUMNS = (
    dates("date", "cutoff")
    | numbers("var_amount", "hypothetical", "actual")
    | {"breach": "bool", "actual_breach": "bool"}
    | text("currency")
)
# Enough days to tell a file in other units, or with losses as positive figures.
_FEWEST_DAYS, _LARGEST_RATIO, _OPPOSED = 5, 10.0, -0.8


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the traffic light's days in money, if `nightly.actual_pnl` is set."""
    if not run.config.nightly.actual_pnl:
        return table_of(COLUMNS, []), []
    actual, notices = _read(run)
    days = days_at_risk(outcomes_in_money(run))
    if actual:
        notices = [*notices, *_missing(actual, days), *_unlike(actual, days.tail(WINDOW))]
    return table_of(COLUMNS, [days.tail(WINDOW).assign(currency=run.study.currency)]), notices


def _read(run: RiskRun) -> tuple[DatedMoney | None, list[Notice]]:
    """Read the file once. One that cannot be read must not cost the forecast."""

    def read() -> tuple[DatedMoney | None, list[Notice]]:
        try:
            actual = read_actual_pnl(run.config)
        except InputError as error:
            return None, [Notice("actual_pnl_unread", "", f"The actual P&L is left out. {error}")]
        warnings = actual.warnings if actual else ()
        return actual, [Notice("actual_pnl_file", each, each) for each in warnings]

    return run.shared("actual_pnl", read)


def outcomes_in_money(run: RiskRun) -> pd.DataFrame:
    """Return the headline's settled one-day forecasts, with the columns of `in_money`."""
    days, study = headline_days(run.config, run.issued.past), run.study
    if run.issued.held is None:
        # With no ledger, a day before the holdings were known has only a stand-in for a book.
        rows = study.history.close_dates.searchsorted(as_days(days["cutoff"]))
        days = days[study.books[run.headline].known[rows]]
    return in_money(days, _read(run)[0], study.inputs.sources[run.headline].value)


def in_money(days: pd.DataFrame, actual: DatedMoney | None, value: NetAssetValue) -> pd.DataFrame:
    """Add `money`, `var_amount`, `hypothetical`, `actual` and `actual_breach` to settled forecasts.

    `money` is the base that a forecast was issued on. Weights that were issued with no value take
    the one now stated for their cutoff, and otherwise have no amounts.
    """
    cutoffs, ends = as_days(days["cutoff"]), as_days(days["date"])
    stated = value.dated.known_on(cutoffs) if value.dated else value.fixed or np.nan
    money = days["base"].where((days["base"] > 0) & (days["base"] != 1), stated)
    var = (days["var"] * money).mask(days["var"] == 0, 0.0)
    days = days.assign(money=money, var_amount=var, hypothetical=days["realized"] * money)
    days["actual"] = actual.over(cutoffs, ends) if actual else np.nan
    days["actual"] = days["actual"].where(var.notna())
    return days.assign(breach=days["breach"].astype(bool), actual_breach=days["actual"] < -var)


def days_at_risk(days: pd.DataFrame) -> pd.DataFrame:
    """Drop the days with nothing at risk, which are no evidence, as the traffic light does."""
    return days[days[["realized", "var", "es"]].any(axis=1)]


def _missing(actual: DatedMoney, days: pd.DataFrame) -> Iterator[Notice]:
    """Name the days that the file lacks. Each gap is news once, and a lag whenever it doubles."""
    is_missing = days["actual"].isna()
    if not len(recent := days["date"].tail(WINDOW)[is_missing.tail(WINDOW)]):
        return
    words = (
        f"{actual.path} has no P&L for {len(recent):,} of the last "
        f"{counted(min(len(days), WINDOW), 'day')}, which its backtest leaves out: "
        f"{listed(recent[::-1].dt.strftime('%Y-%m-%d'), 5)}. Add them."
    )
    # Accounts often close late, and a file need not reach back as far as the ledger.
    is_late = days["date"] > actual.dates[-1]
    is_start = is_missing & ~is_missing.shift(fill_value=False)
    is_gap = is_start & ~is_late & (days["date"] > actual.dates[0])
    gaps = recent[is_gap[recent.index]]
    subjects = list(gaps.dt.strftime("%Y-%m-%d"))
    if is_missing.all() and len(days) > 1:
        subjects = ["all"]
    elif (late := int(is_late.sum())) > 1:
        subjects.append(f"late {late.bit_length()}")
    for subject in subjects or ["ends"]:
        yield Notice("actual_pnl_missing", subject, words, routine=not subjects)


def _unlike(actual: DatedMoney, days: pd.DataFrame) -> Iterator[Notice]:
    """Warn of a file whose figures cannot be the book's daily P&L in money."""
    both = days[["actual", "hypothetical"]].dropna()
    theirs, ours = both.abs().mean()
    if len(both) < _FEWEST_DAYS or not ours > 0:
        return
    if not 1 / _LARGEST_RATIO < theirs / ours < _LARGEST_RATIO:
        words = (
            f"{actual.path}: its figures average {theirs:,.6g} in size, and the book's daily P&L "
            f"{ours:,.0f}, so its overshootings may be miscounted. Give each day's own P&L in "
            "money: not thousands, percentages or a running total."
        )
        yield Notice("actual_pnl_unlike", "size", words)
    elif both.nunique().min() > 1 and both.corr().iloc[0, 1] < _OPPOSED:
        words = (
            f"{actual.path} gains when the book loses, so its overshootings may be miscounted. "
            "Write losses as negative figures."
        )
        yield Notice("actual_pnl_unlike", "sign", words)
