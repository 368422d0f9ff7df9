"""What a night leaves for the next to compare with. Losing it costs a mail, and a slower night."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.store.folder import PRIVATE, as_bytes

_QUOTES, _NOTES = f"{PRIVATE}/last_night_quotes.parquet", f"{PRIVATE}/last_night.json"
_RETURNS = f"{PRIVATE}/last_night_returns.parquet"


@dataclass(frozen=True)
class LastNight:
    """What the last nightly run saw and said.

    It kept every series' `quotes`; an earlier release kept their `returns` instead. `conditions`
    are the keys of its notices, and `revisions` what it said of revised prices at its `cutoff`.
    `amendments` is how many there were. `corrections` are the quotes' drops, splits and rolls.
    """

    quotes: pd.DataFrame | None = None
    returns: pd.DataFrame | None = None
    conditions: list[str] | None = None
    revisions: list[str] = field(default_factory=list)
    corrections: dict[str, Any] = field(default_factory=dict)
    cutoff: str = ""
    amendments: int | None = None

    @classmethod
    def read(cls, folder: Path) -> "LastNight":
        """Read what the last night left, with defaults for whatever is missing or damaged."""
        quotes = _table(folder / _QUOTES)
        returns = _table(folder / _RETURNS) if quotes is None else None
        try:
            return cls(quotes, returns, **json.loads((folder / _NOTES).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(quotes, returns)

    @property
    def has_run(self) -> bool:
        """Return whether any night has left its prices."""
        return self.quotes is not None or self.returns is not None

    def write(self, folder: Path) -> None:
        """Store the quotes and the notes for the next night."""
        assert self.quotes is not None
        notes = {key: x for key, x in vars(self).items() if key not in ("quotes", "returns")}
        write_atomically(folder / _NOTES, json.dumps(notes).encode())
        write_atomically(folder / _QUOTES, as_bytes(self.quotes.reset_index(names="date")))
        (folder / _RETURNS).unlink(missing_ok=True)


def _table(path: Path) -> pd.DataFrame | None:
    try:
        return pd.read_parquet(path).set_index("date")
    except (OSError, ValueError, KeyError):
        return None
