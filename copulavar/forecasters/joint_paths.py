"""Every series' filter run forward together, so that one day's news reaches the others' next."""

from collections.abc import Mapping, Sequence

import numpy as np

from copulavar.forecasters.dependence import DAILY_PERSISTENCE
from copulavar.forecasters.leads import LARGEST_NEWS, LARGEST_SHIFT, Leads
from copulavar.forecasters.reversion import Reversion, RevertingPath
from copulavar.margins.margin import Margin
from copulavar.margins.paths import Paths
from copulavar.numerics.arrays import Floats
from copulavar.numerics.products import mixed


class JointPaths:
    """The state of `n` paths. `multipliers` scale each series' shocks, and fade day by day."""

    def __init__(
        self,
        margins: Sequence[Margin],
        leads: Leads | None,
        multipliers: Floats,
        reversions: Mapping[int, Reversion],
        n: int,
    ):
        self._day = 0
        self._reverting = {
            series: RevertingPath(reversion, float(np.std(margins[series].garch.returns)))
            for series, reversion in reversions.items()
            if "constant" not in margins[series].flags
        }
        self._paths = [Paths(margin.garch) for margin in margins]
        self._adjustments = [margin.adjustment for margin in margins]
        self._scales = [float(each.scales[-1]) if each else 1.0 for each in self._adjustments]
        self._leads, self._multipliers = leads, multipliers
        if leads:
            self._due, self._news = list(leads.shifts[-1]), np.zeros((len(margins), n))

    def session(self, series: int, z: Floats, size: float = 1.0) -> Floats:
        """Return a session's moves, from its standardised shocks and its reopening scale."""
        if self._multipliers[series] != 1:
            z = self._multipliers[series] * z
        if by := self._adjustments[series]:
            z = by.spread * z
            if self._leads:
                self._news[series] += size * np.clip(z, -LARGEST_NEWS, LARGEST_NEWS)
                z += np.clip(self._due[series], -LARGEST_SHIFT, LARGEST_SHIFT) / size
                self._due[series] = 0.0
            z *= self._scales[series]
            self._scales[series] **= by.fade
        paths = self._paths[series]
        move = size * paths.step(z)
        if reverting := self._reverting.get(series):
            return reverting.step(self._day, move, size * paths.sigma * z, paths.sigma)
        return move

    def next_day(self) -> None:
        """Pass the day's news on to the next day's means, and let the multipliers fade."""
        self._day += 1
        self._multipliers = self._multipliers**DAILY_PERSISTENCE
        if self._leads:
            shifts = mixed(self._leads.slopes, self._news)
            self._due = [due + more for due, more in zip(self._due, shifts, strict=True)]
            self._news[:] = 0.0
