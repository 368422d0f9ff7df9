"""Tables whose columns are the same whether or not they have rows."""

from collections.abc import Iterable, Mapping

import pandas as pd

from copulavar.numerics.arrays import Json

KEY = ["model", "horizon", "level"]
MEASURES = ("var", "es")
KEY_COLUMNS = {"model": "str", "horizon": "int64", "level": "float64"}


def text(*names: str) -> dict[str, str]:
    """Declare columns of text."""
    return dict.fromkeys(names, "str")


def numbers(*names: str) -> dict[str, str]:
    """Declare columns of numbers."""
    return dict.fromkeys(names, "float64")


def dates(*names: str) -> dict[str, str]:
    """Declare columns of dates."""
    return dict.fromkeys(names, "datetime64[ns]")


def table_of(columns: Mapping[str, str], parts: Iterable[pd.DataFrame | Json]) -> pd.DataFrame:
    """Join tables, or rows, into one table with these columns and types."""
    parts = list(parts)
    frames = [part for part in parts if isinstance(part, pd.DataFrame) and len(part)]
    rows = [part for part in parts if isinstance(part, dict)]
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(rows)
    return table.reindex(columns=list(columns)).astype(columns)
