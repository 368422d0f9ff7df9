"""The one place that reads the wall clock."""

from datetime import datetime


def now() -> datetime:
    """Return the local time, with its zone."""
    return datetime.now().astimezone()
