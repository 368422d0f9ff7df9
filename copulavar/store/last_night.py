"""What a night leaves for the next to compare with. Losing it costs a mail, and a slower night."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.store.folder import PRIVATE, as_bytes

_LEVELS, _NOTES = f"{PRIVATE}/last_night_levels.parquet", f"{PRIVATE}/last_night.json"
_RETURNS = f"{PRIVATE}/last_night_returns.parquet"


@dataclass(frozen=True)
class LastNight:
    """What the last nightly run saw and said.

    It kept every series' `levels`; an earlier release kept their `returns` instead. `conditions`
    are the keys of its notices, and `revisions` what it said of revised prices at its `cutoff`.
    `amendments` is how many there were.
    """

    levels: pd.DataFrame | None = None
    returns: pd.DataFrame | None = None
    conditions: list[str] | None = None
    revisions: list[str] = field(default_factory=list)
    cutoff: str = ""
    amendments: int = 0

    @classmethod
    def read(cls, folder: Path) -> "LastNight":
        """Read what the last night left, with defaults for whatever is missing or damaged."""
        levels = _table(folder / _LEVELS)
        returns = _table(folder / _RETURNS) if levels is None else None
        try:
            return cls(levels, returns, **json.loads((folder / _NOTES).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(levels, returns)

    @property
    def has_run(self) -> bool:
        """Return whether any night has left its prices."""
        return self.levels is not None or self.returns is not None

    def write(self, folder: Path) -> None:
        """Store the levels and the notes for the next night."""
        assert self.levels is not None
        notes = {key: x for key, x in vars(self).items() if key not in ("levels", "returns")}
        write_atomically(folder / _NOTES, json.dumps(notes).encode())
        write_atomically(folder / _LEVELS, as_bytes(self.levels.reset_index(names="date")))
        (folder / _RETURNS).unlink(missing_ok=True)


def _table(path: Path) -> pd.DataFrame | None:
    try:
        return pd.read_parquet(path).set_index("date")
    except (OSError, ValueError, KeyError):
        return None
