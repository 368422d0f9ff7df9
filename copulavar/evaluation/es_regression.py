"""Bayer and Dimitriadis's (2022) tests: regress the outcomes' tail mean on the ES forecast.

The statistics and large-sample p-values are those of R's esback. They reject a true model too
often, so the deciding p-value asks how far the coefficients stray in simulated histories.
"""

import numpy as np
from numpy.linalg import LinAlgError
from scipy.special import chdtrc, ndtr

from copulavar.evaluation.null_losses import draw_losses, loss_source
from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.shortfall import unusable_es
from copulavar.evaluation.simulation import (
    Histories,
    Simulation,
    null_statistics,
    simulated_p_value,
)
from copulavar.evaluation.tail_regression import TailFit, fit_tail
from copulavar.evaluation.verdict import FEWEST_EXPECTED
from copulavar.numerics.arrays import Floats

_STRICT, _AUXILIARY = "es_regression_strict", "es_regression_auxiliary"
_INTERCEPT = ("es_regression_intercept", "es_regression_intercept_one_sided")
_NAMES = (_STRICT, _AUXILIARY, *_INTERCEPT)
_NO_FIT = not_computed("the tail's outcomes do not determine the regression or its errors")


def es_regression_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run the strict, auxiliary and intercept ES regression tests, with simulated p-values."""
    if reason := unusable_es(track) or _obstacle(track):
        return dict.fromkeys(_NAMES, not_computed(reason))
    assert track.es is not None
    unit = track.realized.std()
    y, var, es = track.realized / unit, track.var / unit, track.es / unit
    design = np.column_stack([np.ones(track.n), -es])
    null = _null_errors(track, track.es, design, simulation) / unit
    source = loss_source(track)
    outcomes = dict.fromkeys(_NAMES, _NO_FIT)
    for name, regressor in ((_STRICT, es), (_AUXILIARY, var)):
        if not _varies(regressor):
            outcomes[name] = not_computed("needs a VaR that varies")
        elif fit := _fit(y, regressor, design, track.rate):
            error = fit.coefficients - [0, 1]
            wald = float(error @ np.linalg.solve(fit.covariance, error))
            note = f"intercept {error[0] * unit:.3g}, slope {error[1] + 1:.2f}; {source}"
            outcomes[name] = Outcome(wald, _distance_p(error, null[:2]), chdtrc(2, wald), note)
    if fit := _fit(y + es, es, design[:, :1], track.rate):
        (error,) = fit.coefficients
        z = error / np.sqrt(fit.covariance[0, 0])
        low = simulated_p_value(-error, -null[2])
        note = f"intercept {error * unit:.3g}; {source}"
        both = simulated_p_value(abs(error), np.abs(null[2]))
        outcomes[_INTERCEPT[0]] = Outcome(z, both, 2 * ndtr(-abs(z)), note)
        outcomes[_INTERCEPT[1]] = Outcome(z, low, ndtr(z), note)
    return outcomes


def _obstacle(track: Track) -> str:
    if track.n * min(track.rate, track.level) < FEWEST_EXPECTED:
        return f"needs at least {FEWEST_EXPECTED} expected breaches"
    if not (_varies(track.realized) and _varies(track.es)):
        return "needs an ES and outcomes that vary"
    return ""


def _varies(values: Floats | None) -> bool:
    return values is not None and bool(values.std() > 1e-6 * np.abs(values).max())


def _fit(y: Floats, regressor: Floats, design: Floats, rate: float) -> TailFit | None:
    try:
        return fit_tail(y, regressor, design, rate)
    except LinAlgError:
        return None


def _null_errors(track: Track, es: Floats, design: Floats, simulation: Simulation) -> Floats:
    """Simulate the errors (3, history) of the intercept and slope, and of an intercept alone.

    They are first-order: an error in the quantile line has no effect on them to that order, so VaR
    stands in for it, and what remains is weighted least squares on the breaches.
    """
    weighted = design.T / (es + max(track.realized.max(), 0)) ** 2
    influence = np.vstack(
        [np.linalg.solve(weighted @ design, weighted), np.full(track.n, 1 / track.n)]
    )
    without_breaches = influence @ (es - track.var)

    def errors(histories: Histories) -> Floats:
        depth = (draw_losses(track, es, histories) - track.var[histories.day]) / track.rate
        totals = [histories.total(row[histories.day] * depth) for row in influence]
        return without_breaches[:, None] - np.array(totals)

    return null_statistics(errors, track.n, track.rate, simulation)


def _distance_p(error: Floats, null: Floats) -> float:
    """Return a p-value by Mahalanobis distance from zero.

    The covariance is that of the observed and simulated errors together.
    """
    errors = np.column_stack([error, null])
    distances = (errors * (np.linalg.pinv(errors @ errors.T) @ errors)).sum(axis=0)
    return simulated_p_value(distances[0], distances[1:])
