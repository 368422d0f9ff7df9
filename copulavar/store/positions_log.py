"""The date of the positions that recent nights held. Losing it costs no more than a mail."""

import json
from datetime import date
from pathlib import Path
from typing import NamedTuple

from copulavar.atomic import write_atomically
from copulavar.store.folder import PRIVATE

_LOG = f"{PRIVATE}/positions_log.json"


class NightsBook(NamedTuple):
    """The date of the book that one dated `source` has for the night with this `cutoff`.

    If that book came after the night was issued, `arrived` is the cutoff of the night that first
    saw it.
    """

    source: str
    cutoff: date
    dated: date
    arrived: date | None = None


def read_positions_log(folder: Path) -> list[NightsBook]:
    """Read the log; it is empty if absent or damaged."""
    day = date.fromisoformat
    try:
        return [
            NightsBook(source, day(cutoff), day(dated), day(arrived) if arrived else None)
            for source, cutoff, dated, arrived in json.loads((folder / _LOG).read_bytes())
        ]
    except (OSError, ValueError, TypeError):
        return []


def write_positions_log(folder: Path, log: list[NightsBook]) -> None:
    """Store the log for the next night."""
    write_atomically(folder / _LOG, json.dumps(log, default=str).encode())
