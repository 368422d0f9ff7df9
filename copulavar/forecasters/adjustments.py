"""Margins that hear more than their own closes: outside information, and the other markets."""

from collections.abc import Sequence

import numpy as np

from copulavar.forecasters.leads import LARGEST_NEWS, Leads, fit_leads
from copulavar.forecasters.sessions import Series
from copulavar.margins.margin import Adjustment, Margin
from copulavar.margins.outside import is_enough, outside_scales
from copulavar.numerics.arrays import Floats

_NOTHING = np.empty(0)


def adjusted_margins(
    margins: Sequence[Margin], series: Sequence[Series], rows: int, leads: bool, estimate: bool
) -> tuple[tuple[Margin, ...], Leads | None]:
    """The adjustments are found every day; the distributions only with `estimate`."""
    live = [i for i, margin in enumerate(margins) if "constant" not in margin.flags]
    outside = {i: _outside(margins[i], series[i]) for i in live}
    adjustments = {i: found for i, found in outside.items() if found}
    found = None
    if leads and live:
        news, traded = np.zeros((rows, len(margins))), np.zeros((rows, len(margins)), bool)
        residuals = {}
        for i in live:
            z, ones = margins[i].garch.filtered.standardised, np.ones(len(series[i].dates) + 1)
            residuals[i] = z / adjustments.setdefault(i, Adjustment(ones, 0 * ones)).scales[:-1]
            heard = series[i].scales * np.clip(residuals[i], -LARGEST_NEWS, LARGEST_NEWS)
            news[:, i], traded[series[i].rows, i] = np.bincount(series[i].rows, heard, rows), True
        found = fit_leads(news, traded)
        for i in live:
            adjustments[i] = _shifted(adjustments[i], residuals[i], series[i], found.shifts[:, i])
    each = (
        m.adjusted(adjustments[i], estimate) if i in adjustments else m
        for i, m in enumerate(margins)
    )
    return tuple(each), found


def _outside(margin: Margin, series: Series) -> Adjustment | None:
    if not len(series.outside):
        return None
    ranges = series.outside[:, 0] / series.scales if margin.spec.ranges else _NOTHING
    implied = series.outside[:, 1] if margin.spec.implied else _NOTHING
    found = outside_scales(margin.garch, ranges, implied)
    return found and Adjustment(found[0], 0 * found[0], fade=found[1])


def lacks_implied(margin: Margin, series: Series) -> bool:
    """Whether an implied volatility that it uses is missing for its last session."""
    if not (margin.spec.implied and len(series.outside)):
        return False
    return is_enough(series.outside[:, 1]) and not series.outside[-1, 1] > 0


def _shifted(base: Adjustment, z: Floats, series: Series, by_row: Floats) -> Adjustment:
    """A row's shift falls on its first session."""
    is_first = np.diff(series.rows, prepend=-1) > 0
    shifts = np.append(by_row[series.rows] * is_first / series.scales, by_row[-1])
    before, after = (np.minimum(np.abs(x), LARGEST_NEWS).sum() for x in (z, z - shifts[:-1]))
    return Adjustment(base.scales, shifts, float(after / before), base.fade)
