"""What a test is given and what it returns."""

from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np

from copulavar.numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class Track:
    """One model's forecasts at one level, on non-overlapping periods, oldest first.

    Arrays are (days,) and complete; an input that some day lacks is None. `grid` is
    (days, points), the stored quantiles of each day's forecast distribution.
    """

    level: float
    realized: Floats
    var: Floats
    es: Floats | None = None
    pit: Floats | None = None
    sigma: Floats | None = None
    grid: Floats | None = None

    @property
    def n(self) -> int:
        """Return the number of periods."""
        return len(self.realized)

    @property
    def rate(self) -> float:
        """Return the probability of a breach under a correct model, 1 - level."""
        return breach_rate(self.level)

    @cached_property
    def hits(self) -> Bools:
        """Return whether each period is a breach: realized < -var."""
        return self.realized < -self.var

    @property
    def breaches(self) -> int:
        """Return the number of breaches."""
        return int(self.hits.sum())


@dataclass(frozen=True)
class Outcome:
    """The result of one test.

    `p_value` decides; `p_asymptotic` is the textbook large-sample one, which papers print.
    `verdict` is set only where it does not follow from the p-value.
    """

    statistic: float = nan
    p_value: float = nan
    p_asymptotic: float = nan
    note: str = ""
    verdict: str | None = None


def not_computed(reason: str) -> Outcome:
    """Return the outcome of a test that could not run, with the reason."""
    return Outcome(note=reason, verdict="not_computed")


def breach_rate(level: float) -> float:
    """Return 1 - level, without the rounding that makes 1 - 0.9 less than 0.1."""
    return float(np.round(1 - level, 12))
