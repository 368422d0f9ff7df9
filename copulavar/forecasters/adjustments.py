"""Margins that use more than their own closes: ranges, implied volatility and other markets."""

from collections.abc import Sequence

import numpy as np

from copulavar.forecasters.leads import LARGEST_NEWS, Leads, fit_leads
from copulavar.forecasters.missing import pairwise_correlation
from copulavar.forecasters.sessions import Series
from copulavar.margins.exogenous import exogenous_scales, is_enough
from copulavar.margins.margin import Adjustment, Margin
from copulavar.numerics.arrays import Floats

_NOTHING = np.empty(0)
# The power of a correlation that weighs another series' scale, and the least total that is used.
_LIKENESS_POWER, _UNLIKE = 4, 0.01


def adjusted_margins(
    margins: Sequence[Margin], series: Sequence[Series], rows: int, leads: bool, estimate: bool
) -> tuple[tuple[Margin, ...], Leads | None]:
    """Return the margins with exogenous variables and any `leads` applied, and those leads.

    `rows` is the length of the grid. The adjustments are found every day, but the distributions are
    fitted again only with `estimate`.
    """
    live = [i for i, margin in enumerate(margins) if "constant" not in margin.flags]
    exogenous = {i: _exogenous(margins[i], series[i]) for i in live}
    adjustments = {i: found for i, found in exogenous.items() if found}
    if adjustments and len(live) > 1:
        adjustments = _shared(adjustments, margins, series, live, rows)
    found = None
    if leads and live:
        news, traded = np.zeros((rows, len(margins))), np.zeros((rows, len(margins)), bool)
        residuals = {}
        for i in live:
            z, ones = margins[i].garch.filtered.standardised, np.ones(len(series[i].dates) + 1)
            residuals[i] = z / adjustments.setdefault(i, Adjustment(ones, 0 * ones)).scales[:-1]
            capped = series[i].scales * np.clip(residuals[i], -LARGEST_NEWS, LARGEST_NEWS)
            news[:, i], traded[series[i].rows, i] = np.bincount(series[i].rows, capped, rows), True
        found = fit_leads(news, traded)
        for i in live:
            adjustments[i] = _shifted(adjustments[i], residuals[i], series[i], found.shifts[:, i])
    each = (
        m.adjusted(adjustments[i], estimate) if i in adjustments else m
        for i, m in enumerate(margins)
    )
    return tuple(each), found


def _exogenous(margin: Margin, series: Series) -> Adjustment | None:
    if not len(series.exogenous):
        return None
    ranges = series.exogenous[:, 0] / series.scales if margin.spec.ranges else _NOTHING
    implied = series.exogenous[:, 1] if margin.spec.implied else _NOTHING
    found = exogenous_scales(margin.garch, ranges, implied)
    return found and Adjustment(found[0], 0 * found[0], fade=found[1])


def _shared(
    own: dict[int, Adjustment],
    margins: Sequence[Margin],
    series: Sequence[Series],
    live: list[int],
    rows: int,
) -> dict[int, Adjustment]:
    """Average the exogenous scales over correlated series.

    Otherwise information on one leg alone would undo a hedge.
    """
    z, logs = np.zeros((rows, len(margins))), np.zeros((rows + 1, len(margins)))
    for i in live:
        capped = np.clip(margins[i].standardised, -LARGEST_NEWS, LARGEST_NEWS)
        z[:, i] = np.bincount(series[i].rows, capped, rows)
    informed, fades = np.zeros((2, len(margins)))
    for i, each in own.items():
        logs[:, i] = np.log(each.scales)[series[i].rows.searchsorted(np.arange(rows + 1))]
        informed[i], fades[i] = 1.0, each.fade
    likeness = pairwise_correlation(z, z != 0, floor=1e-12) ** _LIKENESS_POWER * informed
    totals, shared = likeness.sum(axis=1), {}
    for i in live:
        if totals[i] > _UNLIKE:
            places, weights = np.append(series[i].rows, rows), likeness[i] / max(totals[i], 1.0)
            mixed = logs[places] @ weights
            if i in own:
                # A row may hold several of its sessions.
                mixed += weights[i] * (np.log(own[i].scales) - logs[places, i])
            shared[i] = Adjustment(
                np.exp(mixed), 0 * mixed, fade=float(likeness[i] @ fades / totals[i])
            )
    return shared


def lacks_implied(margin: Margin, series: Series) -> bool:
    """Return whether an implied volatility is wanted, but the latest or most of it is missing."""
    if not (margin.spec.implied and len(series.exogenous)) or series.exogenous[-1, 1] == 0:
        return False
    return not (is_enough(series.exogenous[:, 1]) and series.exogenous[-1, 1] > 0)


def _shifted(base: Adjustment, z: Floats, series: Series, by_row: Floats) -> Adjustment:
    """Add the leads' shifts to an adjustment. A row's shift falls on its first session."""
    is_first = np.diff(series.rows, prepend=-1) > 0
    shifts = np.append(by_row[series.rows] * is_first / series.scales, by_row[-1])
    before, after = (np.minimum(np.abs(x), LARGEST_NEWS).sum() for x in (z, z - shifts[:-1]))
    return Adjustment(base.scales, shifts, float(after / before), base.fade)
