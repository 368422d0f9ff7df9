"""What the window says of a book, whatever the model."""

import numpy as np

from copulavar.book.protocol import Book
from copulavar.forecasters.day import Day
from copulavar.market.backfill import missing_rows
from copulavar.numerics.arrays import Floats

_BASIS_POINT = 1e-4
# A tenor with less than this share of a book's rate sensitivity is not worth a flag.
_SLIGHT = 0.02


def carry(day: Day, book: Book, horizon: int) -> float:
    """Return what a book earns over a horizon if no factor moves."""
    return day.shared((book, horizon), lambda: day.period(horizon).carry(book))


def past_returns(day: Day, book: Book) -> Floats:
    """Return what each of the window's moves would add to the book's carry tomorrow."""

    def returns() -> Floats:
        return day.period(1).revalue(book, lambda _: day.window.returns) - carry(day, book, 1)

    return day.shared(book, returns)


def backfilled_factors(day: Day, book: Book) -> list[str]:
    """Return the names of the book's factors whose history is shorter than the window."""
    window = day.window
    short = missing_rows(window).keys() & book.exposed if window.short_histories else set()
    tenors = {tenor for curve in window.curves for tenor in curve}
    if short & tenors:
        bumps = np.full(len(book.columns), _BASIS_POINT)
        deltas = book.sensitivities(bumps, float(day.period(1).days[0]))[0]
        sizes = {c: abs(x) for c, x in zip(book.columns, deltas, strict=True) if c in tenors}
        short -= {column for column, size in sizes.items() if size < _SLIGHT * sum(sizes.values())}
    return [window.assets[window.place_of[column]] for column in sorted(short)]


def short_history_flags(day: Day, book: Book) -> tuple[str, ...]:
    """Return a flag for each of the book's factors that is backfilled, or carried by its proxy."""
    window = day.window
    carried = (window.assets[window.place_of[c]] for c in book.exposed if c in window.carried)
    short = (f"short_history:{name}" for name in backfilled_factors(day, book))
    return (*short, *(f"carried:{name}" for name in carried))
