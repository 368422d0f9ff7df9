"""Dependence over time: each day's estimates, the copulas' log scores, and change points."""

from copulavar.report.axes import date_axis, day_numbers, number_axis
from copulavar.report.blocks import Block, Column, PageTable, folded, note
from copulavar.report.content import ReportContent
from copulavar.report.daily_dependence import daily_dependence, what_is_shown
from copulavar.report.formats import day, number, numbers, p_value
from copulavar.report.plot import Plot

_MOST_PLOTS = 12
_MOST_CHANGES = 8


def build(content: ReportContent) -> list[Block]:
    """Build the plots of each day's dependence, and the tables of scores, changes and fit."""
    plots = [
        found for m in content.models_in("parameters")[:_MOST_PLOTS] if (found := _plot(content, m))
    ]
    others = [block for blocks in plots[1:] for block in blocks]
    blocks = [*(plots[0] if plots else ()), *folded("Other models, day by day", others)]
    return [*blocks, *_ranking(content), *_change_points(content), *_goodness_of_fit(content)]


def _plot(content: ReportContent, model: str) -> list[Block]:
    rows = daily_dependence(content, model)
    if len(rows) < 2:
        return []
    days = day_numbers(rows.index)
    axis = number_axis([0, *rows.to_numpy().ravel()])
    plot = Plot(f"Each day's dependence, model {model}", date_axis(days, 7), axis, 220, slices=300)
    for edge in rows.columns.intersection(["lowest", "highest"]):
        plot.line(days, rows[edge], "guide", "Lowest and highest τ")
    plot.line(days, rows["tau"], "var", "Mean Kendall's τ")
    plot.line(days, rows["lower_tail"], "es", "Mean lower tail dependence")
    return [plot, note(what_is_shown(content, model))]


def _ranking(content: ReportContent) -> list[Block]:
    rows = content.rows("copula_ranking")
    if rows.empty:
        return []
    columns = [
        Column("Model", rows["model"], "name"),
        Column("Days", numbers(rows["n"], ",d")),
        Column("Log score", numbers(rows["log_score"], "z.3f")),
        Column("Rank", numbers(rows["rank"], ".0f")),
        Column("Against the best, p", map(p_value, rows["p_value"])),
    ]
    words = "The mean log density of the forecast copula at the outcome; higher is better."
    if rows["group"].nunique() > 1:
        columns.append(Column("Margins as in", rows["group"], "name"))
        words += " Scores compare only among models with the same margins."
    return [PageTable(columns, "The copulas out of sample", words)]


def _change_points(content: ReportContent) -> list[Block]:
    rows = content.rows("change_points")
    if rows.empty:
        return []
    rows = rows[rows["margins"] == rows["margins"].iloc[0]]
    pairs = rows[rows["first"] != ""].nlargest(_MOST_CHANGES, "statistic")
    shown = rows.loc[[rows.index[0], *pairs.index]]
    names = (
        f"{row.first}, {row.second}" if row.first else "All pairs" for row in shown.itertuples()
    )
    columns = [
        Column("Series", names, "name"),
        Column("Likeliest change", map(day, shown["date"]), "words"),
        Column("ρ before", numbers(shown["rho_before"])),
        Column("ρ after", numbers(shown["rho_after"])),
        Column("p", map(p_value, shown["p_value"])),
    ]
    words = "A small p says that Spearman's ρ of the residuals was not constant."
    if len(pairs):
        words += f" These pairs changed most of {len(rows) - 1}; their p takes no account of that."
    return [PageTable(columns, "Change points in dependence", words)]


def _goodness_of_fit(content: ReportContent) -> list[Block]:
    rows = content.rows("goodness_of_fit")
    if rows.empty:
        return []
    columns = [
        Column("Model", rows["model"], "name"),
        Column("Cramér-von Mises", (number(value, ".3f") for value in rows["statistic"])),
        Column("p", map(p_value, rows["p_value"])),
        Column("Bootstrap samples", numbers(rows["samples"], ",d")),
    ]
    words = "A small p rejects the copula. A dynamic one is not tested; its log score judges it."
    return [PageTable(columns, "Goodness of fit", words)]
