"""The variables that a copula's notes mention. A copula knows them only by number."""

import re
from collections.abc import Sequence

ASSET_NUMBERS = re.compile(r"(?<=number )\d+(?:(?:, | and )\d+)*")
_MENTION = re.compile(rf"assets? number ({ASSET_NUMBERS.pattern})")


def named_notes(notes: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return the notes with each "asset number 2" replaced by that variable's name."""

    def named(mention: re.Match[str]) -> str:
        return re.sub(r"\d+", lambda number: names[int(number[0]) - 1], mention[1])

    return [_MENTION.sub(named, note) for note in notes]
