"""Which rows each forecast sees, and how forecasts are cut into blocks.

Everything is counted from the first forecast, never from the last or from the number of workers,
so appending prices or changing machines leaves earlier results as they were.
"""

from collections.abc import Iterator
from dataclasses import dataclass

BLOCK_DAYS = 25


@dataclass(frozen=True)
class Schedule:
    """When models are selected and estimated, and on which rows.

    A day is the number of the row that it forecasts; `first` is the first of them.
    """

    first: int
    window: int
    expanding: bool = False
    refit_every: int = 1
    select_every: int = 250

    def window_start(self, day: int) -> int:
        """Return the first row of a day's window."""
        return 0 if self.expanding else day - self.window

    def _latest(self, day: int, every: int) -> int:
        return day if day < self.first else day - (day - self.first) % every

    def selection_day(self, day: int) -> int:
        """Return the day of the selection that is in force on a day."""
        return self._latest(day, self.select_every)

    def estimation_day(self, day: int) -> int:
        """Return the day of the estimate that is in force on a day."""
        return max(self._latest(day, self.refit_every), self.selection_day(day))

    def block_start(self, day: int) -> int:
        """Return the first day of a day's block."""
        return day - (day - self.selection_day(day)) % BLOCK_DAYS

    def blocks(self, start: int, stop: int) -> Iterator[range]:
        """Yield runs of days that share a selection. Warm starts never cross between them."""
        while start < stop:
            next_selection = self.selection_day(start) + self.select_every
            end = min(self.block_start(start) + BLOCK_DAYS, next_selection, stop)
            end = start + 1 if start < self.first else end
            yield range(start, end)
            start = end
