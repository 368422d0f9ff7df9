"""The next day's risk: its size, its change, and the benchmark's beside it."""

import pandas as pd

from copulavar.report.blocks import Block, Cell, Column, Grid, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import (
    money,
    number,
    numbers,
    percent_style,
    percents,
    with_money,
)
from copulavar.report.sections.summary import MEASURES
from copulavar.wording import SALE_IN_OTHER, base_name, level_name

_CAUSES = {
    "volatility": "Volatility",
    "dependence": "Dependence",
    "weights": "Weights",
    "other": "Other",
}


def build(content: ReportContent) -> list[Block]:
    """Build the tables of the next day's VaR and ES, and of their change since the day before."""
    if (own := content.rows("risk", model=content.model)).empty:
        return []
    words = "± is the Monte Carlo standard error; it says nothing of the model's own error."
    base, kind = content.base_of(content.model)
    if base:
        words = f"Percentages are of the {base_name(kind)}. {words}"
    tables = [PageTable(_risk_columns(content, own), f"VaR and ES, model {content.model}", words)]
    # The change has two columns for each horizon, and half the page has room for four.
    style = "halves" if own["horizon"].nunique() <= 2 else "whole"
    blocks: list[Block] = [Grid(tables + _changes(content), style)]
    if len(content.models_in("risk")) > 1:
        rows = content.rows("risk", level=content.level).sort_values("horizon", kind="stable")
        columns = [Column("Model", rows["model"], "name"), *_risk_columns(content, rows)]
        blocks += folded("Every model's forecast", [PageTable(columns, highlight=content.model)])
    return blocks


def _risk_columns(content: ReportContent, rows: pd.DataFrame) -> list[Column]:
    columns = [Column("Days", rows["horizon"]), Column("Level", map(level_name, rows["level"]))]
    for measure, name in MEASURES.items():
        values = zip(rows[measure], map(content.value_of, rows["model"]), strict=True)
        amounts = (money(share, value, "", content.currency) for share, value in values)
        pairs = zip(percents(rows[measure]), amounts, strict=True)
        columns.append(Column(name, [Cell(text, below=amount) for text, amount in pairs]))
        errors = rows[f"{measure}_error"]
        columns.append(Column("±", percents(errors.where(errors > 0))))
    return columns


def _changes(content: ReportContent) -> list[PageTable]:
    rows = content.rows("risk_changes", model=content.model, level=content.level)
    if rows.empty:
        return []
    rows = rows.sort_values("horizon", kind="stable")
    causes = _CAUSES if rows["volatility"].notna().any() else {}
    style = percent_style(rows["current"] / 100)
    has_other = any(float(format(x, style)[:-1]) for x in rows["other"])
    causes = {name: label for name, label in causes.items() if has_other or name != "other"}
    columns = [Column("", ["Day before", *causes.values(), "Change", "Now"], "words")]
    for row in rows.to_dict("records"):
        steps = numbers((row[name] for name in (*causes, "change")), "+" + style)
        cells = [number(row["previous"], style), *steps, number(row["current"], style)]
        columns.append(Column(f"{row['horizon']}-day {MEASURES[row['measure']]}", cells))
    words = "Other is what revised prices, new settings or new draws add." * ("other" in causes)
    if "other" in causes and rows["weights"].isna().any():
        words = SALE_IN_OTHER
    title = f"Change since the day before, at {level_name(content.level)}"
    return [PageTable(columns, title, words, totals=2)]


def against_benchmark(content: ReportContent) -> list[Block]:
    """Build the table of relative VaR and active risk, if there is a benchmark."""
    if not (models := content.models_in("relative")):
        return []
    rows = content.rows("relative", model=models[0], level=content.level)
    unit = content.value_of(models[0]), "", content.currency
    columns = [
        Column("Days", rows["horizon"]),
        Column("Benchmark VaR", percents(rows["benchmark_var"])),
        Column("VaR ratio", numbers(rows["var_ratio"])),
        Column("Active VaR", with_money(rows["active_var"], *unit)),
        Column("Active ES", with_money(rows["active_es"], *unit)),
    ]
    words = (
        "The ratio is the book's VaR over the benchmark's. Active risk is that of the book's "
        "return less the benchmark's."
    )
    title = f"Against the benchmark, at {level_name(content.level)}, model {models[0]}"
    return [PageTable(columns, title, words)]
