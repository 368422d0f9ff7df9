"""Today's book under stress: shocks, conditions, reverse stress, replays and the worst days."""

import numpy as np
import pandas as pd

from copulavar.report.blocks import Block, Cell, Column, Grid, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import (
    MISSING,
    amounts,
    day,
    factor_moves,
    numbers,
    percents,
    with_money,
)
from copulavar.wording import level_name, listed, stress_period

# Longer odds come from far beyond the data, or from the floor that the stress stage sets.
_LONGEST_ODDS = 10_000
_OPEN_ROWS = 8


def build(content: ReportContent) -> list[Block]:
    """Build a table for each kind of stress that the results have."""
    tables = [_conditions(content, model) for model in content.models_in("stress")]
    blocks: list[Block] = [*_shocks(content), *tables[:1]]
    blocks += folded("Under the other copulas", tables[1:])
    blocks += _reverse(content) + _replays(content) + _stressed_var(content)
    for model in content.models_in("worst_days")[:1]:
        rows, value = content.rows("worst_days", model=model), content.value_of(model)
        columns = [
            Column("Date", map(day, rows["date"]), "words"),
            Column("P&L", percents(rows["return"])),
            *amounts("Amount", rows["return"], value, content.currency),
            Column("Largest loss from", rows["asset"], "name"),
            Column("Its move", percents(rows["asset_return"], "+")),
        ]
        whose = "today's book" if model == content.model else f"the book of model {model}"
        table = PageTable(columns, f"The worst days on record, replayed on {whose}")
        blocks += folded("The worst single days", [table]) if len(blocks) > 1 else [table]
    return blocks


def _shocks(content: ReportContent) -> list[Block]:
    if (rows := content.rows("shocks")).empty:
        return []
    value = content.value_of(content.model)
    columns = [
        Column("Shock", rows["shock"], "name"),
        Column("P&L", percents(rows["return"], "+")),
        *amounts("Amount", rows["return"], value, content.currency, "+"),
    ]
    words = "Only the factors named move, and no time passes."
    return [PageTable(columns, "Plain shocks, on today's book at once", words)]


def _reverse(content: ReportContent) -> list[Block]:
    if (rows := content.rows("reverse_stress")).empty:
        return []
    tables = []
    for (loss, direction), own in rows.groupby(["loss", "direction"], sort=False):
        shown = own.sort_values("sigmas", key=abs, ascending=False, kind="stable")[:_OPEN_ROWS]
        columns = [
            Column("Factor", shown["factor"], "name"),
            Column("Move", factor_moves(shown)),
            Column("Deviations", numbers(shown["sigmas"], "+z.1f")),
        ]
        title = "The likeliest way" if direction == 1 else "An opposite way"
        words = f"Together, {own['distance'].iloc[0]:.1f} standard deviations of one session."
        if len(own) > len(shown):
            words += f" These are the largest of {len(own)} moves."
        tables.append(PageTable(columns, f"{title} to lose {100 * loss:g}% at once", words))
    return [Grid(tables)]


def _replays(content: ReportContent) -> list[Block]:
    if (rows := content.rows("replays")).empty:
        return []
    rows = rows.sort_values("return", kind="stable")
    first = _replayed(content, rows[:_OPEN_ROWS], "Past episodes, replayed on today's book at once")
    rest = [_replayed(content, rows[_OPEN_ROWS:], "")] * (len(rows) > _OPEN_ROWS)
    return [first, *folded("Milder episodes", rest)]


def _replayed(content: ReportContent, rows: pd.DataFrame, title: str) -> PageTable:
    names = zip(rows["replay"], _spans(rows), strict=True)
    value = content.value_of(content.model)
    columns = [
        Column("Episode", (Cell(name, below=span) for name, span in names), "name"),
        Column("P&L", with_money(rows["return"], value, "+", content.currency)),
    ]
    if not rows["filled_factors"].any():
        return PageTable(columns, title)
    lacking = (listed(each.split(", "), 3) for each in rows["filled_factors"])
    cells = zip(numbers(rows["filled"], ".0%"), lacking, strict=True)
    columns.append(Column("Filled in", (Cell(x, below=names) for x, names in cells), "words"))
    words = (
        "Filled in is the share of today's risk in factors with no history then. Each follows its "
        "proxy, or else makes the move expected of it, given the others'."
    )
    return PageTable(columns, title, words)


def _spans(rows: pd.DataFrame) -> list[str]:
    return [f"{day(first)} to {day(last)}" for first, last in rows[["from", "to"]].to_numpy()]


def _stressed_var(content: ReportContent) -> list[Block]:
    if (rows := content.rows("stressed", level=content.level)).empty:
        return []
    unit = content.value_of(content.model), "", content.currency
    columns = [
        Column("Period", _spans(rows), "words"),
        Column("Days", rows["horizon"]),
        Column("VaR", with_money(rows["var"], *unit)),
        Column("ES", with_money(rows["es"], *unit)),
    ]
    words = "Historical figures, over the 250 days in the data that give the most ES."
    if (rows["filled"] >= 0.005).any():
        columns.append(Column("Simulated", numbers(rows["filled"], ".0%")))
        words += " Simulated is the share of risk in factors that had no history then."
    return [
        PageTable(columns, f"Today's book in its worst year, at {level_name(content.level)}", words)
    ]


def _conditions(content: ReportContent, model: str) -> PageTable:
    rows, value = content.rows("stress", model=model, level=content.level), content.value_of(model)
    names = [Cell(row.scenario, below=row.condition) for row in rows.itertuples()]
    columns = [
        Column("Scenario", names, "name"),
        Column("Expected P&L", with_money(rows["mean"], value, "+", content.currency)),
        Column("VaR", with_money(rows["var"], value, "", content.currency)),
        Column("ES", with_money(rows["es"], value, "", content.currency)),
        Column("Chance", map(_odds, rows["probability"])),
    ]
    words = (
        "The other assets respond as the copula says. Chance is that of the rarest move imposed, "
        "or a more extreme one, on the day forecast."
    )
    # A table that an earlier release stored lacks these columns.
    if len(rows) and "carry" in rows:
        words += " " + stress_period(*rows[["days", "var_sessions", "carry"]].iloc[0])
        if (multipliers := rows["volatility_multiplier"]).max() > 1:
            columns.append(Column("Volatility", (f"× {x:.1f}" for x in multipliers)))
            words += (
                " A move far beyond today's range means that volatility has risen, by the "
                "multiple shown; the others then follow it as they did in the window."
            )
    words += " A negative VaR or ES is a gain." * bool((rows["var"] < 0).any())
    title = f"One day under each condition, at {level_name(content.level)}, model {model}"
    return PageTable(columns, title, words)


def _odds(chance: float) -> str:
    if not np.isfinite(chance):
        return MISSING
    if chance < 1 / _LONGEST_ODDS:
        return f"under 1 in {_LONGEST_ODDS:,}"
    return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
