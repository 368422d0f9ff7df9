"""Every series' filter run forward together, so that one day's news reaches the others' next."""

from collections.abc import Sequence

import numpy as np

from copulavar.forecasters.leads import LARGEST_NEWS, LARGEST_SHIFT, Leads
from copulavar.margins.margin import Margin
from copulavar.margins.paths import Paths
from copulavar.numerics.arrays import Floats
from copulavar.numerics.products import mixed

# What each day keeps of the logarithm of the book's scale. The filters take up the rest.
_MULTIPLIER_KEPT = 0.5 ** (1 / 10)


class JointPaths:
    """`multiplier` multiplies the first day's shocks."""

    def __init__(self, margins: Sequence[Margin], leads: Leads | None, multiplier: float, n: int):
        self._paths = [Paths(margin.garch) for margin in margins]
        self._adjustments = [margin.adjustment for margin in margins]
        self._scales = [float(each.scales[-1]) if each else 1.0 for each in self._adjustments]
        self._leads, self._multiplier = leads, multiplier
        if leads:
            self._due, self._news = list(leads.shifts[-1]), np.zeros((len(margins), n))

    def session(self, series: int, z: Floats, size: float = 1.0) -> Floats:
        """A session's moves, from its shocks and its reopening scale."""
        z = z if self._multiplier == 1 else self._multiplier * z
        if by := self._adjustments[series]:
            z = by.spread * z
            if self._leads:
                self._news[series] += size * np.clip(z, -LARGEST_NEWS, LARGEST_NEWS)
                z += np.clip(self._due[series], -LARGEST_SHIFT, LARGEST_SHIFT) / size
                self._due[series] = 0.0
            z *= self._scales[series]
            self._scales[series] **= by.fade
        return size * self._paths[series].step(z)

    def next_day(self) -> None:
        self._multiplier **= _MULTIPLIER_KEPT
        if self._leads:
            heard = mixed(self._leads.slopes, self._news)
            self._due = [due + more for due, more in zip(self._due, heard, strict=True)]
            self._news[:] = 0.0
