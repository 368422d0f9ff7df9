"""What a night leaves for the next to compare with. Losing it costs no more than a mail."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from copulavar.atomic import write_atomically
from copulavar.store.folder import PRIVATE, as_bytes

_RETURNS, _NOTES = f"{PRIVATE}/last_night_returns.parquet", f"{PRIVATE}/last_night.json"


@dataclass(frozen=True)
class LastNight:
    """What the last nightly run saw and said.

    `conditions` are the keys of its notices, and `revisions` what it said of revised prices.
    """

    returns: pd.DataFrame | None = None
    conditions: list[str] | None = None
    revisions: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "LastNight":
        """Read what the last night left, with defaults for whatever is missing or damaged."""
        try:
            returns = pd.read_parquet(folder / _RETURNS).set_index("date")
        except (OSError, ValueError, KeyError):
            return cls()
        try:
            return cls(returns, **json.loads((folder / _NOTES).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(returns)

    def write(self, folder: Path) -> None:
        """Store the returns, conditions and revisions for the next night."""
        assert self.returns is not None
        notes = {"conditions": self.conditions, "revisions": self.revisions}
        write_atomically(folder / _NOTES, json.dumps(notes).encode())
        write_atomically(folder / _RETURNS, as_bytes(self.returns.reset_index(names="date")))
