"""One factor on all of a model's shocks, from how it has been doing on today's book.

Margins and a copula learn slowly that a book's assets have begun to move together, or a hedge to
slip. The book's own series shows it at once. As every shock is scaled alike, the scenarios stay
joint moves of the factors, and contributions still add up.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from copulavar.forecasters.missing import pairwise_correlation
from copulavar.forecasters.specs import BookScaling
from copulavar.margins.recursions import moving_average
from copulavar.margins.variance.multiscale import PRIOR, features_of
from copulavar.margins.variance_mix import mixing_weights
from copulavar.numerics.arrays import Bools, Floats

if TYPE_CHECKING:
    from copulavar.forecasters.margin_set import MarginSet

# Half-lives of the recent errors' averages, and the share of each that is passed on.
_FEEDBACK = ((4.0, 0.1), (60.0, 0.3))
_LARGEST_ERROR, _MOST_CHANGE = 5.0, 2.0
# A row with less of an ordinary day's risk than this was mostly a holiday.
_MOSTLY_SHUT = 0.3
# Of the legs' own risk: a hedge that leaves less is perfect.
_PERFECT = 1e-3
_FEWEST_ERRORS = 30


@dataclass(frozen=True)
class Record:
    """The margins' forecasts over their window, as (rows, series) on the grid.

    `shocks` are the moves less their means, and `spreads` their standard deviations. `ordinary`
    is what the filter alone gives for one plain session, and has a row for the next day too.
    `broken` marks the series whose regime has just broken. `basis` turns their moves into the
    factors', whose next standard deviations are `factor_sigmas`.
    """

    shocks: Floats
    spreads: Floats
    ordinary: Floats
    covariance: Floats
    broken: Bools
    basis: Floats
    factor_sigmas: Floats

    def sigmas(self, spreads: Floats, exposures: Floats) -> Floats:
        legs = spreads * exposures
        return np.sqrt(np.maximum(np.einsum("ij,ij->i", legs @ self.covariance, legs), 0.0))


def record_of(margins: MarginSet, basis: Floats | None, factor_sigmas: Floats) -> Record:
    rows, count = len(margins.day.window), len(margins.margins)
    shocks, spreads, ordinary = (np.zeros((count, size)) for size in (rows, rows, rows + 1))
    for i, (margin, series) in enumerate(zip(margins.margins, margins.series, strict=True)):
        if "constant" in margin.flags:
            continue
        sigmas, by = margin.sigmas, margin.adjustment
        sizes = sigmas[:-1] * series.scales
        shocks[i] = np.bincount(series.rows, sizes * margin.standardised, rows)
        spreads[i] = np.sqrt(np.bincount(series.rows, sizes**2, rows))
        plain = sigmas / by.scales if by else sigmas
        ordinary[i] = plain[series.rows.searchsorted(np.arange(rows + 1))]
    seen = spreads > 0
    z = np.clip(shocks / np.where(seen, spreads, 1.0), -_LARGEST_ERROR, _LARGEST_ERROR)
    levels = np.sqrt(np.einsum("ij,ij->i", z, z) / np.maximum(seen.sum(axis=1), 1))
    covariance = pairwise_correlation(z.T, seen.T, floor=1e-9) * np.outer(levels, levels)
    broken = np.array(["regime_break" in margin.flags for margin in margins.ahead])
    basis = np.eye(count) if basis is None else basis
    return Record(shocks.T, spreads.T, ordinary.T, covariance, broken, basis, factor_sigmas)


def book_scale(record: Record, slopes: Floats, bends: Floats, scaling: BookScaling) -> float:
    """Given a book's sensitivities. Its series is linear, so has less say where options bend."""
    scale = _linear_scale(record, slopes @ record.basis, scaling)
    linear, bent = (np.linalg.norm(each * record.factor_sigmas) for each in (slopes, bends))
    return scale ** float(linear**2 / (linear**2 + bent**2)) if bent else scale


def _linear_scale(record: Record, exposures: Floats, scaling: BookScaling) -> float:
    if exposures[record.broken].any():
        return 1.0
    actual, usual = (record.sigmas(each, exposures) for each in (record.spreads, record.ordinary))
    has_risk = usual > _PERFECT * (record.ordinary @ np.abs(exposures))
    counted = has_risk[:-1] & (actual > _MOSTLY_SHUT * usual[:-1])
    errors = (record.shocks @ exposures)[counted] / actual[counted]
    if not has_risk[-1] or np.count_nonzero(errors) < _FEWEST_ERRORS:
        return 1.0
    usual = usual[np.append(counted, True)]
    scales = np.ones(len(usual))
    if scaling.pooling:
        scales = (_own_sigmas(errors * usual[:-1]) / usual) ** scaling.pooling
    scale = float(scales[-1])
    if scaling.feedback:
        sizes = np.minimum(np.abs(errors / scales[:-1]), _LARGEST_ERROR)
        excess = sizes / sizes.mean() - 1
        scale *= 1 + sum(share * moving_average(excess, days)[-1] for days, share in _FEEDBACK)
    return min(max(scale, 1 / _MOST_CHANGE), _MOST_CHANGE)


def _own_sigmas(shocks: Floats) -> Floats:
    """By a multiscale filter of the book's own, at the level that `covariance` is on."""
    unit = np.sqrt(np.mean(shocks**2))
    e = shocks / unit
    features = features_of(e)
    sigmas = np.sqrt(features @ mixing_weights(features[:-1], e, PRIOR))
    return unit * sigmas * np.sqrt(np.mean(np.minimum((e / sigmas[:-1]) ** 2, _LARGEST_ERROR**2)))
