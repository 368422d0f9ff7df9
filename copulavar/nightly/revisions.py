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
from copulavar.nightly.prices import is_inverted
from copulavar.numerics.arrays import Bools, Dates, Floats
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

    `before` has the last night's levels under tonight's names, or is None if they have been lost.
    """

    before: pd.DataFrame | None = None
    dates: dict[str, Dates] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)

    @cached_property
    def every_date(self) -> Dates:
        """Return the dates on which any series was revised, ascending."""
        return np.unique(np.concatenate([as_days([]), *self.dates.values()]))

    def touch(self, names: list[str], cutoff: np.datetime64, end: np.datetime64) -> bool:
        """Return whether any of these series was revised between two closes."""
        revised = (self.dates[name] for name in names if name in self.dates)
        return any(((days > cutoff) & (days <= end)).any() for days in revised)


def own_levels(market: Market) -> pd.DataFrame:
    """Return the levels that are each series' own, and not a proxy's."""
    proxied = {
        name: market.levels[name].loc[listing.date :]
        for name, listing in market.listings.items()
        if market.factors[name].proxy
    }
    return market.levels.assign(**proxied) if proxied else market.levels


def levels_to_keep(market: Market, revisions: Revisions) -> pd.DataFrame:
    """Return tonight's levels, with the last that were seen of any series that has gone."""
    levels, before = own_levels(market), revisions.before
    if before is None or not len(gone := before.columns.difference(levels.columns)):
        return levels
    return levels.join(before[gone])


def revisions_since(last: LastNight, market: Market) -> Revisions:
    """Compare tonight's levels with the last night's."""
    now, factors = own_levels(market), market.factors
    before = _levels_before(last, now, factors)
    if before is None:
        return Revisions()
    end = min(before.index[-1], now.index[-1])
    # An earlier release kept the grid's dates only, so the other days are not new.
    days = before.index if last.levels is None else before.index.union(now.index)
    days = days[(days >= max(before.index[0], now.index[0])) & (days <= end)]
    names = [name for name in now if name in before]
    old, new = (each.reindex(days, method="ffill")[names].to_numpy() for each in (before, now))
    found, sentences, used = {}, [], set(market.universe.used)
    for place in np.flatnonzero((np.abs(new - old) > 0).any(axis=0)):
        factor, then, levels = factors[names[place]], old[:, place], new[:, place]
        # A feed that has lost its latest prices has not revised them.
        levels = np.where(days <= market.last_price_dates.get(factor.name, end), levels, np.nan)
        if factor.pair and is_inverted(then, levels):
            then = 1 / then
        if (revised := _revised_moves(then, levels)).any():
            found[factor.name] = as_days(days[_with_wrong_levels(revised, then, levels)])
            if factor.name in used:
                sentences.append(_sentence(factor, days, revised, then, levels))
    return Revisions(before, found, sentences)


def _levels_before(last: LastNight, now: pd.DataFrame, factors: Factors) -> pd.DataFrame | None:
    """Return the last night's levels. An earlier release's moves are added up to give them."""
    kept = last.returns if last.levels is None else last.levels
    if kept is None or kept.empty:
        return None
    for old in kept.columns.difference(factors.names):
        if new := factors.now_called(old):
            # What was held under the former name was judged on that column.
            joined = kept[old].fillna(kept[new]) if new in kept else kept[old]
            kept = kept.drop(columns=old).assign(**{new: joined})
    if last.levels is not None:
        return kept
    levels = now.reindex(kept.index, method="ffill").filter(items=kept.columns)
    for name, own in levels.items():
        if (first := own.first_valid_index()) is not None:
            total = (kept[name].cumsum() - kept[name].cumsum()[first]).loc[first:]
            levels[name] = (
                own[first] + total if factors[name].absolute else own[first] * np.exp(total)
            )
    return levels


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
            return move_name(float(factor.plain_moves(move, level=0.0)), factor.move_unit)
        return move_name(move, "return")

    return (
        f"{factor.name} was revised on {counted(int(revised.sum()), 'day')}; the "
        f"{'change' if factor.absolute else 'return'} of {days[largest + 1]:%Y-%m-%d} went from "
        f"{shown(old[largest])} to {shown(new[largest])}."
    )
