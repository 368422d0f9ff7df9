"""Outcomes against VaR and ES, and the rolling traffic light."""

import numpy as np
import pandas as pd

from copulavar.evaluation.traffic_light import WINDOW, ZONES, first_counts
from copulavar.report.axes import date_axis, day_numbers, number_axis
from copulavar.report.blocks import Block, Column, PageTable, Text, folded, heading, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import day, number, numbers, percent, percents, verdict
from copulavar.report.plot import Plot
from copulavar.wording import counted, level_name

_ORIGINS = {"backfill": "Filled in from a backtest", "catch_up": "Missed night, caught up"}
_MOST_BREACHES = 50


def shortest_horizon(content: ReportContent) -> int:
    """Return the headline model's shortest horizon on record, or 1 if it has none."""
    rows = content.rows("forecasts", model=content.model)
    return int(rows["horizon"].min()) if len(rows) else 1


def settled(content: ReportContent, model: str, horizon: int) -> pd.DataFrame:
    """Return a model's forecasts at the headline level that have an outcome, oldest first."""
    rows = content.rows("forecasts", level=content.level, horizon=horizon, model=model)
    return rows.dropna(subset=["realized", "var"]).sort_values("date") if len(rows) else rows


def filled_in(rows: pd.DataFrame) -> list[str]:
    """Return sentences on the ledger rows that were not issued on their own night."""
    if "origin" not in rows or not (late := int((rows["origin"] != "issued").sum())):
        return []
    lines = [
        f"{late:,} of {counted(len(rows), 'forecast')} on record "
        f"{'was' if late == 1 else 'were'} computed afterwards, not issued on the night."
    ]
    for origin, words in _ORIGINS.items():
        if len(dates := rows.loc[rows["origin"] == origin, "date"]):
            lines.append(f"{words}: {counted(len(dates), 'day')}, {_span(dates)}.")
    return lines


def _amended(rows: pd.DataFrame) -> list[str]:
    if "version" not in rows:
        return []
    counts = {"forecast": (rows["version"] > 0).sum(), "outcome": rows["corrected"].sum()}
    parts = [
        f"{counted(count, noun)} {verb}"
        for (noun, count), verb in zip(counts.items(), ("reissued", "corrected"), strict=True)
        if count
    ]
    return [f"Amended: {' and '.join(parts)}; amendments.parquet has each."] if parts else []


def _span(dates: pd.Series) -> str:
    return " to ".join(dict.fromkeys([day(dates.iloc[0]), day(dates.iloc[-1])]))


def build(content: ReportContent) -> list[Block]:
    """Build the plots of P&L against VaR and ES, and the list of breaches."""
    horizon = shortest_horizon(content)
    if (rows := settled(content, content.model, horizon)).empty:
        return []
    words = (
        f"A breach is a loss beyond VaR, expected {level_name(1 - content.level)} of the time. "
        "ES is the average loss forecast for a breach."
    )
    words += " The periods drawn overlap; the tests use those that do not." * (horizon > 1)
    blocks: list[Block] = [
        _outcomes(rows),
        note(" ".join([words, *filled_in(rows), *_amended(rows)])),
    ]
    if len(breaches := rows[rows["breach"]]):
        latest = breaches.iloc[::-1].head(_MOST_BREACHES)
        title = (
            f"The latest {len(latest)} breaches" if len(latest) < len(breaches) else "Each breach"
        )
        blocks += folded(title, [_breaches(latest)])
    horizons = sorted(content.rows("forecasts")["horizon"].unique())
    others = [(content.model, other) for other in horizons if other != horizon]
    others += [(model, horizon) for model in content.models_in("forecasts")[1:]]
    records = (settled(content, *key) for key in others)
    plots = [_outcomes(each, height=180, slices=400) for each in records if len(each)]
    return blocks + folded("Other models and horizons", plots)


def _outcomes(rows: pd.DataFrame, height: int = 280, slices: int = 800) -> Plot:
    model, horizon, level = rows.iloc[0][["model", "horizon", "level"]]
    days, realized = day_numbers(rows["date"]), rows["realized"].to_numpy()
    y = number_axis(np.r_[realized, -rows["var"], -rows["es"], 0], unit="%", most=7)
    title = f"{horizon}-day P&L against {level_name(level)} VaR and ES, model {model}"
    title += f", {_span(rows['date'])}"
    plot = Plot(title, date_axis(days, 7), y, height, slices=slices)
    for origin, name in _ORIGINS.items() if "origin" in rows else ():
        edges = np.flatnonzero(np.diff(np.r_[0, rows["origin"] == origin, 0]))
        for first, stop in edges.reshape(-1, 2):
            span = days[first] - 0.5, days[stop - 1] + 0.5
            plot.band(span, (y.start, y.end), f"area {origin}", name)
    plot.stems(days, realized, "outcome thick" if len(days) < 100 else "outcome", "P&L")
    for measure, name in (("var", "VaR"), ("es", "ES")):
        across = days if len(days) > 1 else days[0] + np.array([-0.4, 0.4])
        plot.line(across, np.resize(-rows[measure], len(across)), measure, name)
    breaches = rows[rows["breach"]]
    for x, row in zip(day_numbers(breaches["date"]), breaches.itertuples(), strict=True):
        tip = f"{day(row.date)}: {percent(row.realized)}, VaR {percent(row.var)}"
        plot.marker(x, row.realized, tip, f"Breach ({len(breaches):,})")
    return plot


def _breaches(rows: pd.DataFrame) -> PageTable:
    return PageTable(
        [
            Column("Date", map(day, rows["date"]), "words"),
            Column("Loss", percents(-rows["realized"])),
            Column("VaR", percents(rows["var"])),
            Column("ES", percents(rows["es"])),
            Column("Loss / VaR", numbers(-rows["realized"] / rows["var"].where(rows["var"] > 0))),
        ]
    )


def traffic_light(content: ReportContent) -> list[Block]:
    """Build the plot of the rolling count of breaches against the Basel zones."""
    if settled(content, content.model, shortest_horizon(content)).empty:
        return []
    title = heading("Traffic light")
    if settled(content, content.model, 1).empty:
        return [title, Text("The traffic light needs one-day forecasts: add 1 to the horizons.")]
    # A shorter record has lower counts, and its light is judged on those.
    record = settled(content, content.model, 1)
    length = min(int(record[["realized", "var", "es"]].any(axis=1).sum()), WINDOW) or WINDOW
    rows = content.rows("traffic_light", model=content.model, level=content.level)
    length = WINDOW if len(rows) else length
    yellow, red = first_counts(length, content.level).values()
    zones = [f"green up to {counted(yellow - 1, 'breach')}"]
    zones += [f"yellow from {yellow}"] if yellow < red else []
    zones += [f"red from {red}"] if red <= length else []
    rule = (
        f"Basel's zones for {counted(length, 'day')} at {level_name(content.level)}: "
        f"{', '.join(zones)}."
    )
    if rows.empty:
        return [title, Text(f"{rule} The rolling count starts once the record has {WINDOW} days.")]
    days, counts = day_numbers(rows["date"]), rows["breaches"].to_numpy()
    top = max(counts.max() + 1, 1.25 * red)
    x, y = date_axis(days, 7), number_axis([-0.02 * top, top], unit="count")
    about = f"Breaches in a rolling {WINDOW} days, model {content.model}"
    plot, edges = Plot(about, x, y, 170, "zones"), (y.start, yellow - 0.5, red - 0.5, y.end)
    for name, low, high in zip(ZONES, edges, edges[1:], strict=False):
        plot.band((x.start, x.end), (low, high), f"area {name}")
        plot.label(x.end, (low + high) / 2, name, "beside")
    for edge in edges[1:3]:
        plot.line((x.start, x.end), (edge, edge), "guide")
    plot.line(np.repeat(days, 2)[1:], np.repeat(counts, 2)[:-1], "count")
    plot.dots(days[-1:], counts[-1:], "dots node")
    if np.isfinite(plus := rows["plus_factor"].iloc[-1]):
        rule += f" The latest count carries a plus factor of {number(plus)}."
    return [title, plot, note(rule), *folded("Time in each zone, by model", [_zones(content)])]


def _zones(content: ReportContent) -> PageTable:
    models = content.rows("traffic_light", level=content.level).groupby("model", sort=False)
    shares = {name: models["zone"].agg(lambda z, name=name: (z == name).mean()) for name in ZONES}
    columns = [
        Column("Model", models.size().index, "name"),
        Column("Latest", map(verdict, models["zone"].last()), "words"),
        Column("Most breaches", models["breaches"].max()),
        *(Column(name.capitalize(), numbers(share, ".1%")) for name, share in shares.items()),
    ]
    return PageTable(columns, highlight=content.model)
