"""Writing a file so that it is either whole or as it was."""

import hashlib
import os
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from copulavar.errors import CopulavarError

PARTIAL_SUFFIX = ".partial"
_DENIED_OR_SHARED = (5, 32, 33)
_PAUSES = (0.05, 0.2, 0.5, 0)


def is_held_open(error: OSError) -> bool:
    """Return whether an error says that another program holds the file.

    Windows lets no file be replaced or removed while a program such as Excel has it open.
    """
    return getattr(error, "winerror", None) in _DENIED_OR_SHARED


def cause_of(error: OSError) -> str:
    """Return the cause of a failed write, in words for a message."""
    held = "it may be open in another program, such as Excel, so close it there"
    return held if is_held_open(error) else str(error.strerror)


def patiently(change: Callable[[], object]) -> None:
    """Make a change to a file, retrying briefly while another program holds it.

    A virus scanner or an indexer holds a new file for a moment.
    """
    for pause in _PAUSES:
        try:
            change()
            return
        except OSError as error:
            if not (pause and is_held_open(error)):
                raise
            time.sleep(pause)


def replace_whole(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace a file's content atomically, through a temporary file. Raises OSError.

    It writes through a link, and keeps the file's permissions. `durable` waits for the disk, so
    that the file also survives a power cut.
    """
    path = path.resolve()
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        patiently(lambda: partial.replace(path))
    finally:
        if partial.exists():
            partial.unlink()


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Write a result with `replace_whole`, raising a CopulavarError that says how to resume."""
    try:
        replace_whole(path, content, durable)
    except OSError as error:
        raise CopulavarError(
            f"Cannot write {path}: {cause_of(error)}. Earlier results are intact. Free some space "
            "or fix the permissions, then run the same command to resume."
        ) from None


def file_digest(path: Path) -> str | None:
    """Return a file's SHA-256 in hexadecimal, or None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None
