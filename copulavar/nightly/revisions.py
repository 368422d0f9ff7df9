"""Which prices have been revised since the last night.

A history that is only rescaled or shifted, as at a split, a dividend or a futures roll, has not.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from copulavar.factors import Factor, Factors
from copulavar.market.market import Market
from copulavar.market.timeline import as_days
from copulavar.nightly.restatement import is_inverted
from copulavar.numerics.arrays import Bools, Dates, Floats, Json
from copulavar.store.last_night import LastNight
from copulavar.wording import counted, move_name

SMALLEST_REVISION = 1e-5
# Adjusting a history rounds every price anew. Changes within this many times that of most
# days are that rounding, up to this share of the price.
_ROUNDINGS, _MOST_DAYS, _MOST_ROUNDING = 4.0, 0.8, 2e-3
# A level that was wrong for up to this many days is wrong on each, though its moves were right.
_LONGEST_ERROR = 60


@dataclass(frozen=True)
class Revisions:
    """The `dates` of each series' revised moves or levels, and a sentence for each that is in use.

    `quotes` are tonight's, with those last seen wherever the files have lost a series or its end.
    `corrections` are the drops, splits and rolls that are in them.
    `before` has the last night's under tonight's names, or is None if they have been lost.
    Unless `is_complete`, outcomes may stand on other prices than those, so `dates` may miss some.
    """

    quotes: pd.DataFrame
    corrections: Json
    before: pd.DataFrame | None = None
    dates: dict[str, Dates] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    is_complete: bool = False

    @cached_property
    def every_date(self) -> Dates:
        """Return the dates on which any series was revised, ascending."""
        return np.unique(np.concatenate([as_days([]), *self.dates.values()]))

    def touch(self, names: list[str], cutoff: np.datetime64, end: np.datetime64) -> bool:
        """Return whether any of these series was revised between two closes."""
        revised = (self.dates[name] for name in names if name in self.dates)
        return any(((days > cutoff) & (days <= end)).any() for days in revised)


def revisions_since(
    last: LastNight, market: Market, are_levels: bool, is_replay: bool
) -> Revisions:
    """Compare tonight's quotes with the last night's. If not `are_levels`, they are compounded."""
    corrections = market.quotes.corrections(last.corrections, market.universe.used)
    now, factors = market.quotes.corrected(corrections), market.factors
    if (before := _quotes_before(last, now, factors)) is None:
        return Revisions(now, corrections)
    before = before.loc[: now.index[-1]] if is_replay else before
    # A feed that has lost a series, or its latest prices, has not revised them.
    has_ended = now.reindex(now.index.union(before.index)).bfill().isna()
    now = now.combine_first(
        before.where(has_ended.reindex(columns=before.columns, fill_value=True))
    )
    end = min(before.index[-1], now.index[-1])
    # An earlier release kept the grid's dates only, so the other days are not new.
    days = before.index if last.quotes is None else before.index.union(now.index)
    days = days[(days >= max(before.index[0], now.index[0])) & (days <= end)]
    names = [name for name in factors.names if name in before]
    old, new = (q[names].ffill().reindex(days, method="ffill").to_numpy() for q in (before, now))
    found, sentences, used = {}, [], set(market.universe.used)
    for place in np.flatnonzero((np.abs(new - old) > 0).any(axis=0)):
        factor, then, levels = factors[names[place]], old[:, place], new[:, place]
        if factor.pair and is_inverted(then, levels):
            then = 1 / then
        if (revised := _revised_moves(then, levels)).any():
            changed = _with_wrong_levels(revised, then, levels) if are_levels else revised
            found[factor.name] = as_days(days[changed])
            if factor.name in used:
                sentences.append(_sentence(factor, days, revised, then, levels))
    return Revisions(now, corrections, before, found, sentences, not last.is_outdated)


def _quotes_before(last: LastNight, now: pd.DataFrame, factors: Factors) -> pd.DataFrame | None:
    """Return the last night's quotes. An earlier release's moves are added up to give them."""
    kept = last.returns if last.quotes is None else last.quotes
    if kept is None or kept.empty:
        return None
    for old in kept.columns.difference(factors.names):
        if new := factors.now_called(old):
            # What was held under the former name was judged on that column.
            joined = kept[old].ffill(limit=_LONGEST_ERROR)
            kept = kept.drop(columns=old).assign(**{new: joined.fillna(kept.get(new, joined))})
    if last.quotes is not None:
        return kept
    quotes = now.reindex(kept.index).filter(items=kept.columns)
    for name, own in quotes.items():
        if (first := own.first_valid_index()) is not None:
            total, factor = kept[name].cumsum() - kept[name].cumsum()[first], factors[name]
            found = (
                own[first] + total / factor.scale if factor.absolute else own[first] * np.exp(total)
            )
            quotes[name] = found.where(own.notna())
    return quotes


def _revised_moves(then: Floats, now: Floats) -> Bools:
    """Mark the days whose move has changed both as a return and as a difference."""
    with np.errstate(all="ignore"):
        unit = pd.Series(now / then).replace([np.inf, -np.inf], np.nan).median()
        errors = [
            now[1:] - now[:-1] * then[1:] / then[:-1],
            np.diff(now) - np.diff(then),
            np.diff(now) - unit * np.diff(then),
        ]
    error = np.fmin.reduce(np.abs(errors))
    size = np.maximum(np.abs(now[1:]), np.abs(now[:-1]))
    usual = pd.DataFrame(np.transpose(errors)).abs().quantile(_MOST_DAYS).fillna(np.inf).min()
    rounding = np.minimum(_ROUNDINGS * usual, _MOST_ROUNDING * size)
    return np.append(False, error > np.maximum(SMALLEST_REVISION * size, rounding) + 1e-12)


def _with_wrong_levels(revised: Bools, then: Floats, now: Floats) -> Bools:
    """Add the days soon after a revised move, if their levels have changed too."""
    rows = np.arange(len(revised))
    since = rows - np.maximum.accumulate(np.where(revised, rows, -_LONGEST_ERROR - 1))
    return revised | ((since <= _LONGEST_ERROR) & (np.abs(now - then) > 1e-9 * np.abs(now)))


def _sentence(factor: Factor, days: pd.Index, revised: Bools, then: Floats, now: Floats) -> str:
    with np.errstate(all="ignore"):
        old, new = (np.diff(x) / (1.0 if factor.absolute else x[:-1]) for x in (then, now))
    largest = int(np.argmax(np.where(revised[1:], np.nan_to_num(np.abs(new - old)), -1.0)))

    def shown(move: float) -> str:
        if factor.absolute:
            return move_name(
                float(factor.plain_moves(move * factor.scale, level=0.0)), factor.move_unit
            )
        return move_name(move, "return")

    return (
        f"{factor.name} was revised on {counted(int(revised.sum()), 'day')}; the "
        f"{'change' if factor.absolute else 'return'} of {days[largest + 1]:%Y-%m-%d} went from "
        f"{shown(old[largest])} to {shown(new[largest])}."
    )
