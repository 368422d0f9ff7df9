"""The ways in which a book's positions fall into groups."""

from collections.abc import Iterator

import pandas as pd

from copulavar.book.table import tag_columns
from copulavar.notices import Notice
from copulavar.wording import listed, name_key

SHARES = ["var", "es", "standalone_var", "standalone_es"]
# The names that are not the user's.
BY_KIND, REMAINDER, NO_GROUP = "factor", "remainder", "(none)"
KINDS = {
    "price": "prices",
    "rate": "rates",
    "spread": "spreads",
    "fx": "exchange rates",
    "volatility": "volatility",
}


def memberships(positions: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each position's group, for each tag, for currency and for type."""
    found: dict[str, pd.Series] = {}
    for name in (*tag_columns(positions), "currency", "type"):
        label = name
        while label.casefold() == BY_KIND or label in found:
            label = f"tag_{label}"
        found[label] = positions[name].replace("", NO_GROUP)
    return found


def spelling_warnings(positions: pd.DataFrame) -> Iterator[Notice]:
    """Yield a warning for each grouping whose values differ only in letter case or spaces."""
    for by, groups in memberships(positions).items():
        names = pd.Series(groups.unique(), dtype=object)
        if len(twins := names[names.map(name_key).duplicated(keep=False)]):
            yield Notice(
                "tag_spelling",
                f"{by}: {', '.join(twins)}",
                f"The tag {by!r} has values that differ only in letter case or spaces, and each "
                f"is a group of its own: {listed(twins)}.",
            )


def informative_groupings(groups: pd.DataFrame, positions: int) -> list[str]:
    """Return the groupings that say more than the total and the single positions do.

    `groups` holds one forecast's rows (by, group), and `positions` is the number of positions. The
    first tag comes first, and then the kinds of factor.
    """
    counts = groups[groups["group"] != REMAINDER].groupby("by", sort=False).size()
    groupings = [by for by, n in counts.items() if n > 1 and (n < positions or by == BY_KIND)]
    return sorted(groupings, key=lambda by: (by != groupings[0], by != BY_KIND))
