"""What is asked of a model that simulates: how many scenarios, and where to put them."""

from dataclasses import dataclass
from enum import Enum, auto

from copulavar.book.protocol import Book


class Importance(Enum):
    """Which of a book's tails importance sampling favours."""

    NEITHER = auto()
    """The scenarios are equally weighted."""
    LOSSES = auto()
    """The most accurate for that book's VaR, and poor for a book on the other side."""
    DEFENSIVE = auto()
    """Mostly its losses, but its gains too, so that any other book is measured well."""


@dataclass(frozen=True)
class Sampling:
    """A request for `batches` independent batches of `size` scenarios each.

    `book` only steers importance sampling: it changes the scenarios' accuracy, never their
    distribution.
    """

    size: int
    seed: tuple[int, ...]
    batches: int = 1
    importance: Importance = Importance.NEITHER
    book: Book | None = None
