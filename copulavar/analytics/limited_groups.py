"""The groups that limits name."""

from collections.abc import Iterator

import pandas as pd

from copulavar.config.nightly import GroupLimits
from copulavar.config.schema import Config
from copulavar.wording import choices, name_key


def group_limits(config: Config) -> Iterator[tuple[str, str, GroupLimits]]:
    """Yield each group's limits, with the tag and the value that name the group."""
    for by, named in config.nightly.limits.groups.items():
        yield from ((by, name, limits) for name, limits in named.items())


def members(groups: pd.DataFrame, by: str, name: str) -> tuple[pd.DataFrame | None, str]:
    """Return a group's rows, in any letter case, and a sentence of advice if there are none.

    The rows are None if the book has no such tag.
    """
    way = groups[groups["by"].map(name_key) == name_key(by)]
    if way.empty:
        return None, f"The book has no tag {by!r}. {choices(by, groups['by'].unique())}"
    rows = way[way["group"].map(name_key) == name_key(name)]
    advice = f"Nothing is held in {by} {name}, so its limit cannot trip. "
    return rows, "" if len(rows) else advice + choices(name, way["group"])
