"""What the portfolios of weights held and earned."""

from collections.abc import Iterator

import pandas as pd
from matplotlib import colormaps

from copulavar.evaluation.performance import by_portfolio, explanation, rebalancing_name
from copulavar.report import drawing
from copulavar.report.content import ReportContent
from copulavar.report.formats import short
from copulavar.report.latex.parts import FIGURE_WIDTH, PaperFigure, figures, frame_of
from copulavar.report.paper_tables import PaperTable
from copulavar.wording import WHOLE_BACKTEST, listed

_MOST_PORTFOLIOS = 6
_MOST_ASSETS = 9


def performance(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each portfolio's performance, whole and by sub-period."""
    if (rows := content.rows("performance")).empty:
        return
    rows = by_portfolio(rows)
    rows = pd.concat(own for _, own in rows.groupby("period", sort=False))
    columns = {
        "Period": rows["period"],
        "Held by": (listed(models, 1) for models in rows["models"]),
        "Rebalanced": map(rebalancing_name, rows["rebalance"]),
        "Cost, bp": figures(10_000 * rows["cost"], "g"),
        "Days": rows["days"],
        "Return, %": figures(100 * rows["return"], "z.2f"),
        "Vol., %": figures(100 * rows["volatility"], ".2f"),
        "Sharpe": figures(rows["sharpe"], "z.2f"),
        "Drawdown, %": figures(100 * rows["max_drawdown"], ".2f"),
        "Turnover": figures(rows["turnover"], ".2f"),
        "Costs, %": figures(100 * rows["cost_drag"], ".2f"),
    }
    if rows["period"].nunique() == 1:
        del columns["Period"]
    note = explanation(content.manifest["config"]["evaluation"]["risk_free"])
    yield PaperTable("performance", "Portfolio performance", frame_of(columns), 2, note)


def _holders(content: ReportContent) -> list[str]:
    """Return the first model that holds each portfolio."""
    rows = content.rows("performance", period=WHOLE_BACKTEST)
    return list(by_portfolio(rows)["model"])[:_MOST_PORTFOLIOS] if len(rows) else []


def wealth(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield each portfolio's value and drawdown."""
    if not (models := _holders(content)):
        return
    figure, (value, drawdown) = drawing.panels("", 2, 1, 1.9, FIGURE_WIDTH)
    for model in models:
        rows = content.rows("portfolio_returns", model=model)
        value.plot(rows["date"], rows["wealth"])
        drawdown.plot(rows["date"], -100 * rows["drawdown"])
    for axes, label in ((value, "Value of 1"), (drawdown, "Drawdown, %")):
        axes.set(ylabel=label)
        drawing.date_axis(axes)
    labels = [f"Portfolio of {short(model)}" for model in models]
    figure.legend(value.lines, labels, loc="outside lower center", ncols=3)
    yield PaperFigure("wealth", "The portfolios' values and drawdowns, after costs", figure)


def chosen_weights(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield the weights that each min_cvar model held, with shorts below zero."""
    models = [
        model
        for model in content.models_in("performance")
        if content.settings_of(model)["portfolio"]["weights"] == "min_cvar"
    ][:_MOST_PORTFOLIOS]
    if not models:
        return
    rows = content.rows("weights")
    rows = rows[rows["model"].isin(models)]
    sizes = rows["weight"].abs().groupby(rows["asset"], sort=False).sum()
    named = list(sizes.nlargest(_MOST_ASSETS).index)
    labels = [*map(short, named), *(["Others"] if len(sizes) > len(named) else [])]
    colours = [colormaps["tab10"](i) for i in range(len(labels))]
    figure, panels = drawing.panels("", len(models), 1, 1.4, FIGURE_WIDTH)
    for axes, model in zip(panels, models, strict=True):
        wide = rows[rows["model"] == model].pivot(index="date", columns="asset", values="weight")
        wide = 100 * wide.reindex(columns=sizes.index).fillna(0.0)
        for side in (wide.clip(upper=0), wide.clip(lower=0)):
            layers = [*side[named].to_numpy().T, side.drop(columns=named).sum(axis=1)]
            areas = axes.stackplot(wide.index, layers[: len(labels)], colors=colours, step="post")
        axes.set(title=short(model, 40), ylabel="Weight, %")
        drawing.date_axis(axes)
    figure.legend(areas, labels, loc="outside lower center", ncols=5)
    yield PaperFigure("weights", "The minimum-CVaR weights, as held on each day", figure)
