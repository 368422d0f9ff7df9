"""Each asset's volatility filter and tails."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from copulavar.numerics.arrays import Floats
from copulavar.report.axes import chance_axis, date_axis, day_numbers, number_axis
from copulavar.report.blocks import Block, Cell, Column, Grid, PageTable, folded, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import moves, number, numbers, p_value
from copulavar.report.plot import Plot
from copulavar.wording import counted

_OPEN_ASSETS, _NIGHTS_ASSETS = 8, 50
_TAIL_SHOWN = 0.25
_FEWEST_EXCESSES = 5
_SIDES = {"lower": -1, "upper": 1}
_TESTS = {"ljung_box_p": "Ljung-Box p", "arch_lm_p": "ARCH LM p", "ks_p": "KS p"}
_READING = (
    "Assets come in order of their contribution to ES, where it is known. "
    "Residuals are returns less their forecast mean, over their forecast volatility. QQ sets them "
    "against the fitted innovation distribution. In the last two panels, blue dots and solid lines "
    "are falls, and orange squares and dashed lines are rises; marks are the data and lines the "
    "model. A rising mean excess means a heavy tail."
)


def build(content: ReportContent) -> list[Block]:
    """Build the tables of fitted margins, and four diagnostic plots for each asset."""
    if (fits := content.rows("margin_fits")).empty:
        return []
    used = content.rows("copula_fits", model=content.model).get("margins", ())
    labels = sorted(fits["margins"].unique(), key=lambda label: label not in list(used))
    tables = [_fits(content, label, named=len(labels) > 1) for label in labels]
    estimates = _estimates(content, labels[0])
    residuals = dict(list(content.rows("residuals", margins=labels[0]).groupby("asset")))
    assets = _riskiest_first(content, list(fits["asset"].unique()))
    drawn = assets[:_NIGHTS_ASSETS] if content.nightly else assets
    panels = [
        Grid(_panels(content, residuals[asset], estimates.get(asset, {})), "quarters", asset)
        for asset in drawn
        if asset in residuals and residuals[asset]["z"].nunique() > 4 * _FEWEST_EXCESSES
    ]
    blocks: list[Block] = [tables[0], *folded("Other margins", tables[1:])]
    blocks += folded("Estimates and standard errors", [_parameters(content, labels[0])])
    blocks += [note(_READING), *panels[:_OPEN_ASSETS]] if panels else []
    rest = panels[_OPEN_ASSETS:]
    blocks += folded(f"Diagnostics of {counted(len(rest), 'more asset')}", rest)
    if len(drawn) < len(assets):
        blocks.append(note(f"A night plots the first {len(drawn)}; `copulavar report` plots all."))
    return blocks


def _riskiest_first(content: ReportContent, assets: list[str]) -> list[str]:
    sizes: dict[str, float] = {}
    for model in content.models_in("contributions")[:1]:
        rows = content.rows("contributions", model=model, level=content.level, horizon=1)
        sizes = dict(zip(rows["asset"], rows["es"].abs(), strict=True))
    return sorted(assets, key=lambda asset: -sizes.get(asset, 0))


def _estimates(content: ReportContent, label: str) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for row in content.rows("margins", margins=label).itertuples():
        found.setdefault(row.asset, {})[row.parameter] = row.estimate
    return found


def _fits(content: ReportContent, label: str, named: bool) -> PageTable:
    rows, estimates = content.rows("margin_fits", margins=label), _estimates(content, label)
    significance = content.manifest["config"]["evaluation"]["significance"]
    filters, has_one_filter = rows["model"], rows["model"].nunique() == 1
    columns = [
        Column("Asset", rows["asset"], "name"),
        *([] if has_one_filter else [Column("Filter", filters, "words")]),
        Column(
            "Next day's volatility", moves(rows["next_sigma"], rows["asset"].isin(content.in_money))
        ),
        Column("Persistence", numbers(rows["persistence"].where(filters != "constant"), ".3f")),
    ]
    words = []
    if any("lower_shape" in own for own in estimates.values()):
        for side in _SIDES:
            shapes = (estimates.get(a, {}).get(f"{side}_shape", np.nan) for a in rows["asset"])
            columns.append(Column(f"{side.capitalize()} tail ξ", numbers(shapes)))
        words.append("ξ is the shape of the GPD tail: above 0 it is heavy.")
    if "ks_p" in rows:
        for name, header in _TESTS.items():
            cells = [Cell(p_value(p), "fail" * (p <= significance)) for p in rows[name]]
            columns.append(Column(header, cells))
        words.append(
            "A small p-value means that the residuals keep autocorrelation (Ljung-Box) or "
            "volatility clustering (ARCH LM), or do not follow the filter's innovation "
            "distribution (KS). The tests see the data that was fitted, so they reject too rarely."
        )
        if (rows["tails"] != "parametric").any():
            words.append("GPD or empirical tails replace that distribution in forecasts.")
    if (rows["status"] != "ok").any():
        columns.append(Column("Status", rows["status"], "words"))
    title = f"Fitted to the {'latest window' if content.nightly else 'whole sample'}"
    title += f": {filters.iloc[0]}" * has_one_filter + f" (margins {label})" * named
    return PageTable(columns, title, " ".join(words))


def _parameters(content: ReportContent, label: str) -> PageTable:
    rows = content.rows("margins", margins=label)
    rows = rows[~rows["parameter"].str.startswith(tuple(_SIDES))]
    cells = {
        (row.asset, row.parameter): Cell(
            number(row.estimate, ".3g"), below=f"± {number(row.std_error, '.2g')}"
        )
        for row in rows.itertuples()
    }
    assets = rows["asset"].unique()
    columns = [
        Column(name, [cells.get((asset, name), "") for asset in assets])
        for name in rows["parameter"].unique()
    ]
    return PageTable([Column("Asset", assets, "name"), *columns])


def _panels(
    content: ReportContent, rows: pd.DataFrame, estimates: Mapping[str, float]
) -> list[Block]:
    days, ordered = day_numbers(rows["date"]), rows.sort_values("z")
    y = number_axis(
        [0, rows["sigma"].max()], unit="" if rows["asset"].iloc[0] in content.in_money else "%"
    )
    volatility = Plot("Daily volatility", date_axis(days, 4), y, 120, slices=130)
    volatility.line(days, rows["sigma"], "thin")
    z, expected = ordered["z"].to_numpy(), ordered["expected_z"].to_numpy()
    x = number_axis(expected, "fitted quantile")
    qq = Plot("QQ of residuals", x, number_axis(np.r_[z, expected], most=7), 120)
    qq.line(expected[[0, -1]], expected[[0, -1]], "guide")
    qq.dots(expected, z, "dots lower")
    u, count = ordered["u"].to_numpy(), int(_TAIL_SHOWN * len(z))
    sizes = {"lower": -z[:count], "upper": z[::-1][:count]}
    chances = {"lower": u[:count], "upper": 1 - u[::-1][:count]}
    return [volatility, qq, _mean_excess(sizes, estimates), _tail_fit(sizes, chances, len(z))]


def mean_excesses(descending: Floats) -> tuple[Floats, Floats]:
    """Return the empirical mean excess function of values in descending order.

    Returns each value that enough others exceed, as a threshold, and their mean excess over it.
    """
    larger = np.searchsorted(-descending, -descending)
    enough = larger >= _FEWEST_EXCESSES
    thresholds, larger = descending[enough], larger[enough]
    return thresholds, np.cumsum(descending)[larger - 1] / larger - thresholds


def gpd_mean_excess(at: Floats, threshold: float, shape: float, scale: float) -> Floats:
    """Return the mean excess of a generalised Pareto tail over the thresholds `at`.

    It is (β + ξ(v − u)) / (1 − ξ), for ξ < 1 (Davison and Smith, 1990).
    """
    return np.maximum(scale + shape * (at - threshold), 0) / (1 - shape)


def _mean_excess(sizes: dict[str, Floats], estimates: Mapping[str, float]) -> Plot:
    seen, fitted = {side: mean_excesses(each) for side, each in sizes.items()}, {}
    for side, (thresholds, _) in seen.items():
        if estimates.get(f"{side}_shape", 1) < 1 and len(thresholds):
            start = _SIDES[side] * estimates[f"{side}_threshold"]
            ends = np.array([start, max(start, thresholds[0])])
            tail = estimates[f"{side}_shape"], estimates[f"{side}_scale"]
            fitted[side] = ends, gpd_mean_excess(ends, start, *tail)
    x, y = np.concatenate([*seen.values(), *fitted.values()], axis=1)
    plot = Plot("Mean excess", number_axis(x, "threshold", most=4), number_axis(np.r_[0, y]), 120)
    for side, points in seen.items():
        plot.dots(*points, f"dots {side}")
    for side, points in fitted.items():
        plot.line(*points, f"fit {side}")
    return plot


def _tail_fit(sizes: dict[str, Floats], chances: dict[str, Floats], n: int) -> Plot:
    x, rarest = number_axis(np.concatenate(list(sizes.values())), "size of residual"), 0.2 / n
    plot = Plot("Tail fit: chance of more", x, chance_axis(rarest, _TAIL_SHOWN), 120, slices=40)
    for side, size in sizes.items():
        plot.dots(size, np.log10((np.arange(len(size)) + 0.5) / n), f"dots {side}")
    for side, size in sizes.items():
        # A model that all but rules a residual out leaves the frame at the bottom.
        plot.line(size, np.log10(np.maximum(chances[side], rarest / 1e3)), f"fit {side}")
    return plot
