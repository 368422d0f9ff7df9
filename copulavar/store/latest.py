"""latest.json, which other programs read: it must never pass old numbers for tonight's."""

import json
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from copulavar.atomic import write_atomically
from copulavar.errors import CopulavarError
from copulavar.store.folder import FORMAT_VERSION, LOCK

LATEST = "latest.json"
_MOST_CHARACTERS = 300


def write_latest(folder: Path, summary: dict[str, Any]) -> None:
    """Write a night's summary to latest.json, atomically."""
    write_atomically(folder / LATEST, json.dumps(summary, indent=1, allow_nan=False).encode())


def read_latest(folder: Path) -> dict[str, Any]:
    """Read latest.json; it is empty if absent or damaged."""
    with suppress(OSError, ValueError, TypeError):
        return {} | json.loads((folder / LATEST).read_bytes())
    return {}


def last_night(folder: Path) -> date | None:
    """Return the night that the numbers in latest.json are from, or None if it does not say."""
    with suppress(ValueError, LookupError, TypeError):
        return date.fromisoformat(read_latest(folder)["as_of"])
    return None


def mark_latest(folder: Path, status: str, alert: str, as_of: date | None) -> None:
    """Keep the last night's numbers under another status. A replay leaves the file alone."""
    path, last = folder / LATEST, {"format_version": FORMAT_VERSION} | read_latest(folder)
    if as_of and str(as_of) < str(last.get("as_of", last.get("cutoff", ""))):
        return
    try:
        write_latest(folder, last | {"status": status, "alerts": [alert]})
    except CopulavarError:
        short = {key: last[key] for key in ("format_version", "cutoff", "as_of") if key in last}
        _write_without_room(path, short | {"status": status, "alerts": [alert[:_MOST_CHARACTERS]]})


def mark_unopened(folder: Path, alert: str, as_of: date | None) -> None:
    """Mark latest.json as failed, for a night that failed before it held its folder.

    A folder that another run holds is left to that run.
    """
    if (folder / LATEST).exists():
        with suppress(Timeout, OSError), FileLock(folder / LOCK, timeout=0):
            mark_latest(folder, "failed", alert, as_of)


def _write_without_room(path: Path, summary: dict[str, Any]) -> None:
    """Overwrite the file in place with less, or else remove it, as a full disk allows both."""
    try:
        with open(path, "r+b") as file:
            file.write(json.dumps(summary).encode())
            file.truncate()
    except OSError:
        with suppress(OSError):
            path.unlink()
