"""A sheet's body under its header, and the reading of its columns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.dates import Meanings, is_period, iso_days, meanings, possible_orders
from copulavar.reader.findings import Findings
from copulavar.reader.numbers import (
    Readings,
    as_text,
    both_readings,
    has_number,
    is_missing,
    read_column,
)
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys, Sheet
from copulavar.wording import choices, name_key, quoted

# Totals, averages and the like. More rows than this have lost their dates.
_MOST_FOOTERS = 10


@dataclass
class Table:
    """cells: (rows, columns). headers: the rows around the header, which is `labels`."""

    sheet: Sheet
    settings: ReadSettings
    keys: Keys
    labels: list[str]
    headers: list[list[str]]
    date_column: int
    cells: np.ndarray
    numbers: np.ndarray
    _readings: dict[int, Readings] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.sheet.source

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.source}, {self.sheet.unit} {self.numbers[row]}"
        return place if column is None else f"{place}, column {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        return quoted(self.labels[column]) if self.labels[column] else str(column + 1)

    def column_called(self, name: str, key: str) -> int:
        found = [i for i, label in enumerate(self.labels) if name_key(label) == name_key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{self.source} has two columns called {quoted(name)}. Rename one.")
        raise InputError(
            f"{self.source} has no column {quoted(name)} ({self.keys(key)}). "
            + choices(name, self.labels)
        )

    def readings(self, column: int) -> Readings:
        if column not in self._readings:
            self._readings[column] = read_column(self.cells[:, column])
        return self._readings[column]

    def texts(self, column: int) -> np.ndarray:
        known = {cell: as_text(cell) for cell in set(self.cells[:, column])}
        return np.array([known[cell] for cell in self.cells[:, column]], dtype=object)

    @cached_property
    def _iso_days(self) -> np.ndarray | None:
        return iso_days(self.cells[:, self.date_column])

    @cached_property
    def _meanings(self) -> dict[object, Meanings]:
        known = {cell: meanings(cell) for cell in dict.fromkeys(self.cells[:, self.date_column])}
        periods = [cell for cell in known if known[cell] and is_period(cell)]
        if len(periods) < sum(map(bool, known.values())):
            # Among days, a year is a summary row or a date that was cut off.
            known.update(dict.fromkeys(periods, {}))
        return known

    @cached_property
    def dated(self) -> np.ndarray:
        """Whether each row has something that can be read as a date."""
        if self._iso_days is not None:
            return np.ones(len(self.cells), dtype=bool)
        return np.array([bool(self._meanings[cell]) for cell in self.cells[:, self.date_column]])

    def usable_rows(self, rows: np.ndarray, columns: list[int], findings: Findings) -> np.ndarray:
        """Those of `rows` that have a date. No number in `columns` is dropped unannounced."""
        last_dated = np.flatnonzero(self.dated)[-1]
        footers = 0
        for row in rows[~self.dated[rows]]:
            text = as_text(self.cells[row, self.date_column])
            if self._repeats_header(row) or not has_number(self.cells[row, columns]):
                continue
            is_comment = text.startswith("#") and not is_missing(text) and "###" not in text
            is_label = not text[:1].isdigit() and sum(map(str.isdigit, text)) <= 4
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
                f"{self.place(row)} starts a second table, with other columns. Keep one table in "
                "a file."
            )
        return cells == labels

    def days(self, rows: np.ndarray) -> np.ndarray:
        """The dates of `rows`, as datetime64[D]. The whole column settles their order."""
        if self._iso_days is not None:
            return self._iso_days[rows]
        stated, key = self.settings.date_order, self.keys("date_order")
        orders = [stated] if stated else possible_orders(self._meanings.values())
        known: dict[object, np.datetime64] = {}
        cells = self.cells[rows, self.date_column]
        for row, cell in zip(rows, cells, strict=True):
            if cell in known:
                continue
            forms = self._meanings[cell]
            days = {order: forms.get("any") or forms.get(order) for order in orders}
            if (day := days[orders[0]]) and len(set(days.values())) == 1:
                known[cell] = np.datetime64(day, "D")
            elif all(days.values()):
                options = " or ".join(f"{order} ({day})" for order, day in days.items())
                raise InputError(
                    f"{self.place(row)}: the date {quoted(cell)} is ambiguous, and no other "
                    f"date settles it. Set {key} to {options}."
                )
            else:
                order = next(order for order in orders if not days[order])
                why = f"as {key} says" if stated else "which other dates have"
                raise InputError(
                    f"{self.place(row)}: {quoted(cell)} is not a date in the order {order}, "
                    f"{why}. Write all dates one way, like 2020-05-04."
                )
        return np.array([known[cell] for cell in cells], dtype="datetime64[D]")

    def values(self, rows: np.ndarray, column: int) -> np.ndarray:
        """The numbers in `rows` of a column; NaN where a cell is empty or marked as missing."""
        readings = self.readings(column)
        mark = self.settings.decimal or self._decimal_mark(column)
        if mark == "comma" and self.settings.decimal:
            values = np.array([both_readings(cell)[1] for cell in self.cells[rows, column]])
        else:
            values = (readings.comma if mark == "comma" else readings.point)[rows]
        for row in rows[np.isnan(values) & readings.filled[rows]][:1]:
            problem = "is not a number. Correct it, or leave the cell empty"
            if readings.numeric[row]:
                why = f"{self.keys('decimal')} says" if self.settings.decimal else "others have"
                problem = f"does not have the decimal {mark} that {why}. Write all numbers one way"
            cell = quoted(self.cells[row, column])
            raise InputError(f"{self.place(row, column)}: {cell} {problem}.")
        return values

    def _decimal_mark(self, column: int) -> str:
        readings = self.readings(column)
        if len(readings.marks) == 1:
            return next(iter(readings.marks))
        if readings.marks:
            fewer_gaps = np.isnan(readings.point).sum() <= np.isnan(readings.comma).sum()
            return "point" if fewer_gaps else "comma"
        doubtful = np.flatnonzero(readings.numeric & (readings.point != readings.comma))
        if not len(doubtful):
            return "point"
        if len(self._file_marks) == 1:
            return next(iter(self._file_marks))
        if self.sheet.separator == "," and not any("," in c for c in self.cells[doubtful, column]):
            return "point"
        row = doubtful[0]
        raise InputError(
            f"{self.place(row, column)}: {quoted(self.cells[row, column])} is ambiguous, and no "
            f"other number settles it. Set {self.keys('decimal')} to point "
            f"({readings.point[row]:.15g}) or comma ({readings.comma[row]:.15g})."
        )

    @cached_property
    def _file_marks(self) -> set[str]:
        others = (column for column in range(len(self.labels)) if column != self.date_column)
        return {mark for column in others for mark in self.readings(column).marks}
