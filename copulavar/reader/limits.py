"""Sizes beyond which a file is refused before it can exhaust memory."""

from copulavar.errors import InputError

MAX_ASSETS = 1000
MAX_BYTES = 200 * 2**20
MAX_CELLS = 10_000_000
MAX_ROWS = 2_000_000


def check_bytes(size: int, source: str, verb: str = "is") -> None:
    """Raise InputError if `size` is over MAX_BYTES."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} {verb} more than the limit of {MAX_BYTES // 2**20} MB. "
            "Keep only the dates and the closes of the assets you need."
        )


def check_cells(rows: int, cells: int, source: str) -> None:
    """Raise InputError if a table has more than MAX_ROWS rows or MAX_CELLS cells."""
    for count, limit, noun in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(
                f"{source} has more than the limit of {limit:,} {noun}. "
                "Keep only the dates and the closes of the assets you need."
            )
