"""The models' records in each named sub-period, and in each variant of a grid."""

import pandas as pd

from copulavar.evaluation.subperiods import period_overview
from copulavar.report.blocks import Block, Column, PageTable, folded
from copulavar.report.content import ReportContent
from copulavar.report.formats import numbers, p_value, verdict
from copulavar.wording import level_name

_NOTE = (
    "Each is tested and ranked by itself. The loss is the quantile loss, and its ratio is to the "
    "lowest on the same days and portfolio."
)


def periods(content: ReportContent) -> list[Block]:
    """Build a table of the sub-periods for each horizon and level."""
    if (tests := content.rows("period_tests")).empty:
        return []
    return _tables(content, period_overview(tests, content.rows("period_scores")), "period")


def variants(content: ReportContent) -> list[Block]:
    """Build a table of the grid's variants for each horizon and level."""
    if (rows := content.rows("variants")).empty:
        return []
    names = rows["variant"].mask(rows["simulated"], rows["variant"] + " (SIMULATED)")
    return _tables(content, rows.assign(variant=names), "variant")


def _tables(content: ReportContent, rows: pd.DataFrame, by: str) -> list[Block]:
    shown: list[Block] = []
    others: list[Block] = []
    for (horizon, level), own in rows.groupby(["horizon", "level"]):
        columns = [
            Column(by.capitalize(), own[by].mask(own[by].duplicated(), ""), "name"),
            Column("Model", own["model"], "name"),
            Column("Verdict", map(verdict, own["verdict"]), "words"),
            Column("Days" if horizon == 1 else "Periods", numbers(own["n"], ",d")),
            Column("Breaches", numbers(own["breaches"], ",d")),
            Column("Expected", numbers(own["expected"], ",.1f")),
            Column("Kupiec p", map(p_value, own["kupiec_p"])),
            Column("Rank", numbers(own["rank"], ".0f")),
            Column("Loss, bp", numbers(10_000 * own["quantile_loss"], ".3f")),
            Column("Ratio", numbers(own["relative_loss"], ".3f")),
        ]
        table = PageTable(columns, f"By {by}, {horizon}-day {level_name(level)}", _NOTE)
        is_headline = (horizon, level) == (rows["horizon"].min(), content.level)
        (shown if is_headline else others).append(table)
    return shown + folded(f"By {by}, at other levels and horizons", others)
