"""Dependence over time, the copulas' tests, and CoVaR."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.artist import Artist

from copulavar.report import drawing
from copulavar.report.content import ReportContent
from copulavar.report.daily_dependence import daily_dependence, what_is_shown
from copulavar.report.formats import short
from copulavar.report.latex.parts import FIGURE_WIDTH, PaperFigure, figures, frame_of, stem
from copulavar.report.paper_tables import PaperTable
from copulavar.wording import level_name

_MOST_PANELS = 6


def goodness_of_fit(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each static copula's Cramér-von Mises test."""
    if (rows := content.rows("goodness_of_fit")).empty or not rows["samples"].any():
        return
    rows = rows[rows["samples"] > 0]
    columns = {
        "Model": rows["model"],
        "Statistic": figures(rows["statistic"]),
        "p": figures(rows["p_value"]),
        "Bootstrap samples": rows["samples"],
    }
    note = (
        "The Cramer-von Mises test of Genest, Remillard and Beaudoin (2009), on the whole sample. "
        "A dynamic copula is not tested."
    )
    yield PaperTable("goodness-of-fit", "Goodness of fit", frame_of(columns), note=note)


def change_points(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the tests for a change in dependence, under the first set of margins."""
    if (rows := content.rows("change_points")).empty:
        return
    rows = rows[rows["margins"] == rows["margins"].iloc[0]]
    columns = {
        "Series": [f"{r.first}, {r.second}" if r.first else "All pairs" for r in rows.itertuples()],
        "Likeliest change": rows["date"].dt.strftime("%Y-%m-%d"),
        "Rho before": figures(rows["rho_before"]),
        "Rho after": figures(rows["rho_after"]),
        "CUSUM": figures(rows["statistic"]),
        "p": figures(rows["p_value"]),
    }
    note = (
        "The test of a constant Spearman's rho among the standardised residuals. The pairs' "
        "p-values do not allow for there being several."
    )
    yield PaperTable("change-points", "Change points in dependence", frame_of(columns), note=note)


def log_scores(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the copulas' mean log scores out of sample."""
    if (rows := content.rows("copula_ranking")).empty:
        return
    columns = {
        "Model": rows["model"],
        "Days": rows["n"],
        "Log score": figures(rows["log_score"], "z.4f"),
        "Rank": figures(rows["rank"], ".0f"),
        "DM": figures(rows["statistic"], "z.2f"),
        "p": figures(rows["p_value"]),
    }
    note = (
        "The mean log density of the forecast copula at the outcome; higher is better. DM is "
        "Diebold and Mariano's statistic against the best."
    )
    if rows["group"].nunique() > 1:
        columns["Margins as in"] = rows["group"]
        note += " Scores compare only among models with the same margins."
    yield PaperTable("log-scores", "The copulas out of sample", frame_of(columns), note=note)


def daily(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield each day's dependence, in a panel for each model that differs from those before."""
    shown: dict[str, pd.DataFrame] = {}
    for model in content.models_in("parameters"):
        rows = daily_dependence(content, model)
        if (
            len(rows) > 1
            and len(shown) < _MOST_PANELS
            and not any(map(rows.equals, shown.values()))
        ):
            shown[model] = rows
    if not shown:
        return
    figure, panels = drawing.panels("", len(shown), 1, 1.5, FIGURE_WIDTH)
    legend: dict[str, Artist] = {}
    for axes, (model, rows) in zip(panels, shown.items(), strict=True):
        if "lowest" in rows:
            edges = rows.index, rows["lowest"], rows["highest"]
            legend["Lowest to highest tau"] = axes.fill_between(*edges, color="0.88", linewidth=0)
        for column, name in (("tau", "Kendall's tau"), ("lower_tail", "lower tail dependence")):
            legend[f"Mean {name}"] = axes.plot(rows.index, rows[column])[0]
        axes.set(title=f"{short(model, 30)}. {what_is_shown(content, model)}")
        drawing.date_axis(axes)
    for axes in panels[1:]:
        axes.sharey(panels[0])
    panels[0].autoscale(axis="y")
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3)
    yield PaperFigure("dependence", "Each day's dependence", figure)


def covar(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the mean CoVaR, ΔCoVaR and MES with the coverage test, in a table for each level."""
    if (tests := content.rows("covar_tests")).empty:
        return
    key = ["model", "given", "level"]
    means = content.rows("covar").groupby(key)[["covar", "delta_covar", "mes"]].mean()
    quantile = level_name(content.manifest["config"]["covar"]["quantile"])
    note = (
        f"CoVaR is the portfolio's VaR given that the factor is at or below its {quantile} "
        "quantile, and MES its mean loss then. Delta is the excess over its VaR given a move "
        "within one standard deviation. They are means over all days. Only days of distress can "
        "breach; p is the exact binomial test's, which has little power where few are expected."
    )
    for level, rows in tests.join(means, on=key).groupby("level"):
        columns = {
            "Model": rows["model"],
            "Given": rows["given"],
            "CoVaR, %": figures(100 * rows["covar"]),
            "Delta, %": figures(100 * rows["delta_covar"]),
            "MES, %": figures(100 * rows["mes"]),
            "Days of distress": rows["distress_days"],
            "Breaches": rows["breaches"],
            "Expected": figures(rows["expected"], ".1f"),
            "p": figures(rows["p_value"]),
        }
        title = f"One-day {level_name(level)} CoVaR"
        yield PaperTable(stem("covar", 1, level), title, frame_of(columns), 2, note)


def covar_plot(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield the first model's CoVaR given each factor, with the returns on days of distress."""
    if not (models := content.models_in("covar")):
        return
    rows = content.rows("covar", model=models[0], level=content.level)
    var = content.rows("forecasts", model=models[0], level=content.level, horizon=1)
    factors = list(rows["given"].unique())[:_MOST_PANELS]
    figure, panels = drawing.panels("", len(factors), 1, 1.7, FIGURE_WIDTH)
    for axes, factor in zip(panels, factors, strict=True):
        own = rows[rows["given"] == factor]
        axes.plot(own["date"], -100 * own["covar"], label="CoVaR")
        if len(var):
            axes.plot(var["date"], -100 * var["var"], label="VaR")
        days = own[own["distress"]]
        axes.plot(days["date"], 100 * days["realized"], "k.", ms=3, label="Return in distress")
        axes.set(title=f"Given {short(factor, 40)}", ylabel="%")
        drawing.date_axis(axes)
    drawing.legend_below(figure, panels[0])
    caption = f"One-day {level_name(content.level)} CoVaR of model {models[0]}, as a return"
    yield PaperFigure("covar", caption, figure)
