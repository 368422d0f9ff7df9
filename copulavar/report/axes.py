"""Ranges and tick labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from copulavar.numerics.arrays import Floats
from copulavar.report.formats import number

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)


@dataclass(frozen=True)
class Axis:
    """An axis's range, ticks and title. `start` is at the left or the bottom."""

    start: float
    end: float
    ticks: Sequence[tuple[float, str]] = ()
    title: str = ""

    def share(self, values: ArrayLike) -> Floats:
        """Return how far along the axis each value lies, from 0 at `start` to 1 at `end`."""
        return (np.asarray(values, float) - self.start) / (self.end - self.start)


def number_axis(values: ArrayLike, title: str = "", unit: str = "", most: int = 5) -> Axis:
    """Return an axis with round ticks that covers the finite `values`.

    `unit` is %, count or empty.
    """
    finite = np.asarray(values, float).ravel()
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if high - low < 1e-9:
        high = low + (0.01 if unit == "%" else 1)
    rough = max((high - low) / most, unit == "count")
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * m for m in (1, 2, 5, 10) if power * m >= rough * (1 - 1e-9))
    decimals = max(0, -math.floor(math.log10(step) + 1e-9) - 2 * (unit == "%"))
    style = f"z.{decimals}{'%' if unit == '%' else 'f'}"
    margin = 0.04 * (high - low)
    low, high = low - margin * (low != 0), high + margin
    places = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return Axis(low, high, [(place, number(place, style)) for place in places], title)


def chance_axis(smallest: float, largest: float) -> Axis:
    """Return an axis for the common logarithms of probabilities, labelled in percent."""
    low, high = math.log10(smallest) - 0.1, math.log10(largest) + 0.1
    powers = range(math.ceil(low), math.floor(high) + 1)
    return Axis(low, high, [(p, f"{10.0**p:.{max(0, -p - 2)}%}") for p in powers])


def day_numbers(dates: ArrayLike) -> Floats:
    """Convert dates to days since 1970-01-01."""
    return np.asarray(dates, "datetime64[D]").astype(float)


def date_axis(days: Floats, most: int = 5) -> Axis:
    """Return an axis for `day_numbers`, with at most `most` ticks on years, months or days."""
    first, last = int(days.min()), int(days.max())
    months = np.arange(np.datetime64(first - 1, "D"), np.datetime64(last + 1, "D"))
    months = np.unique(months.astype("datetime64[M]"))[1:]
    if len(months) < 3:
        places = np.arange(first, last + 1, (last - first) // most + 1).astype("datetime64[D]")
        labels = [f"{d.day} {d.month_name()[:3]}" for d in pd.DatetimeIndex(places)]
    else:
        counts = months.astype(int) + 12 * 1970
        step = next(step for step in _MONTH_STEPS if (counts % step == 0).sum() <= most)
        places = months[counts % step == 0].astype("datetime64[D]")
        labels = [
            f"{d.year}" if d.month == 1 else d.month_name()[:3] for d in pd.DatetimeIndex(places)
        ]
    margin = max(0.008 * (last - first), 0.5)
    return Axis(first - margin, last + margin, list(zip(day_numbers(places), labels, strict=True)))
