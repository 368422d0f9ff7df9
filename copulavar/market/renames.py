"""`data.renames`: series that have changed their names."""

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.market.quotes import Quotes
from copulavar.market.settings import DataSettings
from copulavar.wording import name_key, quoted, spelling


def latest_names(renames: dict[str, str]) -> dict[str, str]:
    """Return each old name's latest, through any chain of renames."""
    by_key, found = {name_key(old): new for old, new in renames.items()}, {}
    for old, new in renames.items():
        for _ in renames:
            new = by_key.get(name_key(new), new)
        if name_key(new) in by_key:
            raise InputError(f"data.renames: {quoted(old)} leads round in a circle. Remove one.")
        found[old] = new
    return found


def with_latest_names(settings: DataSettings) -> DataSettings:
    """Return the settings with splits, drops, rolls and holidays under the latest names."""
    latest = {name_key(old): new for old, new in latest_names(settings.renames).items()}
    if not latest:
        return settings
    splits: dict[str, dict] = {}
    dated: dict[str, dict[str, tuple]] = {"drop": {}, "rolls": {}}
    for name, ratios in settings.splits.items():
        splits.setdefault(latest.get(name_key(name), name), {}).update(ratios)
    for key, found in dated.items():
        for name, days in getattr(settings, key).items():
            name = latest.get(name_key(name), name)
            found[name] = (*found.get(name, ()), *days)
    holidays = {latest.get(name_key(name), name): x for name, x in settings.holidays.items()}
    return settings.model_copy(update={"splits": splits, "holidays": holidays, **dated})


def renamed(quotes: Quotes, renames: dict[str, str]) -> Quotes:
    """Return the quotes under their latest names.

    Where the data has both names, the two columns are joined into one history.
    """
    figures, ranges, found = quotes.figures, dict(quotes.ranges), {}
    signed, series = set(quotes.with_percent_signs), dict(quotes.series)
    for old, latest in latest_names(renames).items():
        earlier, new = spelling(old, figures), spelling(latest, figures)
        found[old] = new or latest
        if earlier is None:
            continue
        if new is None:
            figures = figures.rename(columns={earlier: latest})
        else:
            joined = _joined(figures[earlier], figures[new], quotes.source)
            figures = figures.drop(columns=earlier).assign(**{new: joined})
        if earlier in ranges:
            ranges.setdefault(found[old], ranges.pop(earlier))
        if earlier in series:
            series.setdefault(found[old], series.pop(earlier))
        signed = {found[old] if name == earlier else name for name in signed}
    found = {old: name for old, new in found.items() if (name := spelling(new, figures))}
    return quotes._replace(
        figures=figures,
        with_percent_signs=frozenset(signed),
        series=series,
        ranges=ranges,
        renames=found,
    )


def _joined(old: pd.Series, new: pd.Series, source: str) -> pd.Series:
    both = old.notna() & new.notna()
    # A feed may go on repeating the old name's last price.
    differs = both & ~np.isclose(old, new, rtol=0.01) & (old != old.ffill().shift())
    if differs.any():
        raise InputError(
            f"data.renames: {source} has different prices for {quoted(old.name)} and "
            f"{quoted(new.name)} on {old.index[differs][0]:%Y-%m-%d}, so they are not one series. "
            "Remove the rename, or one of the columns."
        )
    return new.fillna(old)
