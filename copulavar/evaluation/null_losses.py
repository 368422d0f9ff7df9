"""How large a breach is if the model is right. Every day's draws have that day's VaR and ES."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, stdtrit

from copulavar.evaluation.outcome import Track
from copulavar.evaluation.simulation import Histories, grid_position
from copulavar.numerics.arrays import Floats
from copulavar.risk.quantile_grid import SCORES, extended

# From nearly normal to nearly without a variance.
_DEGREES = 1 / np.linspace(1 / 200, 1 / 2.1, 60)
# Depths into the tail, as the log of its probability over that of a still worse loss.
_DEPTHS = np.linspace(0, 25, 501)


def loss_source(track: Track) -> str:
    """Return a note that says what the null's losses are drawn from."""
    source = "a t tail with each day's VaR and ES" if track.grid is None else "each forecast"
    return f"p-value simulated from {source}"


def draw_losses(track: Track, es: Floats, histories: Histories) -> Floats:
    """Return the loss of each simulated breach, given its transform.

    It follows the day's stored quantiles, or without them a Student t tail.
    """
    if track.grid is None:
        # Measured from the median outcome, so that a drift does not pass for a heavy tail.
        var, mean = np.array([track.var.mean(), es.mean()]) + np.median(track.realized)
        excess = _student_excess(var / mean if mean > 0 else 0.0, track.rate, histories.pit)
    else:
        excess = _stored_excess(track.grid, track.rate, histories)
    return track.var[histories.day] + (es - track.var)[histories.day] * excess


def _student_excess(var_over_es: float, rate: float, pit: Floats) -> Floats:
    """Return losses beyond VaR, over their mean, for the t whose VaR is this share of its ES.

    That share is all that VaR and ES say about the tail's weight. Any one shape for all models
    rejects those with a heavier tail too often.
    """
    var, es = _student_risk(_DEGREES, rate)
    df = 1 / np.interp(-var_over_es, -var / es, 1 / _DEGREES)
    var, es = _student_risk(np.array([df]), rate)
    excess = (-stdtrit(df, rate * np.exp(-_DEPTHS)) - var) / (es - var)
    return np.interp(np.log(rate / pit), _DEPTHS, excess)


def _student_risk(df: Floats, rate: float) -> tuple[Floats, Floats]:
    var = -stdtrit(df, rate)
    log_density = gammaln((df + 1) / 2) - gammaln(df / 2) - (df + 1) / 2 * np.log1p(var**2 / df)
    return var, np.exp(log_density) / np.sqrt(np.pi * df) * (df + var**2) / ((df - 1) * rate)


def _stored_excess(grid: Floats, rate: float, histories: Histories) -> Floats:
    """Return losses beyond VaR, over their mean, from each day's stored quantiles.

    The grid ends at one in 10,000, so its own mean falls short of a heavy tail's ES.
    """
    points, day = extended(grid), histories.day
    edge, mean = (points @ weights for weights in _tail_weights(rate))
    left, share = histories.grid_position
    cell = day * points.shape[1] + left
    low = points.take(cell)
    beyond, usual = edge[day] - low + share * (low - points.take(cell + 1)), (edge - mean)[day]
    return np.divide(beyond, usual, out=np.ones(len(day)), where=usual > 1e-9 * np.abs(edge[day]))


@lru_cache
def _tail_weights(rate: float) -> tuple[Floats, Floats]:
    """Return weights on the extended grid for the quantile at `rate`, and the mean below it."""

    def weights(pit: Floats, mass: Floats) -> Floats:
        left, share = grid_position(pit)
        both = np.concatenate([mass * (1 - share), mass * share])
        return np.bincount(np.concatenate([left, left + 1]), both, len(SCORES)) / mass.sum()

    edges = np.linspace(-8, ndtri(rate), 4001)
    inside = weights(ndtr((edges[1:] + edges[:-1]) / 2), np.diff(ndtr(edges)))
    return weights(np.array([rate]), np.ones(1)), inside
