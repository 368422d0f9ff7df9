"""The money that a limit in fractions is of."""

from typing import NamedTuple

import numpy as np

from copulavar.book.protocol import Book
from copulavar.book.valued import ValuedBook


class LimitBase(NamedTuple):
    """An amount of money, which may be zero or negative, and its kind as in `Book.base_kind`."""

    amount: float
    kind: str


def is_flat(book: Book) -> bool:
    """Return whether it is a book of positions of which none has any value or exposure."""
    return isinstance(book, ValuedBook) and not (book.values.any() or book.exposures.any())


def limit_base(book: Book) -> LimitBase:
    """Return the base of a book's limits, which is also the size of its reference portfolio.

    It is the reported base, except that it never falls back from net value to gross exposure:
    borrowing would then enlarge the base, and clear a limit.
    """
    if not isinstance(book, ValuedBook) or is_flat(book):
        return LimitBase(book.base, book.base_kind)
    stated = book.portfolio.sizes.base_kind
    if stated is None:
        return LimitBase(float(book.values.sum()), "net")
    if stated == "gross":
        return LimitBase(float(np.abs(book.exposures).sum()), "gross")
    return LimitBase(book.base, book.base_kind)
