"""The next day's risk: its size, its change, where it comes from, and stress."""

import numpy as np
import pandas as pd

from copulavar.report.blocks import Block, Cell, Column, Grid, Table, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import (
    MISSING,
    bars,
    day,
    money,
    number,
    numbers,
    percent_style,
    percents,
    with_money,
)
from copulavar.report.sections.summary import MEASURES
from copulavar.wording import counted, level_name

_MOST_ASSETS = 15
# Longer odds come from far beyond the data, or from the floor that the stress stage sets.
_LONGEST_ODDS = 10_000
_PARTS = ["weight", "var", "es", "standalone_var", "standalone_es"]
_CAUSES = {
    "volatility": "Volatility",
    "dependence": "Dependence",
    "weights": "Weights",
    "other": "Other",
}


def forecast(content: ReportContent) -> list[Block]:
    if (own := content.rows("risk", model=content.model)).empty:
        return []
    words = "± is the Monte Carlo standard error; it says nothing of the model's own error."
    tables = [Table(_risk_columns(content, own), f"VaR and ES, model {content.model}", words)]
    blocks: list[Block] = [Grid(tables + _changes(content))]
    if len(content.models_in("risk")) > 1:
        rows = content.rows("risk", level=content.level).sort_values("horizon", kind="stable")
        columns = [Column("Model", rows["model"], "name"), *_risk_columns(content, rows)]
        blocks += folded("Every model's forecast", [Table(columns, highlight=content.model)])
    return blocks


def _risk_columns(content: ReportContent, rows: pd.DataFrame) -> list[Column]:
    columns = [Column("Days", rows["horizon"]), Column("Level", map(level_name, rows["level"]))]
    for measure, name in MEASURES.items():
        amounts = map(money, rows[measure], map(content.value_of, rows["model"]))
        pairs = zip(percents(rows[measure]), amounts, strict=True)
        columns.append(Column(name, [Cell(text, below=amount) for text, amount in pairs]))
        errors = rows[f"{measure}_error"]
        columns.append(Column("±", percents(errors.where(errors > 0))))
    return columns


def _changes(content: ReportContent) -> list[Table]:
    rows = content.rows("risk_changes", model=content.model, level=content.level)
    if rows.empty:
        return []
    rows = rows.sort_values("horizon", kind="stable")
    causes = _CAUSES if rows["volatility"].notna().any() else {}
    style = percent_style(rows["current"] / 100)
    columns = [Column("", ["Day before", *causes.values(), "Change", "Now"], "words")]
    for row in rows.to_dict("records"):
        steps = numbers((row[name] for name in (*causes, "change")), "+" + style)
        cells = [number(row["previous"], style), *steps, number(row["current"], style)]
        columns.append(Column(f"{row['horizon']}-day {MEASURES[row['measure']]}", cells))
    words = "Other is what new random draws, revised prices or a new config add." if causes else ""
    title = f"Change since the day before, at {level_name(content.level)}"
    return [Table(columns, title, words, totals=2)]


def contributions(content: ReportContent) -> list[Block]:
    if not (models := content.models_in("contributions")):
        return []
    every = content.rows("contributions", model=models[0], level=content.level)
    blocks: list[Block] = []
    for horizon, rows in every.groupby("horizon"):
        parts = rows.set_index("asset")[_PARTS]
        parts = parts.sort_values("es", key=abs, ascending=False, kind="stable")
        title = f"Euler contributions to {horizon}-day {level_name(content.level)} risk"
        about = f"{title}, model {models[0]}", content.value_of(models[0])
        if blocks:
            blocks += folded(f"Over {counted(horizon, 'day')}", [_parts(parts, len(parts), *about)])
            continue
        blocks.append(_parts(parts, _MOST_ASSETS, *about))
        if len(parts) > _MOST_ASSETS + 1:
            blocks += folded(f"All {len(parts)} assets", [_parts(parts, len(parts), *about)])
    return blocks


def _parts(parts: pd.DataFrame, most: int, title: str, value: float | None) -> Table:
    total, most = parts.sum(), most + (len(parts) == most + 1)
    rest = parts.iloc[most:]
    added = {counted(len(rest), "other"): rest.sum()} if len(rest) else {}
    rows = pd.concat([parts.iloc[:most], pd.DataFrame(added | {"Total": total}).T])
    shares = rows["es"] / (total["es"] if total["es"] > 0 else np.nan)
    columns = [
        Column("Asset", rows.index, "name"),
        Column("Share of ES", numbers(shares, "z.0%")),
        Column("", [*bars(parts["es"].iloc[:most]), *[""] * (len(added) + 1)], "bar"),
        Column("Weight", numbers(rows["weight"], "z.1%")),
        Column("ES", _aligned(rows["es"])),
        *([Column("ES amount", [money(es, value) for es in rows["es"]])] if value else []),
        Column("VaR", _aligned(rows["var"])),
        Column("ES alone", _aligned(rows["standalone_es"])),
        Column("VaR alone", _aligned(rows["standalone_var"])),
    ]
    words = (
        "Contributions sum to the portfolio's figure; a negative one is a hedge. Alone is the "
        "position's risk with nothing else held."
    )
    if len(parts) > 1:
        var, es = with_money((total[f"standalone_{m}"] - total[m] for m in MEASURES), value)
        sums = [cell.text + f" ({cell.below})" * bool(value) for cell in (es, var)]
        words += f" Diversification takes {sums[0]} off ES and {sums[1]} off VaR."
    return Table(columns, title, words, totals=1)


def _aligned(parts: pd.Series) -> list[str]:
    """With the decimals that the parts need, which the total would hide."""
    return numbers(parts, percent_style([parts.abs().median()]))


def stress(content: ReportContent) -> list[Block]:
    tables = [_conditions(content, model) for model in content.models_in("stress")]
    blocks: list[Block] = [*tables[:1], *folded("Under the other copulas", tables[1:])]
    for model in content.models_in("worst_days")[:1]:
        rows, value = content.rows("worst_days", model=model), content.value_of(model)
        amounts = [money(move, value) for move in rows["return"]]
        columns = [
            Column("Date", map(day, rows["date"]), "words"),
            Column("P&L", percents(rows["return"])),
            *([Column("Amount", amounts)] if value else []),
            Column("Largest loss from", rows["asset"], "name"),
            Column("Its move", percents(rows["asset_return"], "+")),
        ]
        whose = "today's book" if model == content.model else f"the book of model {model}"
        blocks.append(Table(columns, f"The worst days on record, replayed on {whose}"))
    return blocks


def _conditions(content: ReportContent, model: str) -> Table:
    rows, value = content.rows("stress", model=model, level=content.level), content.value_of(model)
    names = [Cell(row.scenario, below=row.condition) for row in rows.itertuples()]
    columns = [
        Column("Scenario", names, "name"),
        Column("Expected P&L", with_money(rows["mean"], value, "+")),
        Column("VaR", with_money(rows["var"], value)),
        Column("ES", with_money(rows["es"], value)),
        Column("Chance", map(_odds, rows["probability"])),
    ]
    words = (
        "The other assets respond as the copula says. Chance is that of the rarest move imposed, "
        "or a more extreme one, on the day forecast."
    )
    words += " A negative VaR or ES is a gain." * bool((rows["var"] < 0).any())
    title = f"One day under each condition, at {level_name(content.level)}, model {model}"
    return Table(columns, title, words)


def _odds(chance: float) -> str:
    if not np.isfinite(chance):
        return MISSING
    if chance < 1 / _LONGEST_ODDS:
        return f"under 1 in {_LONGEST_ODDS:,}"
    return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
