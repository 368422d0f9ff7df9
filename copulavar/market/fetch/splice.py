"""Keeping the earlier rows of a series whose source has only a rolling window."""

import numpy as np
import pandas as pd

from copulavar.market.fetch.settings import FetchSettings
from copulavar.wording import name_key

# The first dates that the two histories share, which decide whether they join.
_JOINT, _FEWEST_TO_RESCALE = 5, 3


def differs(new: pd.Series, old: pd.Series, fetch: FetchSettings) -> pd.Series:
    """Return whether each new figure differs from the old by more than rounding."""
    rounding = 0.0 if fetch.decimals is None else 10.0**-fetch.decimals
    return (new - old).abs() > 1e-5 * old.abs() + rounding


def with_earlier_rows(
    table: pd.DataFrame, old: pd.DataFrame, fetch: FetchSettings
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Extend each series back with the old file's earlier rows, where the two histories join.

    Returns the table, and the factor that rescaled each series whose earlier rows were kept.
    """
    if fetch.dates != "days" or old.empty:
        return table, {}
    old = old.rename(columns=name_key).loc[fetch.start and pd.Timestamp(fetch.start) :]
    columns, factors = dict(table.items()), {}
    for name in (name for name in table if name_key(name) in old):
        # Each piece has its own source, and a derived series may depend on any.
        pieces = fetch.series.get(name) or [p for each in fetch.series.values() for p in each]
        joints = sorted(pd.Timestamp(piece.until) for piece in pieces if piece.until)
        new, was = table[name].dropna(), old[name_key(name)].dropna()
        parts: list[pd.Series] = []
        for _, part in new.groupby(pd.DatetimeIndex(joints).searchsorted(new.index)):
            was = was[was.index > parts[-1].index[-1]] if parts else was
            earlier = was[was.index < part.index[0]]
            if len(earlier) and (factor := _factor(part, was, fetch)):
                # A padded holiday cannot be told as the window's first row.
                is_padding = part.index[0] not in was and part.iloc[0] == earlier.iloc[-1]
                part, factors[name] = pd.concat([earlier * factor, part[int(is_padding) :]]), factor
            parts.append(part)
        columns[name] = pd.concat(parts)
    return pd.concat(columns, axis=1, sort=True).dropna(how="all").rename_axis("date"), factors


def _factor(new: pd.Series, old: pd.Series, fetch: FetchSettings) -> float | None:
    """Return the factor that joins the old history to the new, or None if none does.

    It is one where they agree, and their ratio where a split or a dividend has rescaled the
    history. One revised figure among them is allowed for.
    """
    new, old = (each[:_JOINT] for each in new.align(old, join="inner"))
    spare = int(len(new) >= _FEWEST_TO_RESCALE)
    if len(new) and differs(new, old, fetch).sum() <= spare:
        return 1.0
    # A rate that stood still and was revised has one ratio too.
    if old.nunique() < _FEWEST_TO_RESCALE or min(new.min(), old.min()) <= 0:
        return None
    ratio = float(np.median(new / old))
    # Some sources round to cents after rescaling.
    slack = max(1e-4 * ratio * old.min(), 0.005 * (1 + ratio) * new.round(2).equals(new))
    moves = (ratio * old - new).abs() > slack + (10.0**-fetch.decimals if fetch.decimals else 0)
    return ratio if moves.sum() <= int(len(new) == _JOINT) else None
