"""The overshootings on hypothetical and actual P&L, and the days that have no actual."""

import re

import pandas as pd

from copulavar.report.blocks import Block, Column, PageTable, Text, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, numbers, percents, whole_money
from copulavar.wording import counted, listed

_MOST_ROWS, _MOST_DAYS = 30, 20
_MINUS = re.compile(r"(?<= )-(?=\d)")


def build(content: ReportContent) -> list[Block]:
    """Build a night's list of the overshootings among the traffic light's days."""
    if not content.nightly:
        return []
    days, rows = content.rows("actual_pnl"), content.rows("overshootings")
    blocks: list[Block] = [Text(counts(days, True)), *lacking(days)] if len(days) else []
    if len(rows):
        title = "Overshootings"
        if len(rows) > _MOST_ROWS:
            title = f"The latest {_MOST_ROWS} of {len(rows)} overshootings"
        blocks.append(table(rows.head(_MOST_ROWS), title, bool(len(days)), content.currency))
    return blocks


def counts(days: pd.DataFrame, has_actual: bool) -> str:
    """Return a sentence that counts the overshootings among some days."""
    words = (
        f"{counted(int(days['breach'].sum()), 'overshooting')} of one-day VaR in "
        f"{counted(len(days), 'day')} on hypothetical P&L"
    )
    if not has_actual:
        return f"{words}."
    if not (known := int(days["actual"].notna().sum())):
        return f"{words}. There is no actual P&L for those days."
    return f"{words}, and {days['actual_breach'].sum():,} in {counted(known, 'day')} on actual P&L."


def lacking(days: pd.DataFrame) -> list[Block]:
    """Return a note that names the days with no actual P&L, a stretch at a time."""
    is_missing = days["actual"].isna()
    if not is_missing.any():
        return []
    stretches = days[is_missing].groupby((~is_missing).cumsum())["date"]
    spans = [" to ".join(dict.fromkeys(map(day, (d.min(), d.max())))) for _, d in stretches]
    names = listed((span.replace("\u00a0", " ") for span in spans[::-1]), _MOST_DAYS)
    count = counted(int(is_missing.sum()), "day")
    return [note(f"The actual P&L lacks {count}, left out of its count: {names}.")]


def table(rows: pd.DataFrame, title: str, has_actual: bool, currency: str) -> PageTable:
    """Return a table of overshootings, in money if every one has an amount."""
    columns = [Column("Date", map(day, rows["date"]), "words")]
    if has_actual:
        columns.append(Column("On", rows["on"], "words"))
    if rows["var_amount"].notna().all():
        names = {"var_amount": "VaR", "hypothetical": "Hypothetical P&L"}
        names |= {"actual": "Actual P&L"} if has_actual else {}
        columns += [Column(header, map(whole_money, rows[name])) for name, header in names.items()]
        title += f", in {currency}" if currency else ""
    else:
        columns += [Column("VaR", percents(rows["var"])), Column("P&L", percents(rows["realized"]))]
    columns.append(Column("Loss / VaR", numbers(rows["multiple"])))
    causes = (_MINUS.sub("\u2212", cause) or "Not on record." for cause in rows["cause"])
    columns.append(Column("Cause", causes, "prose"))
    words = ""
    if filled := int((rows["origin"] == "backfill").sum()):
        words = (
            f"{filled:,} of these {'is' if filled == 1 else 'are'} against a VaR that was filled "
            "in from a backtest, whose positions may not be those held on the day."
        )
    return PageTable(columns, title, words, stacks=True)
