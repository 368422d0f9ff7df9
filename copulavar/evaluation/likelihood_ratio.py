"""Which of two non-nested models fits better? Sources: Vuong (1989), Clarke (2007).

Both tests take each model's log density on the same rows, (rows,), and its parameter count.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtr, ndtr

from copulavar.numerics.arrays import Floats

Correction = Literal["none", "akaike", "schwarz"]
CORRECTIONS: tuple[Correction, ...] = ("none", "akaike", "schwarz")

# Two routes to the same density differ by rounding, which must not count as evidence.
_SAME_DENSITY = 1e-10


@dataclass(frozen=True)
class Comparison:
    """The result of a test between two models.

    `p_value` is two-sided. `favours` is the model ahead, significantly or not.
    """

    statistic: float
    p_value: float
    favours: Literal["first", "second", "neither"]


_UNDECIDED = Comparison(np.nan, np.nan, "neither")


def vuong(
    first: Floats,
    second: Floats,
    first_parameters: float = 0,
    second_parameters: float = 0,
    correction: Correction = "none",
) -> Comparison:
    """Run Vuong's test: the t ratio of the mean difference in log density.

    The result is NaN if the densities are equal or not finite.
    """
    gaps = _gaps(first, second, first_parameters - second_parameters, correction)
    if gaps is None or np.ptp(gaps) <= _SAME_DENSITY:
        return _UNDECIDED
    statistic = float(np.sqrt(len(gaps)) * gaps.mean() / gaps.std(ddof=1))
    return _comparison(statistic, 2 * ndtr(-abs(statistic)), statistic)


def clarke(
    first: Floats,
    second: Floats,
    first_parameters: float = 0,
    second_parameters: float = 0,
    correction: Correction = "none",
) -> Comparison:
    """Run Clarke's test: an exact sign test of the log densities, which drops ties.

    The statistic is the number of rows that favour the first model.
    """
    gaps = _gaps(first, second, first_parameters - second_parameters, correction)
    if gaps is None:
        return _UNDECIDED
    wins, losses = int(np.sum(gaps > _SAME_DENSITY)), int(np.sum(gaps < -_SAME_DENSITY))
    if not wins + losses:
        return _UNDECIDED
    return _comparison(wins, min(1, 2 * bdtr(min(wins, losses), wins + losses, 0.5)), wins - losses)


def _gaps(first: Floats, second: Floats, extra: float, correction: Correction) -> Floats | None:
    """Return each row's log-likelihood ratio, less its share of the penalty for `extra`.

    That is the number of parameters that the first model has beyond the second's.
    """
    if np.shape(first) != np.shape(second):
        raise ValueError(f"log densities of shapes {np.shape(first)} and {np.shape(second)}")
    n = len(first)
    if n < 2 or not (np.isfinite(first).all() and np.isfinite(second).all()):
        return None
    price = {"none": 0.0, "akaike": 1.0, "schwarz": np.log(n) / 2}[correction]
    return np.subtract(first, second) - price * extra / n


def _comparison(statistic: float, p_value: float, lead: float) -> Comparison:
    return Comparison(
        float(statistic), float(p_value), "first" if lead > 0 else "second" if lead else "neither"
    )
