"""When a night is run, and from what."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import pandas as pd

_NOON = 12


@dataclass(frozen=True)
class Moment:
    """The time of a nightly run, and the digests of its inputs.

    `now` is the local time, and `as_of` a past night that the run stands for. `has_later_prices`
    tells whether the files go on past `as_of`.
    """

    now: datetime
    as_of: date | None
    hashes: dict[str, str]
    has_later_prices: Callable[[], bool]

    @property
    def night(self) -> date:
        """Return the date that the run stands for."""
        return self.as_of or self.now.date()

    @property
    def last_close_due(self) -> date:
        """Return the last day whose closes should be in; a morning's run cannot expect its own."""
        return self.night - timedelta(days=not self.as_of and self.now.hour < _NOON)

    @property
    def stamp(self) -> dict[str, Any]:
        """Return the columns that every row written tonight shares."""
        return self.hashes | {
            "issued_at": pd.Timestamp(self.now.astimezone(UTC)).as_unit("us"),
            "as_of": pd.Timestamp(self.night).as_unit("ns"),
        }
