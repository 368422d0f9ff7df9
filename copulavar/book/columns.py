"""The columns of a positions file that an instrument declares for itself."""

from typing import Literal, NamedTuple


class Column(NamedTuple):
    """How one of an instrument's own terms is written. On other types' rows it is a tag.

    A `rate` is a small fraction that may be written like 2% or 50bp, a `share` any fraction, and a
    `day` a date or a constant term. `example` completes "Write ...". `spellings` are vendors'
    labels for it, the best first. A `statistic` is a figure that a vendor gives for information:
    it stays a tag too, and is ignored if it is no number. A column that is `only_with` some term's
    value is a tag on the other rows. A text that is none of its `words` is a tag, with a warning.
    """

    kind: Literal["number", "rate", "share", "day", "text"]
    example: str
    spellings: tuple[str, ...] = ()
    is_statistic: bool = False
    only_with: tuple[str, str] | None = None
    words: tuple[str, ...] = ()
