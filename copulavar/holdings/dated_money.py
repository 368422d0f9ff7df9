"""Files of dates and money: a fund's net asset value, and its actual P&L."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.config.dated_file import DatedFile
from copulavar.config.document import Key
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import Dates, Floats
from copulavar.reader.findings import Findings
from copulavar.reader.numbers import as_text, is_missing
from copulavar.reader.opening import open_table
from copulavar.reader.series import pick_series, read_series
from copulavar.reader.sheet import Keys
from copulavar.reader.table import Table
from copulavar.wording import listed, quoted

_PER_SHARE = re.compile(r"(per|/)[ _]*(share|unit)", re.IGNORECASE)
# What a spreadsheet saves for a formula that failed, or a cell that is too narrow.
_ERROR_VALUE = re.compile(r"#[A-Z#]")


@dataclass(frozen=True, eq=False)
class DatedMoney:
    """A file's `amounts` by ascending date, with what the reader warned of."""

    path: Path
    dates: Dates
    amounts: Floats
    warnings: tuple[str, ...]

    def known_on(self, days: Dates) -> Floats:
        """Return the latest amount dated up to each day, or NaN before the first."""
        return np.append(np.nan, self.amounts)[self.dates.searchsorted(days, "right")]

    def over(self, cutoffs: Dates, ends: Dates) -> Floats:
        """Return the sum from after each cutoff to its end; NaN if the end has no amount."""
        starts, stops = (self.dates.searchsorted(days, "right") for days in (cutoffs, ends))
        sums = np.array([self.amounts[a:b].sum() for a, b in zip(starts, stops, strict=True)])
        return np.where(np.isin(ends, self.dates), sums, np.nan)


def read_dated_money(config: Config, key: Key, given: DatedFile) -> DatedMoney:
    """Read the one column of money in the file that the config names at `key`."""
    if not given.file.is_file():
        raise config.refusal(key, f"{given.file} does not exist. Correct the path.")
    dotted, findings = ".".join(map(str, key)), Findings()
    table = open_table(given.file, given, Keys(dotted))
    picked = pick_series(table, None, findings)
    names = list(picked) if given.column or len(picked) > 1 else _columns_of_numbers(table)
    if len(names) > 1:
        raise InputError(
            f"{given.file} holds several series: {listed(names)}. Keep one, or name its column: "
            f"{dotted}: {{file: {given.file.name}, column: NAME}}."
        )
    column = next(iter(picked.values())).column
    label = table.labels[column]
    if _PER_SHARE.search(label):
        raise InputError(
            f"{given.file}: the column {quoted(label)} is for one share. Give the whole fund's."
        )
    series: pd.Series = read_series(table, picked, findings).iloc[:, 0]
    if series.empty:
        raise InputError(f"{given.file} has no dated figure. Add a date and an amount.")
    warnings = tuple(dict.fromkeys([*findings.warnings, *_rows_left_out(table, column)]))
    return DatedMoney(given.file, as_days(series.index), series.to_numpy(float), warnings)


def _rows_left_out(table: Table, column: int) -> Iterator[str]:
    """Name the rows that have lost their date or their figure. A total or a comment is neither.

    The reader of prices passes over these, but here the last row is the one that matters most.
    """
    has_figure = table.readings(column).numeric
    for row in np.flatnonzero(has_figure & ~table.dated).tolist():
        text = as_text(table.cells[row, table.date_column])
        if is_missing(text) or _ERROR_VALUE.match(text):
            yield f"{table.place(row)} has no date and is left out."
    rows = np.flatnonzero(table.dated & ~has_figure)
    for row in rows.tolist():
        if _ERROR_VALUE.match(text := as_text(table.cells[row, column])):
            day = as_text(table.cells[row, table.date_column])
            yield f"{table.source}: the figure for {day} is {quoted(text)}, and is left out."


def _columns_of_numbers(table: Table) -> list[str]:
    """Name them all, as the reader of prices would choose a share's value over the fund's."""
    others = (column for column in range(len(table.labels)) if column != table.date_column)
    return [table.labels[i] for i in others if table.labels[i] and table.has_numbers(i)]


def read_actual_pnl(config: Config) -> DatedMoney | None:
    """Read `nightly.actual_pnl`, if it is set."""
    given = config.nightly.actual_pnl
    return read_dated_money(config, ("nightly", "actual_pnl"), given) if given else None
