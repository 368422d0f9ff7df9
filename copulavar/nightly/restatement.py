"""Tonight's prices in the units of an earlier night.

A vendor restates a whole history at a split, a dividend or a futures roll, and a new vendor may
quote pounds for pence. None of that changes what a past book earned.
"""

from dataclasses import dataclass

import numpy as np

from copulavar.numerics.arrays import Bools, Floats

# The way that a series was not declared to move must fit this many times better to be believed.
_CLEARLY_BETTER = 4.0
_ROUNDING = 1e-9
# In logarithms.
_LARGEST_DIVIDEND, _LEAST_SPLIT = 0.05, 0.2


@dataclass(frozen=True)
class Restatement:
    """How each series' history has been restated: it is now `ratios` times itself plus `shifts`."""

    ratios: Floats
    shifts: Floats

    @classmethod
    def between(cls, then: Floats, now: Floats, is_absolute: Bools) -> "Restatement":
        """Compare two versions of the levels (dates, series) on the same few dates.

        A restatement changes every date alike. If any is unchanged there was none: the others were
        bad prints, or came before a split that was adjusted for late.
        """
        with np.errstate(all="ignore"):
            logs = np.log(now / then)
        least, usual = _nearest_zero(logs), _median(logs)
        # A dividend since then leaves no date unchanged, but is far smaller than a split.
        is_dividend = (np.abs(least) < _LARGEST_DIVIDEND) & (np.abs(usual) > _LEAST_SPLIT)
        is_unchanged = (np.abs(now - then) <= _ROUNDING * np.abs(then)).any(axis=0)
        ratios = np.exp(np.where(is_unchanged, 0.0, np.where(is_dividend, least, usual)))
        shifts = np.where(is_unchanged, 0.0, _median(now - then))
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


def _median(values: Floats) -> Floats:
    """Return each column's median, or zero if it has no figure."""
    if not len(values):
        return np.zeros(values.shape[1])
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0.0)


def _misfit(errors: Floats) -> Floats:
    return _median(np.abs(errors))


def is_inverted(then: Floats, now: Floats) -> bool:
    """Return whether an exchange rate's history is now quoted the other way up."""
    with np.errstate(all="ignore"):
        errors = np.column_stack([np.log(now * then), np.log(now / then)])
    inverse, same = _misfit(errors)
    return bool(inverse < same / _CLEARLY_BETTER)
