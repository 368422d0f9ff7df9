"""What a night leaves for the next to compare with. Losing it costs a mail, and a slower night."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.store.folder import PRIVATE, as_bytes

_QUOTES, _NOTES = f"{PRIVATE}/last_night_quotes.parquet", f"{PRIVATE}/last_night.json"
_RETURNS = f"{PRIVATE}/last_night_returns.parquet"
_OUTDATED = f"{PRIVATE}/last_night_outdated"


@dataclass(frozen=True)
class LastNight:
    """What the last nightly run saw and said.

    It kept every series' `quotes`; an earlier release kept their `returns` instead. `conditions`
    are the keys of its notices, and `revisions` what it said of revised prices at its `cutoff`.
    `amendments` is how many there were. `corrections` are the quotes' drops, splits and rolls.
    `is_outdated` says that a later run may have entered outcomes, and died before it left its own.
    """

    quotes: pd.DataFrame | None = None
    returns: pd.DataFrame | None = None
    conditions: list[str] | None = None
    revisions: list[str] = field(default_factory=list)
    corrections: dict[str, Any] = field(default_factory=dict)
    cutoff: str = ""
    amendments: int | None = None
    is_outdated: bool = False

    @classmethod
    def read(cls, folder: Path) -> "LastNight":
        """Read what the last night left, with defaults for whatever is missing or damaged."""
        quotes = _table(folder / _QUOTES)
        returns = _table(folder / _RETURNS) if quotes is None else None
        bare = cls(quotes, returns, is_outdated=(folder / _OUTDATED).exists())
        try:
            return replace(bare, **json.loads((folder / _NOTES).read_bytes()))
        except (OSError, ValueError, TypeError):
            return bare

    @staticmethod
    def mark_outdated(folder: Path) -> None:
        """Record that the ledger is about to change. The next `write` clears the mark."""
        write_atomically(folder / _OUTDATED, b"")

    @property
    def has_run(self) -> bool:
        """Return whether any night has left its prices."""
        return self.quotes is not None or self.returns is not None

    def write(self, folder: Path) -> None:
        """Store the quotes and the notes for the next night."""
        assert self.quotes is not None
        in_other_files = ("quotes", "returns", "is_outdated")
        notes = {key: x for key, x in vars(self).items() if key not in in_other_files}
        write_atomically(folder / _NOTES, json.dumps(notes).encode())
        write_atomically(folder / _QUOTES, as_bytes(self.quotes.reset_index(names="date")))
        (folder / _RETURNS).unlink(missing_ok=True)
        (folder / _OUTDATED).unlink(missing_ok=True)


def _table(path: Path) -> pd.DataFrame | None:
    try:
        return pd.read_parquet(path).set_index("date")
    except (OSError, ValueError, KeyError):
        return None
