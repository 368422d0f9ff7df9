"""What the document's tables and figures are made with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from copulavar.report.paper_tables import Formatted

FIGURE_WIDTH = 7.5
"""In inches. A figure is then scaled to the line."""


@dataclass(frozen=True)
class PaperFigure:
    """A figure and its caption. `name` is its files' and its label's, so holds no user's text."""

    name: str
    caption: str
    figure: Figure


def figures(values: Iterable[float], style: str = "z.3f") -> list[Formatted]:
    """Return a column of numbers that are printed in one format, with a dash for NaN."""
    return [Formatted(value, style) for value in values]


def frame_of(columns: Mapping[str, Iterable[object]]) -> pd.DataFrame:
    """Return a table's cells from its columns, which are plain text or `figures`."""
    return pd.DataFrame({header: list(cells) for header, cells in columns.items()}, dtype=object)


def record_columns(rows: pd.DataFrame) -> dict[str, Iterable[object]]:
    """Return the columns that say how each model did, from rows of `ranked_overview`."""
    verdicts = rows["verdict"].str.replace("_", " ")
    lacks_es = rows["quantile_loss"].notna() & rows["fz_loss"].isna() & rows["es_p"].isna()
    return {
        "Model": rows["model"],
        "N": rows["n"],
        "Breaches": rows["breaches"],
        "Expected": figures(rows["expected"], ".1f"),
        "UC p": figures(rows["kupiec_p"]),
        "Ind. p": figures(rows["independence_p"]),
        "ES p": figures(rows["es_p"]),
        "Loss, bp": figures(10_000 * rows["quantile_loss"]),
        "Ratio": figures(rows["relative_loss"]),
        "Verdict": verdicts.mask(lacks_es, verdicts + " (VaR only)"),
    }


RECORD_NOTE = (
    "N counts periods that do not overlap. UC is Kupiec's test of coverage, Ind. Christoffersen's "
    "of independence, and ES Acerbi and Szekely's Z1; the verdict combines them. The loss is the "
    "quantile loss, and its ratio is to the lowest on the same days and portfolio. A dash is a "
    "figure that does not apply."
)


def stem(name: str, horizon: int, level: float) -> str:
    """Name the file of one horizon and level, as in periods-1d-97_5."""
    return f"{name}-{horizon}d-{100 * level:g}".replace(".", "_")
