"""What `init` can tell of how to read a file of positions."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from copulavar.book.positions import Position
from copulavar.book.reading import read_positions
from copulavar.book.reading.labels import IDENTIFIERS
from copulavar.reader.settings import ListSettings
from copulavar.reader.vocabulary import word
from copulavar.wording import name_key

# Stands for a term that the file lacks, so that the rest of it can be read.
_UNKNOWN = "unknown"


@dataclass
class Reading:
    """A file's positions, and the keys under `portfolio` that read them."""

    positions: list[Position] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    identifiers: dict[str, str] = field(default_factory=dict)
    curve: str | None = None
    lacks_volatility: bool = False


def guess_reading(path: Path, series: Iterable[str]) -> Reading:
    """Read a file of positions, matching its names to the data's `series`."""
    series, found = list(series), Reading()
    defaults = {"curve": _UNKNOWN, "volatility": _UNKNOWN}

    def read() -> None:
        holdings = read_positions(
            path, ListSettings(defaults=defaults), identifiers=found.identifiers
        )
        found.positions = [
            replace(each, curve=None) if each.curve == _UNKNOWN and each.type != "bond" else each
            for snapshot in holdings.snapshots
            for each in snapshot
        ]
        found.columns = holdings.columns

    read()
    keys = set(map(name_key, series))
    # An option with a price, or prices of its own, needs no volatility.
    options = [each for each in found.positions if each.volatility == _UNKNOWN and not each.price]
    found.lacks_volatility = any(name_key(each.id) not in keys for each in options)
    bonds = [each for each in found.positions if each.type == "bond" and each.curve == _UNKNOWN]
    if bonds and all(each.currency in (None, "USD") for each in bonds):
        found.curve = defaults["curve"] = "UST"
    found.identifiers = _identifiers(found.positions, series)
    if found.curve or found.identifiers:
        read()
    return found


def _identifiers(positions: list[Position], series: list[str]) -> dict[str, str]:
    """Map each name that is no series to the only one that differs in punctuation or an ending.

    A series may also be called by the row's ISIN or CUSIP.
    """
    keys, similar = set(map(name_key, series)), defaultdict(set)
    for name in series:
        similar[word(name)].add(name)
        # One letter is as likely a class of shares as an exchange.
        similar[word(re.sub(r"\.([A-Z]{2}|[LT])$", "", name))].add(name)
    found = {}
    for each in positions:
        if each.type in ("cash", "bond") or not each.asset or name_key(each.asset) in keys:
            continue
        codes = [text for label, text in each.tags if word(label) in IDENTIFIERS and word(text)]
        for code in *codes, each.asset:
            if len(matches := similar.get(word(code), set())) == 1:
                found[each.asset] = next(iter(matches))
                break
    return found
