"""Telling whoever started a run how far its long loops have come."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many parts are finished, and how many there are."""

_Item = TypeVar("_Item")
# Workers and other threads start without one.
_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Send the progress that is reported within this context to `progress`."""
    token = _listener.set(progress)
    try:
        yield
    finally:
        _listener.reset(token)


def report(activity: str, done: int, total: int) -> None:
    """Tell the current listener, if any, that `done` of `total` parts are finished."""
    if progress := _listener.get():
        progress(activity, done, total)


def tracked(items: Collection[_Item], activity: str) -> Iterator[_Item]:
    """Yield the items, reporting each as done when the next is asked for."""
    for done, item in enumerate(items):
        report(activity, done, len(items))
        yield item
    report(activity, len(items), len(items))


@contextmanager
def doing(activity: str) -> Iterator[None]:
    """Report the start and the end of a step that has no parts to count."""
    for _ in tracked([None], activity):
        yield
