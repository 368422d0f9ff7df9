"""CoVaR: a book's one-day VaR given that a factor is in distress (Girardi and Ergün 2013).

Distress is a move at or below the factor's forecast quantile. ΔCoVaR is CoVaR less the VaR given a
move within one standard deviation of the mean. The marginal expected shortfall, MES, is the book's
mean loss in distress (Acharya, Pedersen, Philippon and Richardson 2017).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from copulavar.book.protocol import Book
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Outcomes
from copulavar.scenarios.sampling import Importance, Sampling

FIGURES = ("covar", "delta_covar", "mes", "threshold")
# No horizon is this long, so these draws are never those of the VaR itself.
_STREAM = 1000
# 99% CoVaR at 5% is an event of 1 in 2,000, so it takes more scenarios than VaR does.
_BATCHES, _FEWEST_SCENARIOS = 2, 8192


@dataclass(frozen=True)
class Distress:
    """The factors that are `given`, as columns of the data, and the quantile that is distress."""

    given: tuple[int, ...]
    quantile: float


def covar(fit: CopulaFit, book: Book, distress: Distress) -> Floats:
    """Return the FIGURES, of shape (given, figures, levels). `threshold` is the factor's quantile.

    They are NaN for a factor that is not modelled, or whose market is shut on the day.
    """
    levels = np.array(fit.day.request.levels)
    found = np.full((len(distress.given), len(FIGURES), len(levels)), np.nan)
    for figures, column in zip(found, distress.given, strict=True):
        place = fit.day.window.place_of.get(column)
        if place is None or not fit.margins.sessions[0][place]:
            continue
        size = max(fit.day.request.scenarios, _FEWEST_SCENARIOS)
        sampling = Sampling(size, fit.day.seed(_STREAM), _BATCHES, Importance.LOSSES, book)
        direction = _away_from_distress(fit, book, place, distress.quantile, levels[-1])
        scenarios = fit.scenarios(1, sampling, direction)
        outcomes = scenarios.revalue(book).outcomes
        factor = Outcomes(scenarios.moves()[:, place], outcomes.probabilities)
        threshold = float(factor.quantile(np.array(distress.quantile)))
        # A factor that has stood still has no lower tail to be in.
        if threshold < factor.quantile(np.array(0.75)) - 1e-9:
            figures[:-1] = _given_distress(outcomes, factor, distress.quantile, levels)
            figures[-1] = threshold
    return found


def _given_distress(book: Outcomes, factor: Outcomes, quantile: float, levels: Floats) -> Floats:
    """Return CoVaR, ΔCoVaR and MES, of shape (3, levels)."""
    weights = factor.tail_weights(1 - quantile)
    distressed = Outcomes(book.returns[factor.order[: len(weights)]], weights)
    gaps = factor.returns - factor.mean
    is_usual = gaps**2 <= gaps**2 @ factor.probabilities
    mass = factor.probabilities[is_usual]
    usual = Outcomes(book.returns[is_usual], mass / mass.sum())
    in_distress, as_usual = (0.0 - each.quantile(1 - levels) for each in (distressed, usual))
    return np.array([in_distress, in_distress - as_usual, np.full(len(levels), -distressed.mean)])


def _away_from_distress(
    fit: CopulaFit, book: Book, place: int, quantile: float, level: float
) -> tuple[Floats, Floats]:
    """Return the direction for importance sampling, as a book's gains and losses either way.

    It points away from where the factor is in its tail, and so is the rest of the book's return.
    """
    covariance = fit.factor_covariance
    delta, gamma = fit.direction(1, book)
    factor = np.eye(1, len(delta), place)[0] / max(np.sqrt(covariance[place, place]), 1e-12)
    rest = delta - (delta @ covariance @ factor) * factor
    variance = rest @ covariance @ rest
    has_rest = variance > 1e-8 * (delta @ covariance @ delta)
    rest = rest / np.sqrt(variance) if has_rest else 0 * rest
    return -ndtri(quantile) * factor + ndtri(level) * rest, 0 * gamma
