"""Printing. Results go to stdout, the rest to stderr, and users' text is never markup."""

import logging
import math
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

_COLOURS = {
    "pass": "green", "green": "green", "borderline": "yellow", "yellow": "yellow",
    "fail": "red", "red": "red",
}  # fmt: skip
_results = Console(highlight=False)
_messages = Console(stderr=True, highlight=False)


def harmless(text: object, stream: Console = _results) -> str:
    """Return the text with control characters, and what the stream cannot encode, escaped."""
    shown = "".join(
        repr(c)[1:-1] if c != "\n" and unicodedata.category(c) in ("Cc", "Cf", "Cs") else c
        for c in str(text)
    )
    return shown.encode(stream.encoding, "backslashreplace").decode(stream.encoding)


def say(text: str = "", style: str = "") -> None:
    """Print a result to stdout."""
    # A path is left whole, to be copied.
    unbroken = any(len(word) > 40 for word in text.split())
    _results.print(Text(harmless(text), style), soft_wrap=unbroken)


def tell(text: str, style: str = "") -> None:
    """Print a message to stderr."""
    _messages.print(Text(harmless(text, _messages), style), soft_wrap=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object] | None], left: int = 1) -> None:
    """Print a table to stdout.

    The first `left` columns are text, which folds if space is short. A row of None leaves a gap.
    """
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, safe_box=True)
    for number, header in enumerate(headers):
        is_text = number < left
        grid.add_column(
            Text(harmless(header)),
            justify="left" if is_text else "right",
            overflow="fold",
            no_wrap=not is_text,
        )
    for row in rows:
        if row is None:
            grid.add_section()
            continue
        styles = [_COLOURS.get(str(cell), "") * (i >= left) for i, cell in enumerate(row)]
        cells = [harmless(cell).replace("\n", " ") + " " * (i < left) for i, cell in enumerate(row)]
        grid.add_row(*map(Text, cells, styles))
    _results.print(grid)


def number(value: float | None, style: str) -> str:
    """Format a number, or return a dash if it is missing or not finite."""
    return "-" if value is None or not math.isfinite(value) else format(value, style)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            tell(f"Warning: {record.getMessage()}", "yellow")
        else:
            tell(record.getMessage(), "dim")


@contextmanager
def session(quiet: bool) -> Iterator[Callable[[str, int, int], None] | None]:
    """Show the library's messages and, on a terminal, give a progress bar to report to."""
    logger, handler = logging.getLogger("copulavar"), _Messages()
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    # arch and pyvinecopulib import matplotlib, whose notes on its cache would make cron mail.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns, TimeRemainingColumn(), "{task.fields[left]}", console=_messages, transient=True
    )
    tasks: dict[str, TaskID] = {}

    def report(activity: str, done: int, total: int) -> None:
        if activity not in tasks:
            bar.start()
            tasks[activity] = bar.add_task(activity, total=None, left="")
        # A step of one part pulses, as there is nothing to count.
        counted: dict[str, Any] = {"total": total, "left": "left"} if total > 1 else {}
        bar.update(tasks[activity], completed=done, visible=done < total, **counted)

    try:
        yield report if sys.stderr.isatty() and not quiet else None
    finally:
        if tasks:
            bar.stop()
        logger.removeHandler(handler)
