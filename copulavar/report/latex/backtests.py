"""The backtest's tests and scores, whole and by sub-period."""

from collections.abc import Iterator

import numpy as np

from copulavar.evaluation.ranking import quantile_loss
from copulavar.evaluation.subperiods import period_overview, ranked_overview
from copulavar.evaluation.verdict import ranking_caveat
from copulavar.flags import MEANINGS, flags_of
from copulavar.report import drawing
from copulavar.report.content import ReportContent
from copulavar.report.formats import short
from copulavar.report.latex.parts import (
    FIGURE_WIDTH,
    RECORD_NOTE,
    PaperFigure,
    figures,
    frame_of,
    record_columns,
    stem,
)
from copulavar.report.paper_tables import PaperTable
from copulavar.report.sections.record import shortest_horizon
from copulavar.wording import level_name

_PANELS_ON_A_PAGE = 10
_DASHES = ("-", "--", ":")


def coverage(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each horizon's breaches, tests and verdicts."""
    every = ranked_overview(content.rows("tests"), content.rows("scores"))
    for horizon, rows in every.groupby("horizon"):
        rows = rows.sort_values("level", kind="stable")
        columns = {"Level": map(level_name, rows["level"])} | record_columns(rows)
        title = f"Backtests of {horizon}-day VaR and ES"
        yield PaperTable(f"backtests-{horizon}d", title, frame_of(columns), 2, RECORD_NOTE)


def scores(content: ReportContent) -> Iterator[PaperTable]:
    """Yield each horizon's losses, ranks and model confidence set."""
    every = ranked_overview(content.rows("tests"), content.rows("scores"))
    for horizon, rows in every.dropna(subset="quantile_loss").groupby("horizon"):
        order = rows.groupby("portfolio", sort=False).ngroup()
        rows = rows.assign(order=order).sort_values(["level", "order", "rank"], kind="stable")
        columns = {
            "Level": map(level_name, rows["level"]),
            "Portfolio of": rows["portfolio"],
            "Model": rows["model"],
            "Quantile loss, bp": figures(10_000 * rows["quantile_loss"]),
            "Loss ratio": figures(rows["relative_loss"]),
            "Rank": figures(rows["rank"], ".0f"),
            "MCS p": figures(rows["mcs_p_value"]),
            "FZ loss": figures(rows["fz_loss"]),
        }
        if rows["portfolio"].nunique() == 1:
            del columns["Portfolio of"]
        note = (
            "Lower losses are better, and compare only on one portfolio. MCS is the model "
            "confidence set of Hansen, Lunde and Nason. The FZ loss scores VaR and ES together, so "
            f"a model with no ES has none. {ranking_caveat(rows)}"
        )
        title = f"Scores of {horizon}-day forecasts"
        yield PaperTable(f"scores-{horizon}d", title, frame_of(columns), 2, note.strip())


def flags(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the number of days on which each model's forecast carries each status."""
    rows = content.rows("forecasts").drop_duplicates(["model", "date", "status"])
    rows = rows.assign(flag=rows["status"].map(lambda s: sorted({f for f, _ in flags_of(s)})))
    days = rows.explode("flag").groupby(["model", "flag"], sort=False)["date"].nunique()
    if len(days):
        models, names = zip(*days.index, strict=True)
        meanings = [MEANINGS.get(name, "") for name in names]
        frame = frame_of({"Model": models, "Flag": names, "Days": days, "Meaning": meanings})
        yield PaperTable("flags", "Flagged forecasts", frame, 2, "They stay in every test.")


def periods(content: ReportContent) -> Iterator[PaperTable]:
    """Yield the sub-periods' table for each horizon and level."""
    if (tests := content.rows("period_tests")).empty:
        return
    dates = content.manifest["config"]["evaluation"]["periods"]
    spans = "; ".join(
        f"{name}, {dates[name]['from'] or 'the start'} to {dates[name]['to'] or 'the end'}"
        for name in tests["period"].unique()
    )
    every = period_overview(tests, content.rows("period_scores"))
    for (horizon, level), rows in every.groupby(["horizon", "level"]):
        yield PaperTable(
            stem("periods", horizon, level),
            f"Backtests by sub-period, {horizon}-day {level_name(level)} VaR",
            frame_of({"Period": rows["period"]} | record_columns(rows)),
            keys=2,
            note=f"{spans}. {RECORD_NOTE}",
        )


def var(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield each model's VaR under its portfolio's returns, at the shortest horizon."""
    horizon = shortest_horizon(content)
    rows = content.rows("forecasts", horizon=horizon).dropna(subset="var")
    models = list(rows.groupby("model", sort=False))
    for start in range(0, len(models), _PANELS_ON_A_PAGE):
        some = models[start : start + _PANELS_ON_A_PAGE]
        figure, panels = drawing.panels("", len(some), min(len(some), 2), 1.7, FIGURE_WIDTH)
        for axes, (model, own) in zip(panels, some, strict=True):
            drawing.draw_var(axes, own, short(str(model), 40))
        for axes in panels[1:]:
            axes.sharey(panels[0])
        panels[0].autoscale()
        drawing.legend_below(figure, panels[0])
        name = f"var-from-{start + 1}" if start else "var"
        yield PaperFigure(name, f"Returns and {horizon}-day VaR", figure)


def cumulative_loss(content: ReportContent) -> Iterator[PaperFigure]:
    """Yield each rival's running quantile loss less the headline model's, which shows when one
    did better."""
    key = {"horizon": shortest_horizon(content), "level": content.level}
    ranked = content.rows("scores", **key).set_index("model")["portfolio"]
    if content.model not in ranked:
        return
    rivals = ranked.index[ranked == ranked[content.model]].drop(content.model)
    rivals = rivals[: len(drawing.COLOURS) * len(_DASHES)]
    rows = content.rows("forecasts", **key)
    loss = quantile_loss(rows["realized"].to_numpy(), rows["var"].to_numpy(), content.level)
    wide = rows.assign(loss=loss).pivot(index="date", columns="model", values="loss")
    wide = wide[[content.model, *rivals]].dropna()
    if rivals.empty or wide.empty:
        return
    figure, (axes,) = drawing.panels("", 1, 1, 2.6, FIGURE_WIDTH)
    lines = []
    for number, rival in enumerate(rivals):
        excess = 100 * np.cumsum(wide[rival] - wide[content.model])
        lines += axes.plot(wide.index, excess, _DASHES[number // len(drawing.COLOURS)])
    axes.axhline(0, color=drawing.GREY, linewidth=0.5)
    axes.set(ylabel="Percentage points")
    drawing.date_axis(axes)
    figure.legend(lines, map(short, rivals), loc="outside lower center", ncols=5)
    caption = (
        f"Cumulative quantile loss of {key['horizon']}-day {level_name(content.level)} VaR, less "
        f"that of {content.model}. A line falls while its model does better"
    )
    yield PaperFigure("cumulative-loss", caption, figure)
