"""A copula's own shape: a vine's first tree, a nested copula's groups, or factor loadings."""

import numpy as np
import pandas as pd

from copulavar.report.axes import Axis
from copulavar.report.blocks import Block, Cell, Column, PageTable, folded, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import bars, number, numbers, short
from copulavar.report.plot import Plot
from copulavar.report.tree_layout import dendrogram, outline

_MOST_ROWS = 100


def structure(content: ReportContent, model: str) -> list[Block]:
    """Draw a copula's first tree, nested groups or factor loadings; nothing if it has none."""
    rows = content.rows("copula_parameters", model=model)
    if rows.empty:
        return []
    label = content.rows("copula_fits", model=model)["copula"].iloc[0]
    about = f"model {model} ({label})"
    if "vine" in label:
        return _vine(rows[rows["tree"] == 1], about)
    if "hierarchical" in label:
        return _nested(rows[rows["tree"] > 0], about)
    return [_loadings(rows[rows["tree"] > 0], about)] if "factor" in label else []


def parameters(content: ReportContent, model: str) -> list[Block]:
    """Build the folded table of a copula model's parameters."""
    rows = content.rows("copula_parameters", model=model)
    return folded(f"Parameters of model {model}", [_parameters(rows)] if len(rows) else [])


def _family(row: pd.Series) -> str:
    return row.family.replace("_", " ") + f" {row.rotation}°" * bool(row.rotation)


def _height(count: int) -> int:
    """Return the height of a plot of `count` rows, such that fifty still fit a sheet of paper."""
    return count * (24 if count <= 30 else 17)


def _rows_axis(count: int) -> Axis:
    return Axis(count - 0.5, -0.5)


def _vine(rows: pd.DataFrame, about: str) -> list[Block]:
    edges = {tuple(row.variables): row for row in rows.itertuples()}
    if not (branches := outline(edges)):
        return []
    row_of = {branch.name: i for i, branch in enumerate(branches)}
    # The tree takes at most a third of the width, and leaves the rest to the labels.
    x = Axis(-0.3, max(12, 3 * max(branch.depth for branch in branches)))
    height = _height(len(branches))
    plot = Plot(f"First tree of {about}", x, _rows_axis(len(branches)), height, "tree")
    for i, branch in enumerate(branches):
        aside = ""
        if (parent := branch.parent) is not None:
            edge = edges.get((parent, branch.name)) or edges[branch.name, parent]
            style = f"edge weight{min(int(5 * abs(edge.tau)), 3)}" + " opposed" * (edge.tau < 0)
            plot.line((branch.depth - 1,) * 2, (row_of[parent], i), "edge")
            plot.line((branch.depth - 1, branch.depth), (i, i), style)
            aside = f"τ {number(edge.tau)} · {_family(edge)}"
        plot.label(branch.depth, i, short(branch.name, 18), "beside name", aside)
    for i, branch in enumerate(branches):
        plot.dots([branch.depth], [i], "dots node")
    words = (
        "Each asset is joined to the one it hangs from by the pair copula named. A thicker link "
        "is a stronger one, and a dashed link is negative. Later trees are among the parameters."
    )
    return [plot, note(words)]


def _nested(rows: pd.DataFrame, about: str) -> list[Block]:
    leaves, joins = dendrogram([(list(row.variables), row.tau) for row in rows.itertuples()])
    top = min(1.0, np.ceil(10 * max(join.height for join in joins) + 0.5) / 10)
    bottom = min(0.0, *(join.height for join in joins))
    places = np.arange(0, top + 1e-9, 0.1 if top <= 0.5 else 0.2)
    ticks = [(place, f"{place:.1f}") for place in places]
    x = Axis(bottom - 0.02, top, ticks, "Kendall's τ at which the groups join")
    height = _height(len(leaves))
    plot = Plot(f"Groups of {about}", x, _rows_axis(len(leaves)), height, "tree groups")
    for join in joins:
        plot.line((join.height,) * 2, (join.children[0][1], join.children[-1][1]), "edge weight1")
        for tau, row in join.children:
            plot.line((join.height, top if tau is None else tau), (row, row), "edge weight1")
    for i, name in enumerate(leaves):
        plot.label(top, i, short(name, 18), "beside name")
    return [plot, note("Assets that join further to the right move together more closely.")]


def _loadings(rows: pd.DataFrame, about: str) -> PageTable:
    links = rows.assign(asset=[names[0] for names in rows["variables"]])
    links = links.drop_duplicates(["tree", "asset"]).set_index("asset")
    assets = links[links["tree"] == 1].sort_values("tau", ascending=False, kind="stable").index
    columns = [Column("Asset", assets, "name")]
    every = [own.reindex(assets) for _, own in links.groupby("tree")]
    drawn = bars(np.concatenate([own["tau"] for own in every]))
    for i, own in enumerate(every):
        columns.append(Column(f"Factor {i + 1} τ", numbers(own["tau"])))
        columns.append(Column("", drawn[i * len(assets) : (i + 1) * len(assets)], "bar"))
    columns.append(Column("Lower tail", numbers(every[0]["lower_tail"])))
    columns.append(Column("Upper tail", numbers(every[0]["upper_tail"])))
    words = "Kendall's τ between each asset and the factor, and its tail dependence on the first."
    words += " The second factor's τ is given the first." * (len(every) > 1)
    return PageTable(columns, f"Loadings of {about}", words)


def _parameters(every: pd.DataFrame) -> PageTable:
    """Tabulate the parameters, the whole copula's first so that pairs cannot push them out."""
    rows = every.sort_values("variables", key=lambda v: v.map(len) > 0, kind="stable")
    rows = rows.head(_MOST_ROWS)
    between = [
        Cell(_few(row.variables) or "all", below=f"given {_few(row.given)}" * bool(len(row.given)))
        for row in rows.itertuples()
    ]
    columns = [
        Column("Assets", between, "name"),
        Column("Family", map(_family, rows.itertuples()), "words"),
        Column("Parameter", rows["parameter"], "words"),
        Column("Estimate", numbers(rows["estimate"], "z.3f")),
        Column("Standard error", numbers(rows["std_error"], ".3f")),
        Column("τ", numbers(rows["tau"])),
    ]
    cut = f"The first {len(rows)} of {len(every):,}; copulavar copulas stores them all."
    return PageTable(columns, note=cut * (len(rows) < len(every)))


def _few(names: list[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
