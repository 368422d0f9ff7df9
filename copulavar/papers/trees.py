"""Vines and hierarchies, from their rows of `copula_parameters`."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from copulavar.report.drawing import GREY, NODE, panels

Point = tuple[float, float]
_NAMES = {"t": "t", "bb1": "BB1", "bb6": "BB6", "bb7": "BB7", "bb8": "BB8"}


def family_name(family: str, rotation: int = 0) -> str:
    """Return a pair copula's name as tables show it, followed by any rotation in degrees."""
    return _NAMES.get(family, family.capitalize()) + (f" {rotation}" if rotation else "")


def vine_edges(parameters: pd.DataFrame, model: str) -> list[pd.DataFrame]:
    """Return each edge's rows, one for each of its parameters."""
    rows = parameters[parameters["model"] == model]
    return [edge for _, edge in rows.groupby(rows["variables"].map(tuple), sort=False)]


def vine_figure(parameters: pd.DataFrame, model: str, assets: list[str], title: str) -> Figure:
    """Draw a vine, with a panel for each tree and each edge's family and Kendall's tau.

    The nodes of a tree are the edges of the tree before.
    """
    edges = [edge.iloc[0] for edge in vine_edges(parameters, model)]
    number = {asset: str(i + 1) for i, asset in enumerate(assets)}
    names = {frozenset([asset]): f"{number[asset]} {asset}" for asset in assets}
    for edge in edges:
        pair, given = (
            ",".join(sorted(number[asset] for asset in edge[part]))
            for part in ("variables", "given")
        )
        names[frozenset([*edge["variables"], *edge["given"]])] = pair + f" | {given}" * bool(given)
    depth = max(edge["tree"] for edge in edges)
    figure, axes = panels(f"{title}: each edge's family and Kendall's tau", depth, 2, 3.0)
    for tree, panel in enumerate(axes, 1):
        own = [edge for edge in edges if edge["tree"] == tree]
        links = [[frozenset([end, *edge["given"]]) for end in edge["variables"]] for edge in own]
        places = _places(links)
        for edge, (a, b) in zip(own, links, strict=True):
            xs, ys = zip(places[a], places[b], strict=True)
            panel.plot(xs, ys, color=GREY)
            text = f"{family_name(edge['family'], edge['rotation'])}\n{edge['tau']:z.2f}"
            white = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            panel.text(sum(xs) / 2, sum(ys) / 2, text, ha="center", va="center", bbox=white)
        for node, (x, y) in places.items():
            panel.text(x, y, names[node], ha="center", va="center", bbox=NODE)
        panel.set(title=f"Tree {tree}", xlim=(-1.3, 1.3), ylim=(-1.2, 1.2))
        panel.set_axis_off()
    return figure


def _places(links: list[list[frozenset[str]]]) -> dict[frozenset[str], Point]:
    """Place the nodes round a circle in walking order, with the hub of a star in the middle."""
    neighbours: dict[frozenset[str], list[frozenset[str]]] = {}
    for a, b in links:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    order, pending = [], [min(neighbours, key=lambda node: len(neighbours[node]))]
    while pending:
        order.append(pending.pop())
        pending += [node for node in neighbours[order[-1]] if node not in order]
    hubs = [node for node in order if len(neighbours[node]) == len(links) > 2]
    ring = [node for node in order if node not in hubs]
    angles = [math.pi - 2 * math.pi * i / len(ring) for i in range(len(ring))]
    places = {node: (math.cos(a), math.sin(a)) for node, a in zip(ring, angles, strict=True)}
    return places | dict.fromkeys(hubs, (0.0, 0.0))


def _branches(nodes: pd.DataFrame, leaves: list[str], depth: int) -> list[list[str]]:
    """Return the groups, and then the single assets, that a node joins."""
    below = nodes.loc[nodes["tree"] == depth + 1, "variables"]
    groups = [list(group) for group in below if set(group) <= set(leaves)]
    return groups + [[leaf] for leaf in leaves if not any(leaf in group for group in groups)]


def nesting(nodes: pd.DataFrame, leaves: list[str] | None = None, depth: int = 1) -> str:
    """Write a hierarchy in brackets, such as ((A, B), C)."""
    leaves = leaves or list(nodes["variables"].iloc[0])
    if len(leaves) == 1:
        return leaves[0]
    parts = (nesting(nodes, branch, depth + 1) for branch in _branches(nodes, leaves, depth))
    return f"({', '.join(parts)})"


def draw_hierarchy(axes: Axes, nodes: pd.DataFrame) -> None:
    """Draw a hierarchy as a tree, with Kendall's tau at each node."""
    taus = {frozenset(row.variables): row.tau for row in nodes.itertuples()}
    floor, drawn = -nodes["tree"].max() - 1, []

    def place(leaves: list[str], depth: int) -> Point:
        if len(leaves) == 1:
            drawn.append(leaves[0])
            x, y, text = float(len(drawn)), floor, leaves[0]
        else:
            ends = [place(branch, depth + 1) for branch in _branches(nodes, leaves, depth)]
            x, y = sum(end[0] for end in ends) / len(ends), -depth
            text = f"tau = {taus[frozenset(leaves)]:z.3f}"
            for end in ends:
                axes.plot([x, end[0], end[0]], [y, y, end[1]], color=GREY)
        axes.text(x, y, text, ha="center", va="center", bbox=NODE)
        return x, y

    place(list(nodes["variables"].iloc[0]), 1)
    axes.set(xlim=(0.5, len(drawn) + 0.5), ylim=(floor - 0.3, -0.7))
    axes.set_axis_off()
