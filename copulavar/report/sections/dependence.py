"""How the assets move together: heat maps, and each copula's structure."""

import numpy as np
import pandas as pd

from copulavar.report.blocks import Block, Column, Grid, HeatMap, PageTable, folded, note
from copulavar.report.content import ReportContent
from copulavar.report.formats import number, numbers
from copulavar.report.sections.structure import parameters, structure

_MEASURES = {"tau": "Kendall's τ", "lower_tail": "Lower tail", "upper_tail": "Upper tail"}
_SMALL_MAP = 20
_LARGEST_MAP = 50
_READING = (
    "Below the diagonal is the data and above it the model, both times 100. A tail figure is how "
    "often one asset is in its worst (lower) or best (upper) 5% of days when the other is; "
    "independent assets give 5. Blue is positive and orange negative."
)


def build(content: ReportContent) -> list[Block]:
    """Build each copula model's heat maps, structure and parameters, and the table of fits."""
    if not (models := content.models_in("dependence")):
        return []
    assets = _neighbours_together(content.rows("dependence", model=models[0]))
    shapes = {model: structure(content, model) for model in models}
    first_shape = shapes.pop(next((model for model in models if shapes[model]), models[0]))
    blocks = [*_heat_maps(content, models[0], assets), *first_shape, _fits(content)]
    blocks += parameters(content, models[0])
    for model in models[1:]:
        maps = _heat_maps(content, model, assets) if len(assets) <= _SMALL_MAP else []
        blocks += folded(
            f"Model {model}", maps + shapes.get(model, []) + parameters(content, model)
        )
    return blocks


def _matrix(pairs: pd.DataFrame, assets: list[str], above: str, below: str) -> np.ndarray:
    place = pd.Index(assets)
    a, b = place.get_indexer(pairs["first"]), place.get_indexer(pairs["second"])
    shown = (a >= 0) & (b >= 0)
    low, high = np.minimum(a, b)[shown], np.maximum(a, b)[shown]
    matrix = np.full((len(assets), len(assets)), np.nan)
    matrix[low, high], matrix[high, low] = pairs[above][shown], pairs[below][shown]
    return matrix


def _neighbours_together(pairs: pd.DataFrame) -> list[str]:
    """Order the assets so that groups show as blocks in a heat map.

    The next asset is the one with the highest mean Kendall's tau to the last three.
    """
    assets = list(dict.fromkeys([*pairs["first"], *pairs["second"]]))
    tau = np.nan_to_num(_matrix(pairs, assets, "sample_tau", "sample_tau"))
    order = [int(tau.sum(axis=1).argmax())]
    while len(order) < len(assets):
        closeness = tau[order[-3:]].mean(axis=0)
        closeness[order] = -np.inf
        order.append(int(closeness.argmax()))
    return [assets[i] for i in order]


def _heat_maps(content: ReportContent, model: str, assets: list[str]) -> list[Block]:
    pairs, shown, maps = content.rows("dependence", model=model), assets[:_LARGEST_MAP], []
    for name, title in _MEASURES.items():
        matrix = _matrix(pairs, shown, name, f"sample_{name}").tolist()
        cells = [
            [None if i == j else _shaded(value) for j, value in enumerate(row)]
            for i, row in enumerate(matrix)
        ]
        maps.append(HeatMap(f"{title}, model {model}", shown, cells))
    words = _READING + f" The maps show {len(shown)} of {len(assets)} assets." * (shown != assets)
    label = content.rows("copula_fits", model=model)["copula"].iloc[0]
    if "DCC" in label or "dynamic" in label:
        words += " A dynamic copula's figures are for the next day; the data's are for all days."
    if len(shown) <= _SMALL_MAP:
        return [Grid(maps, "flow"), note(words)]
    return [*maps[:2], note(words), *folded("Upper tail", maps[2:])]


def _shaded(value: float) -> tuple[str, int]:
    return number(100 * value, "z.0f"), round(10 * value) if np.isfinite(value) else 0


def _fits(content: ReportContent) -> PageTable:
    fits, pairs = content.rows("copula_fits"), content.rows("dependence")
    columns = [
        Column("Model", fits["model"], "name"),
        Column("Copula", fits["copula"], "words"),
        Column("Parameters", numbers(fits["n_params"], ",d")),
        Column("Log-likelihood", numbers(fits["loglik"], ",.0f")),
        Column("AIC", numbers(fits["aic"], ",.0f")),
        Column("BIC", numbers(fits["bic"], ",.0f")),
    ]
    for name, title in _MEASURES.items():
        gaps = (pairs[name] - pairs[f"sample_{name}"]).abs().groupby(pairs["model"]).mean()
        columns.append(Column(f"{title} gap", numbers(100 * gaps.reindex(fits["model"]), ".1f")))
    words = "A gap is the mean distance between model and data over all pairs, times 100."
    if len(fits.drop_duplicates(["margins", "fit"])) > 1:
        columns.append(Column("Fitted to", fits["margins"] + ", " + fits["fit"], "name"))
        words += " Likelihoods compare only among models fitted to the same data."
    title = f"Copulas fitted to the {'latest window' if content.nightly else 'whole sample'}"
    return PageTable(columns, title, words, highlight=content.model if len(fits) > 1 else None)
