"""A grid whose rows are dated."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.date_columns import column_days
from copulavar.reader.dates import (
    Meanings,
    is_period,
    meanings,
    opens_the_day_before,
    unix_time,
)
from copulavar.reader.findings import Findings
from copulavar.reader.grid import CellGrid
from copulavar.reader.numbers import (
    Readings,
    as_text,
    has_number,
    is_missing,
)
from copulavar.reader.thirty_seconds import read_thirty_seconds
from copulavar.wording import name_key, quoted

# Totals, averages and the like. More rows than this have lost their dates.
_MOST_FOOTERS = 10


@dataclass
class Table(CellGrid):
    """A grid with a column of dates. `headers` are the rows around the header, `labels`."""

    headers: list[list[str]]
    date_column: int

    def dated_by(self, column: int) -> "Table":
        """Return the same cells, with another column as their dates."""
        if column == self.date_column:
            return self
        other = replace(self, date_column=column)
        other._readings = self._readings
        return other

    def readings(self, column: int) -> Readings:
        """Return a column's numbers. Only a whole history shows that prices are in 32nds."""
        is_new = column not in self._readings and column != self.date_column
        if is_new and (quotes := read_thirty_seconds(self.cells[:, column])):
            self._readings[column] = quotes
        return super().readings(column)

    def has_numbers(self, column: int) -> bool:
        """Return whether a column has a number in any dated row."""
        return bool((self.readings(column).numeric & self.dated).any())

    def figures(self, columns: list[int]) -> np.ndarray:
        """Return numbers (dated rows, columns) under whichever decimal mark reads more.

        They serve only to judge what a column is from how it behaves.
        """
        both = (self.readings(column)[:2] for column in columns)
        best = [min(pair, key=lambda values: np.isnan(values).sum()) for pair in both]
        return np.column_stack(best)[self.dated]

    @cached_property
    def _whole_column(self) -> np.ndarray | None:
        return column_days(self.cells[:, self.date_column], self.settings.date_order)

    @cached_property
    def _meanings(self) -> dict[object, Meanings]:
        known = {cell: meanings(cell) for cell in dict.fromkeys(self.cells[:, self.date_column])}
        if opens_the_day_before(list(filter(None, map(unix_time, known)))):
            known = {c: {k: day + timedelta(1) for k, day in m.items()} for c, m in known.items()}
        periods = [cell for cell in known if known[cell] and is_period(cell)]
        if len(periods) < sum(map(bool, known.values())):
            # Among days, a year is a summary row or a date that was cut off.
            known.update(dict.fromkeys(periods, {}))
        return known

    @cached_property
    def dated(self) -> np.ndarray:
        """Return whether each row has something that can be read as a date."""
        if self._whole_column is not None:
            return np.ones(len(self.cells), dtype=bool)
        return np.array([bool(self._meanings[cell]) for cell in self.cells[:, self.date_column]])

    def usable_rows(self, rows: np.ndarray, columns: list[int], findings: Findings) -> np.ndarray:
        """Return the dated ones of `rows`. No number in `columns` is dropped unannounced."""
        last_dated = np.flatnonzero(self.dated)[-1]
        footers = 0
        for row in rows[~self.dated[rows]]:
            text = as_text(self.cells[row, self.date_column])
            if self._repeats_header(row) or not has_number(self.cells[row, columns]):
                continue
            is_comment = text.startswith("#") and not is_missing(text) and "###" not in text
            is_label = not text[:1].isdigit() and sum(map(str.isdigit, text)) <= 4
            # An add-in's formula sits in the first date's cell, and is saved as an error.
            if row == 0 and is_missing(text) and (text[:1] == "#" or self.sheet.hides_formats):
                text, is_comment = "", True
            footers += not is_comment
            if not (is_comment or (row > last_dated and is_label and footers <= _MOST_FOOTERS)):
                cause = f"{quoted(text)} is not a date" if text else "the date is missing"
                raise InputError(
                    f"{self.place(row)}: {cause}. Write it like 2020-05-04, or remove the "
                    f"{self.sheet.unit}."
                )
            if text:
                findings.notes.append(f"{self.place(row)} ({quoted(text)}) is left out.")
            else:
                findings.warnings.append(f"{self.place(row)} has no date and is left out.")
        return rows[self.dated[rows]]

    def _repeats_header(self, row: int) -> bool:
        cells, labels = (
            [name_key(as_text(cell)) for cell in line] for line in (self.cells[row], self.labels)
        )
        is_header = labels[self.date_column] and cells[self.date_column] == labels[self.date_column]
        if is_header and cells != labels and cells.count("") == labels.count(""):
            raise InputError(
                f"{self.place(row)} starts a second table, with other columns and other dates. "
                "Give each table its own file, and list them under data.source."
            )
        return cells == labels

    def days(self, rows: np.ndarray) -> np.ndarray:
        """Return the dates of `rows`, as datetime64[D]. The whole column settles their order."""
        if self._whole_column is not None:
            return self._whole_column[rows]
        return self.dates(rows, self.date_column, self._meanings)

    def number_columns(self) -> list[int]:
        """Return every column but that of the dates."""
        return [column for column in range(len(self.labels)) if column != self.date_column]
