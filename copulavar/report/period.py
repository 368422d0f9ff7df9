"""The page on a period of a ledger."""

from typing import Any

import numpy as np
import pandas as pd

from copulavar.report.axes import date_axis, day_numbers, number_axis
from copulavar.report.blocks import Block, Column, PageTable, Text, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, limit_figure, limit_use, percent
from copulavar.report.headline import Finding, Tile
from copulavar.report.page import rendered
from copulavar.report.plot import Plot
from copulavar.report.sections import overshootings
from copulavar.report.sections.limits import limit_tone
from copulavar.wording import counted, level_name, listed

_FIGURES = {
    "var": ("VaR", "fraction"),
    "var_amount": ("VaR in money", "money"),
    "reference_var": ("Reference portfolio's VaR", "fraction"),
    "var_ratio": ("VaR over the reference's", "ratio"),
}
_SPREAD = ("lowest", "median", "highest")
_MOST_TILES, _MOST_PLOTS, _MOST_SPANS = 4, 8, 6


def render_period(content: ReportContent) -> str:
    """Render the period's page."""
    data, nights = content.data, content.rows("nights")
    sections = [
        ("risk", "VaR", _ranges(content)),
        ("limits", "Limits", _limits(content)),
        ("overshootings", "Overshootings", _overshootings(content)),
        ("reproduce", "Reproducing this report", [Text(content.command, "code")]),
    ]
    return rendered(
        name=content.name,
        kind="Risk report for a period",
        subtitle=(
            f"{day(data['first'])} to {day(data['last'])} · "
            f"{counted(len(nights), 'business day')} · Model {content.model}"
        ),
        findings=[_finding(content)],
        tiles=[_limit_tiles(content), _tiles(content)],
        notices=content.warnings,
        sections=[section for section in sections if section[2]],
        footer="VaR is a loss. These are figures, and no finding of compliance.",
    )


def _measure(content: ReportContent) -> str:
    return f"{content.data['horizon']}-day {level_name(content.level)} VaR"


def _finding(content: ReportContent) -> Finding:
    limits, use = content.rows("limits"), content.rows("limit_use")
    lines = [
        f"{row.label}: {counted(row.days_in_breach, 'day')} in breach ({_spans(use, row.limit)})."
        for row in limits[limits["days_in_breach"] > 0].itertuples()
    ]
    lines += [
        f"{row.label}: {counted(row.breaches_withdrawn, 'day')} first reported in breach, and "
        "cleared when the night was run again."
        for row in limits[limits["breaches_withdrawn"] > 0].itertuples()
    ]
    if use.empty:
        return Finding("too_short", "No limit is on record for this period", lines)
    tested, over = use["cutoff"].nunique(), use.loc[use["tripped"], "cutoff"].nunique()
    if presumed := use.loc[use["origin"] == "presumed", "cutoff"].nunique():
        lines.append(f"On {counted(presumed, 'missed night')}, not every limit could be tested.")
    if over:
        return Finding("fail", f"In breach on {over:,} of {counted(tested, 'day')} tested", lines)
    title = f"No breach on record in {counted(tested, 'day')}"
    return Finding("borderline" if lines else "pass", title, lines)


def _spans(use: pd.DataFrame, limit: str) -> str:
    """Name each run of a limit's breaches by its first and last day in the period."""
    rows = use[(use["limit"] == limit) & use["tripped"]]
    runs = rows.groupby((rows["days_over"] == 1).cumsum())["cutoff"]
    spans = [" to ".join(dict.fromkeys(map(day, (days.min(), days.max())))) for _, days in runs]
    return listed((span.replace("\u00a0", " ") for span in spans), _MOST_SPANS)


def _limit_tiles(content: ReportContent) -> list[Tile]:
    rows = content.rows("limits").dropna(subset="highest_use")
    return [
        Tile(
            row.label,
            f"{limit_use(row.highest_use)} at its peak",
            f"Median use of the limit: {limit_use(row.median_use)}",
            f"{counted(row.days_in_breach, 'day')} in breach",
            limit_tone(row.highest_use, row.days_in_breach > 0),
            use=row.highest_use,
            caveats=_presumed(row),
        )
        for row in rows.nlargest(_MOST_TILES, "highest_use").itertuples()
    ]


def _presumed(row: Any) -> tuple[str, ...]:
    return (f"No figure for {counted(row.days_presumed, 'missed night')}.",) * bool(
        row.days_presumed
    )


def _filled_in(content: ReportContent) -> tuple[str, ...]:
    origins = content.rows("nights")["origin"]
    late = int((origins != "issued").sum())
    return (f"{late:,} of {counted(len(origins), 'day')} computed afterwards.",) * bool(late)


def _tiles(content: ReportContent) -> list[Tile]:
    var, days = content.rows("ranges", figure="var").iloc[0], content.rows("outcomes")
    spread = f"from {percent(var['lowest'])} to {percent(var['highest'])}"
    title, caveats = f"Median {_measure(content)}", _filled_in(content)
    found = [Tile(title, percent(var["median"]), spread, caveats=caveats)]
    if len(days):
        count, span = f"{days['breach'].sum():,}", f"in {counted(len(days), 'day')}"
        expected = f"{len(days) * (1 - content.level):,.1f} expected"
        found.append(Tile("Overshootings, hypothetical P&L", count, span, expected))
    if len(days) and content.data["has_actual"]:
        known = int(days["actual"].notna().sum())
        count = f"{days['actual_breach'].sum():,}" if known else "Not known"
        caveats = (f"No P&L for {counted(len(days) - known, 'day')}.",) * (known < len(days))
        span = f"in {counted(known, 'day')}"
        found.append(Tile("Overshootings, actual P&L", count, span, caveats=caveats))
    return found


def _ranges(content: ReportContent) -> list[Block]:
    rows = content.rows("ranges")
    names, units = zip(*(_FIGURES[figure] for figure in rows["figure"]), strict=True)
    currency = content.data["currency"]
    names = tuple(f"VaR in {currency}" if currency and "money" in n else n for n in names)
    columns = [Column("Figure", names, "words")]
    columns += [Column(name.capitalize(), map(limit_figure, rows[name], units)) for name in _SPREAD]
    columns.append(Column("Days", rows["days"]))
    return [PageTable(columns, _measure(content), " ".join(_filled_in(content)))]


def _limits(content: ReportContent) -> list[Block]:
    if (rows := content.rows("limits")).empty:
        return []
    thresholds = (
        " to ".join(dict.fromkeys(limit_figure(x, row.unit) for x in ends))
        for row in rows.itertuples()
        for ends in [(row.lowest_threshold, row.highest_threshold)]
    )
    columns = [
        Column("Figure", rows["label"], "name"),
        Column("Limit", thresholds),
        *(Column(f"{n.capitalize()} use", map(limit_use, rows[f"{n}_use"])) for n in _SPREAD),
        Column("Days", rows["days"]),
        Column("Days in breach", rows["days_in_breach"]),
        Column("Longest run", rows["longest_run"]),
    ]
    words = "Each day is judged on the limit that it had. A run may have begun before the period."
    if rows["days_presumed"].any():
        words += " A missed night with no figure continues a breach that the next run did not end."
    drawn = rows.dropna(subset="highest_use")
    plots = [
        _use(content.rows("limit_use", limit=row.limit), row.label, content.rows("nights"))
        for row in drawn.nlargest(_MOST_PLOTS, "highest_use").itertuples()
    ]
    more = [note(f"The {_MOST_PLOTS} most used limits are drawn.")] * (len(drawn) > _MOST_PLOTS)
    return [PageTable(columns, note=words, stacks=True), *plots, *more]


def _use(rows: pd.DataFrame, label: str, nights: pd.DataFrame) -> Plot:
    rows = rows.dropna(subset="use")
    days, use = day_numbers(rows["cutoff"]), rows["use"].to_numpy()
    x = date_axis(np.r_[days, day_numbers(nights["cutoff"])])
    plot = Plot(f"{label}: use of its limit", x, number_axis(np.r_[use, 0, 1.05], unit="%"), 150)
    plot.line(days, use, "var", "Use")
    plot.dots(days[-1:], use[-1:], "dots lower")
    plot.line((x.start, x.end), (1, 1), "limit", "Limit")
    over = rows[rows["tripped"]]
    for at, row in zip(day_numbers(over["cutoff"]), over.itertuples(), strict=True):
        plot.marker(at, row.use, f"{day(row.cutoff)}: {limit_use(row.use)}", "In breach")
    return plot


def _overshootings(content: ReportContent) -> list[Block]:
    days, rows = content.rows("outcomes"), content.rows("overshootings")
    if days.empty:
        return [Text("No day in the period has an outcome yet.")]
    has_actual = content.data["has_actual"]
    blocks: list[Block] = [Text(overshootings.counts(days, has_actual))]
    blocks += overshootings.lacking(days) if has_actual else []
    if len(rows):
        title = "Each overshooting"
        blocks.append(overshootings.table(rows, title, has_actual, content.data["currency"]))
    return blocks
