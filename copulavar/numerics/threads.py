"""Sharing long, independent computations among threads, with the same results as without."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from copulavar.progress import tracked

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Each holds a batch of scenarios, which for a wide book is most of a gigabyte.
_MOST = 4
# Workers, and the threads themselves, start with one.
_count: ContextVar[Callable[[], int]] = ContextVar("threads", default=lambda: 1)


@contextmanager
def using_threads(count: Callable[[], int]) -> Iterator[None]:
    """Let `concurrently` use up to `count()` threads within this context.

    `count` is called only when there is long work, as finding the cores needs an import.
    """
    token = _count.set(count)
    try:
        yield
    finally:
        _count.reset(token)


def concurrently(
    function: Callable[[_Item], _Result], items: Sequence[_Item], activity: str, is_long: bool
) -> list[_Result]:
    """Apply `function` to each item, in threads if `is_long`, and return the results in order.

    Short computations would only fight over the interpreter. `activity` labels the progress of long
    ones.
    """
    if not is_long:
        return [function(item) for item in items]
    if (count := min(_count.get()(), _MOST, len(items))) < 2:
        return [function(item) for item in tracked(items, activity)]
    pool = ThreadPoolExecutor(count)
    try:
        futures = [pool.submit(function, item) for item in items]
        return [future.result() for future in tracked(futures, activity)]
    finally:
        pool.shutdown(cancel_futures=True)
