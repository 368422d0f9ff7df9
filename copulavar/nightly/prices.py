"""Tonight's prices in the units of an earlier night.

A vendor restates a whole history at a split, a dividend or a futures roll, and a new vendor may
quote pounds for pence. None of that changes what a past book earned.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import Bools, Dates, Floats

# The way that a series was not declared to move must fit this many times better to be believed.
_CLEARLY_BETTER = 4.0
_ROUNDING = 1e-9


class Prices:
    """Every series' level by date, carried over closed days."""

    def __init__(self, levels: pd.DataFrame) -> None:
        self._dates = as_days(levels.index)
        self._levels = levels.to_numpy(float)
        self._columns = {name: column for column, name in enumerate(levels.columns)}

    def on(self, days: Dates, names: Sequence[str | None]) -> Floats:
        """Return the levels (days, names); NaN for an unknown name, or before a first price."""
        rows = self._dates.searchsorted(days, "right") - 1
        columns = np.array([self._columns.get(name, -1) for name in names], int)
        return np.where(
            (rows >= 0)[:, None] & (columns >= 0), self._levels[rows][:, columns], np.nan
        )


@dataclass(frozen=True)
class Restatement:
    """How each series' history has been restated: it is now `ratios` times itself plus `shifts`."""

    ratios: Floats
    shifts: Floats

    @classmethod
    def between(cls, then: Floats, now: Floats, is_absolute: Bools) -> "Restatement":
        """Compare two versions of the levels (dates, series) on the same few dates.

        A restatement changes every date, so the least changed one measures it. A date that has
        changed by more was a bad print, or came before a split that was adjusted for late.
        """
        with np.errstate(all="ignore"):
            ratios = np.exp(_nearest_zero(np.log(now / then)))
        shifts = _nearest_zero(now - then)
        of_ratio, of_shift = _misfit(now - ratios * then), _misfit(now - then - shifts)
        noise = _ROUNDING * _misfit(now)
        is_new_unit = np.abs(np.log10(ratios) - np.log10(ratios).round()) < _ROUNDING
        is_new_unit &= np.abs(ratios - 1) > _ROUNDING
        is_shifted = ~is_new_unit & np.where(
            is_absolute,
            of_shift <= _CLEARLY_BETTER * of_ratio + noise,
            _CLEARLY_BETTER * of_shift + noise < of_ratio,
        )
        return cls(np.where(is_shifted, 1.0, ratios), np.where(is_shifted, shifts, 0.0))

    def undone(self, levels: Floats) -> Floats:
        """Return tonight's levels (dates, series) in the earlier units."""
        return (levels - self.shifts) / self.ratios


def _nearest_zero(changes: Floats) -> Floats:
    """Return each column's smallest change, or zero if it has none that is known."""
    sizes = np.where(np.isfinite(changes), np.abs(changes), np.inf)
    if not len(sizes):
        return np.zeros(changes.shape[1])
    nearest = np.take_along_axis(changes, sizes.argmin(axis=0)[None], axis=0)[0]
    return np.where(np.isfinite(nearest), nearest, 0.0)


def _misfit(errors: Floats) -> Floats:
    """Return each column's median size, or zero if it has no figure."""
    return np.ma.median(np.ma.masked_invalid(np.abs(errors)), axis=0).filled(0.0)


def is_inverted(then: Floats, now: Floats) -> bool:
    """Return whether an exchange rate's history is now quoted the other way up."""
    with np.errstate(all="ignore"):
        errors = np.column_stack([np.log(now * then), np.log(now / then)])
    inverse, same = _misfit(errors)
    return bool(inverse < same / _CLEARLY_BETTER)
