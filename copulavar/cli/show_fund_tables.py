"""What is printed of limits, net asset value, leverage, the last day's P&L and a period."""

from collections.abc import Mapping

import pandas as pd

from copulavar.cli.terminal import number, say, table
from copulavar.report.formats import limit_figure, limit_use
from copulavar.wording import counted, in_currency

_MOST_PARTS, _MOST_OVERSHOOTINGS = 6, 5
_FIGURES = {
    "var": ("VaR", "fraction"),
    "var_amount": ("VaR in money", "money"),
    "reference_var": ("reference VaR", "fraction"),
    "var_ratio": ("VaR ratio", "ratio"),
}


def value_and_leverage(tables: Mapping[str, pd.DataFrame], has_money: bool) -> None:
    """Print the book against its net asset value, and its leverage, where there is either."""
    lines = []
    for row in tables["nav"].itertuples():
        line = f"Net asset value: {_money(row.nav, row.currency)}"
        if pd.notna(row.date):
            line += f" on {pd.Timestamp(row.date):%Y-%m-%d}"
        if pd.notna(row.gap):
            line += f". The positions are worth {row.book_value:z,.0f}, a gap of {row.gap:+z.2%}"
        if pd.notna(row.date) or pd.notna(row.gap):
            lines.append(f"{line}.")
    for row in tables["leverage"].itertuples():
        if row.notionals or row.short_sales:
            style = "z,.0f" if has_money else "z.2%"
            lines.append(
                f"Leverage: {number(row.leverage, 'z.2%')}, from notionals of "
                f"{row.notionals:{style}} and short sales of {row.short_sales:{style}}."
            )
    if lines:
        say("\n" + "\n".join(lines))


def last_day(rows: pd.DataFrame, has_money: bool) -> None:
    """Print the last settled day's P&L, with its largest parts by position and by factor."""
    if rows.empty:
        return
    column, style = ("amount", "+z,.0f") if has_money else ("return", "+z.2%")
    totals = rows[rows["by"] == "total"]
    sizes = ", ".join(f"{row['part']} {row[column]:{style}}" for _, row in totals.iterrows())
    say(f"\nP&L on {pd.Timestamp(rows['date'].iloc[0]):%Y-%m-%d}: {sizes}", "bold")
    for by in ("position", "factor"):
        own = rows[(rows["by"] == by) & (rows[column] != 0)]
        named = own[own["part"] == by].sort_values(column, key=abs, ascending=False)
        parts = list(zip(named["name"][:_MOST_PARTS], named[column][:_MOST_PARTS], strict=True))
        if len(rest := named[column][_MOST_PARTS:]):
            parts.append((counted(len(rest), "other"), rest.sum()))
        parts += own.loc[own["part"] != by, ["part", column]].itertuples(index=False, name=None)
        if parts:
            say(f"By {by}: " + ", ".join(f"{name} {size:{style}}" for name, size in parts))


def overshootings(rows: pd.DataFrame) -> None:
    """Print the latest overshootings. `rows` are sorted with the latest first."""
    if rows.empty:
        return
    title = "Overshootings"
    if len(rows) > _MOST_OVERSHOOTINGS:
        title = f"The latest {_MOST_OVERSHOOTINGS} of {len(rows)} overshootings"
    say(f"\n{title}", "bold")
    lines = [
        (f"{pd.Timestamp(row.date):%Y-%m-%d}", row.on, number(row.var, ".2%"))
        + (number(row.multiple, ".2f"), number(row.excess, "z,.0f"))
        for row in rows.head(_MOST_OVERSHOOTINGS).itertuples()
    ]
    table(["date", "on P&L", "VaR", "loss / VaR", "excess"], lines, left=2)


def limits(rows: pd.DataFrame) -> None:
    """Print how much of each limit is used, and for how long it has been in breach."""
    if rows.empty:
        return
    say("\nLimits", "bold")
    rows = rows.astype(dict.fromkeys(("value", "threshold", "use"), float))
    lines = [
        (row.limit, limit_figure(row.value, row.unit), limit_figure(row.threshold, row.unit))
        + (limit_use(row.use), row.days_over)
        for row in rows.itertuples()
    ]
    table(["limit", "now", "threshold", "used", "days over"], lines)


def period(tables: Mapping[str, pd.DataFrame]) -> None:
    """Print a period's ranges, its days in breach and its latest overshootings."""
    ranges = [
        (name, *(limit_figure(x, unit) for x in (row.lowest, row.median, row.highest)), row.days)
        for row in tables["ranges"].itertuples()
        for name, unit in [_FIGURES[row.figure]]
    ]
    table(["", "lowest", "median", "highest", "days"], ranges)
    if len(rows := tables["limits"]):
        say("\nLimits", "bold")
        lines = [
            (row.limit, limit_use(row.highest_use), row.days, row.days_in_breach, row.longest_run)
            for row in rows.itertuples()
        ]
        table(["limit", "highest use", "days", "in breach", "longest run"], lines)
    overshootings(tables["overshootings"][::-1])
    say()


def _money(amount: float, currency: str) -> str:
    return in_currency(f"{amount:z,.0f}", currency)
