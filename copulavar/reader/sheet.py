"""A file's cells before anything is known of their meaning."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from copulavar.reader.numbers import Cell

IsLabel = Callable[[str], bool]
"""Whether a text names a column that the caller knows."""


class Percentage(float):
    """A number that a spreadsheet shows with a percent sign: 0.95 for 95%."""


@dataclass(frozen=True)
class Keys:
    """Spells a reading key for messages: `data.decimal`, or `--decimal` with the prefix `--`."""

    prefix: str

    def __call__(self, key: str) -> str:
        """Return a reading key as the user would write it: a flag, or a place in the config."""
        if self.prefix == "--":
            return "--" + key.replace("_", "-")
        return f"{self.prefix}.{key}" if self.prefix else key


@dataclass(frozen=True)
class Sheet:
    """Rows that are not blank, and the number of each in the file.

    A cell is trimmed text, or a float where the format stores numbers. `separator` is None
    unless the file is text. Where it `hides_formats`, 0.05 may be shown as 5%.
    """

    source: str
    rows: list[list[Any]]
    numbers: list[int]
    separator: str | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    hides_formats: bool = False
    ends_in_mid_line: bool = False

    @property
    def unit(self) -> str:
        """Return what messages call a row: "line" in a text file, and otherwise "row"."""
        return "row" if self.separator is None else "line"


def stored_cell(value: object) -> Cell:
    """Convert a value from a format that has types to a cell: a float, or text."""
    if isinstance(value, float):
        return float(value) if value == value else ""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        with suppress(OverflowError):
            return float(value)
    return str(value).strip()


def _stored_column(column: pd.Series) -> np.ndarray:
    if column.dtype in (np.float64, np.float32):
        cells = column.to_numpy(object)
        cells[column.isna().to_numpy()] = ""
        return cells
    return np.array(list(map(stored_cell, column)), object)


def counts_rows(index: pd.Index) -> bool:
    """Return whether an index only numbers the rows. Dates like 20200504 are no row numbers."""
    if index.name or not pd.api.types.is_integer_dtype(index):
        return False
    return not (len(index) and 1800_01_01 <= index.min() <= index.max() <= 2200_12_31)


def frame_sheet(frame: pd.DataFrame, source: str) -> Sheet:
    """Return a data frame's cells, under one header row for each level of its column names."""
    if not counts_rows(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    header = [[str(name).strip() for name in level] for level in levels]
    cells = np.empty(frame.shape, object)
    for place, (_, column) in enumerate(frame.items()):
        cells[:, place] = _stored_column(column)
    body = cells.tolist()
    return Sheet(source, [*header, *body], [0] * len(header) + list(range(1, len(body) + 1)))
