"""A sheet's body under its header, and the reading of its columns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from copulavar.errors import InputError
from copulavar.reader.dates import Meanings, possible_orders
from copulavar.reader.numbers import Readings, as_text, both_readings, read_column
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys, Sheet
from copulavar.wording import choices, name_key, quoted


@dataclass
class CellGrid:
    """The cells under a header, with methods that read their columns.

    `cells` is (rows, columns), and `numbers` holds each row's number in the file.
    """

    sheet: Sheet
    settings: ReadSettings
    keys: Keys
    labels: list[str]
    cells: np.ndarray
    numbers: np.ndarray
    _readings: dict[int, Readings] = field(default_factory=dict, init=False)

    @property
    def source(self) -> str:
        """Return the file, and any sheet, as messages name it."""
        return self.sheet.source

    def place(self, row: int, column: int | None = None) -> str:
        """Return the place of a row, or of a cell, as messages name it."""
        place = f"{self.source}, {self.sheet.unit} {self.numbers[row]}"
        return place if column is None else f"{place}, column {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        """Return a column's label in quotes, or its number if it has no label."""
        return quoted(self.labels[column]) if self.labels[column] else str(column + 1)

    def column_called(self, name: str, key: str) -> int:
        """Return the one column called `name`, which the reading key `key` gave, or raise."""
        found = [i for i, label in enumerate(self.labels) if name_key(label) == name_key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{self.source} has two columns called {quoted(name)}. Rename one.")
        raise InputError(
            f"{self.source} has no column {quoted(name)} ({self.keys(key)}). "
            + choices(name, self.labels)
        )

    def rewrite(self, row: int, column: int, cell: str | float) -> None:
        """Replace a cell, so that its column is read anew."""
        self.cells[row, column] = cell
        self._readings.pop(column, None)

    def readings(self, column: int) -> Readings:
        """Return a column's numbers under each decimal mark, reading them only once."""
        if column not in self._readings:
            self._readings[column] = read_column(self.cells[:, column])
        return self._readings[column]

    def texts(self, column: int) -> np.ndarray:
        """Return a column's cells as printable text."""
        known = {cell: as_text(cell) for cell in set(self.cells[:, column])}
        return np.array([known[cell] for cell in self.cells[:, column]], dtype=object)

    def dates(self, rows: np.ndarray, column: int, meanings: dict[object, Meanings]) -> np.ndarray:
        """Return `rows` of a column as datetime64[D], refusing an ambiguous date.

        Unless a date order is set, all of `meanings`, by cell, settle it.
        """
        stated, key = self.settings.date_order, self.keys("date_order")
        orders = [stated] if stated else possible_orders(meanings.values())
        known: dict[object, np.datetime64] = {}
        cells = self.cells[rows, column]
        for row, cell in zip(rows, cells, strict=True):
            if cell in known:
                continue
            forms = meanings[cell]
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
        """Return the numbers in `rows` of a column, with NaN for empty or missing cells."""
        readings = self.readings(column)
        mark = self.settings.decimal or self._decimal_mark(column)
        if mark == "comma" and self.settings.decimal and not readings.in_32nds:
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
        ambiguous = np.flatnonzero(readings.numeric & (readings.point != readings.comma))
        if not len(ambiguous):
            return "point"
        if len(self._file_marks) == 1:
            return next(iter(self._file_marks))
        if self.sheet.separator == "," and not any("," in c for c in self.cells[ambiguous, column]):
            return "point"
        row = ambiguous[0]
        raise InputError(
            f"{self.place(row, column)}: {quoted(self.cells[row, column])} is ambiguous, and no "
            f"other number settles it. Set {self.keys('decimal')} to point "
            f"({readings.point[row]:.15g}) or comma ({readings.comma[row]:.15g})."
        )

    def number_columns(self) -> list[int]:
        """Return the columns that may settle another's decimal mark."""
        return list(range(len(self.labels)))

    @cached_property
    def _file_marks(self) -> set[str]:
        return {mark for column in self.number_columns() for mark in self.readings(column).marks}
