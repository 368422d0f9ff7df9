"""How much of each limit is used, the net asset value, and leverage."""

import math
from typing import Any

from copulavar.report.blocks import Block, Cell, Column, Grid, PageTable
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, limit_figure, limit_use, number, percent, whole_money
from copulavar.report.headline import Tile
from copulavar.wording import counted

_MOST_TILES = 4
_NEAR = 0.9
_RULES = {"ucits": "UCITS", "sec-18f-4": "SEC Rule 18f-4"}


def limit_tone(use: float, tripped: bool) -> str:
    """Return the tone of a limit: failed, nearly used up, or met."""
    return "fail" if tripped else "borderline" if use >= _NEAR else "pass"


def nav_caveats(content: ReportContent) -> tuple[str, ...]:
    """Return why a share of the net asset value may mislead."""
    lines = []
    for row in content.rows("nav").itertuples():
        if row.stale:
            lines.append(f"The net asset value is late: it is from {day(row.date)}.")
        if row.large_gap:
            lines.append(f"The positions are {percent(row.gap, '+')} from the net asset value.")
    return tuple(lines)


def tiles(content: ReportContent, flagged: tuple[str, ...]) -> list[Tile]:
    """Return a tile for each of the most used limits. `flagged` are the forecast's caveats."""
    if (rows := content.rows("limit_use")).empty:
        return []
    rows = rows[rows["limit"] != "zone"].sort_values(["tripped", "use"], ascending=False)
    return [_tile(content, row, flagged) for row in rows.head(_MOST_TILES).itertuples()]


def _tile(content: ReportContent, row: Any, flagged: tuple[str, ...]) -> Tile:
    value, limit = (limit_figure(x, row.unit, content.currency) for x in (row.value, row.threshold))
    caveats = () if row.limit == "leverage" else flagged
    if row.days_untested:
        caveats += (f"{counted(row.days_untested, 'missed night')} could not be tested.",)
    is_known = math.isfinite(row.use)
    return Tile(
        row.label,
        f"{limit_use(row.use)} used" if is_known else "Not known",
        f"{value} of a limit of {limit}" if is_known else f"The limit is {limit}",
        f"in breach for {counted(row.days_over, 'business day')}" if row.tripped else "",
        limit_tone(row.use, row.tripped),
        use=row.use if is_known else None,
        caveats=caveats + (() if row.unit == "money" else nav_caveats(content)),
    )


def build(content: ReportContent) -> list[Block]:
    """Build the tables of limits, of the net asset value against the book, and of leverage."""
    sides = [*_nav(content), *_leverage(content)]
    return [*_limits(content), *([Grid(sides)] if sides else [])]


def _limits(content: ReportContent) -> list[Block]:
    if (rows := content.rows("limit_use")).empty:
        return []

    def figures(name: str) -> list[str]:
        return [limit_figure(*each) for each in zip(rows[name], rows["unit"], strict=True)]

    states = [Cell("over", "fail") if over else Cell("within", "pass") for over in rows["tripped"]]
    columns = [
        Column("Figure", rows["label"], "name"),
        Column("Now", figures("value")),
        Column("Limit", figures("threshold")),
        Column("Used", map(limit_use, rows["use"])),
        Column("State", states, "words"),
        Column("Days over", rows["days_over"]),
    ]
    words = "Days over are business days in a row, since limits were first recorded."
    if rules := content.manifest["config"]["nightly"].get("rules"):
        words += (
            f" The VaR limit is that of {_RULES[rules]}, unless the config sets its own. These are "
            "figures, and no finding of compliance."
        )
    return [PageTable(columns, note=words, stacks=True)]


def _statement(title: str, lines: dict[str, str], words: str) -> PageTable:
    columns = [Column("", lines, "words"), Column("", lines.values())]
    return PageTable(columns, title, words, totals=1)


def _nav(content: ReportContent) -> list[PageTable]:
    tables = []
    for row in content.rows("nav").itertuples():
        if not math.isfinite(row.book_value):
            continue
        gap = f"{whole_money(row.gap_amount, row.currency, '+')} ({number(row.gap, '+z.2%')})"
        lines = {
            "Value of the positions": whole_money(row.book_value, row.currency),
            "Net asset value, as stated": whole_money(row.nav, row.currency),
            "Gap": gap,
        }
        when = f" on {day(row.date)}" if math.isfinite(row.age) else ""
        tables.append(_statement(f"Net asset value{when}", lines, " ".join(nav_caveats(content))))
    return tables


def _leverage(content: ReportContent) -> list[PageTable]:
    tables = []
    for row in content.rows("leverage").itertuples():
        if not (row.notionals or row.short_sales):
            continue
        parts = {"Derivatives' notionals": row.notionals, "Short sales": row.short_sales}
        if content.value_of(content.model):
            parts["Net asset value"] = row.nav
            lines = {name: whole_money(amount, row.currency) for name, amount in parts.items()}
        else:
            lines = {name: number(share, "z.2%") for name, share in parts.items()}
        words = "Gross notionals: hedges are not netted, and options are not delta-adjusted."
        tables.append(_statement("Leverage", lines | {"Leverage": percent(row.leverage)}, words))
    return tables
