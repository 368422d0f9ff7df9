"""Warnings as values, so that one condition is recognised from night to night."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning for the user.

    `kind` names the condition and `subject` what it concerns, such as a position or a series.
    Mail is deduplicated on those two, so `text` may quote figures that change every day.
    A `routine` notice is shown, but is not worth a mail.
    """

    kind: str
    subject: str
    text: str
    routine: bool = False

    @property
    def key(self) -> str:
        """Return what identifies the condition from one night to the next."""
        return f"{self.kind} {self.subject}".strip()


def texts(notices: Iterable[Notice]) -> list[str]:
    """Return the notices' texts in order, each once."""
    return list(dict.fromkeys(notice.text for notice in notices))
