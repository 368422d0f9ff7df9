"""Engle and Manganelli's (2004) dynamic quantile test: can breaches be predicted?"""

import numpy as np
from scipy.special import chdtrc

from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.simulation import (
    Histories,
    Simulation,
    null_statistics,
    simulated_p_value,
)
from copulavar.numerics.arrays import Floats

LAGS = 4
_FEWEST_DAYS = 20


def dynamic_quantile(track: Track, simulation: Simulation, extra: Floats | None = None) -> Outcome:
    """Regress breaches on a constant, the day's VaR, four lagged breaches and `extra` (days,).

    The null redraws the breaches and keeps the other regressors as they are.
    """
    if track.n < _FEWEST_DAYS or not track.breaches:
        return not_computed(f"needs a breach and at least {_FEWEST_DAYS} days")
    basis = _orthonormal_basis([track.var] if extra is None else [track.var, extra])

    def statistic(histories: Histories) -> Floats:
        explained = _explained_squares(histories, basis, track.rate)
        return explained / (track.rate * (1 - track.rate))

    observed = statistic(Histories.observed(track.hits))[0]
    p_value = simulated_p_value(
        observed, null_statistics(statistic, track.n, track.rate, simulation)
    )
    return Outcome(observed, p_value, chdtrc(len(basis) + LAGS, observed), "simulated p-value")


def _orthonormal_basis(regressors: list[Floats]) -> Floats:
    """Return a basis (rank, days - LAGS) of a constant and the regressors.

    A constant VaR adds nothing to it.
    """
    columns = np.column_stack([np.ones_like(regressors[0]), *regressors])[LAGS:]
    lengths = np.linalg.norm(columns, axis=0)
    vectors, sizes, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1), False)
    return vectors[:, sizes > 1e-8].T


def _explained_squares(histories: Histories, basis: Floats, rate: float) -> Floats:
    """Return the squared length of (breach - rate) projected on the regressors.

    It is computed from the breaches alone, not from every day.
    """
    # Zeros stand for the days outside the regression, before its start and past its end.
    padded = np.pad(basis, ((0, 0), (LAGS, LAGS)))
    shifted = [row[lag:] for lag in range(LAGS + 1) for row in padded]
    on_basis = np.column_stack([histories.total(row.take(histories.day)) for row in shifted])
    on_basis = on_basis.reshape(histories.size, LAGS + 1, len(basis))
    products = histories.remembered(_lag_products)
    # From here on lag 0 is the regressand, breach - rate.
    counts = np.diagonal(products, axis1=1, axis2=2)
    with_lags = products[:, 0, 1:] - rate * counts[:, 1:]
    target, lags = on_basis[:, 0] - rate * basis.sum(axis=1), on_basis[:, 1:]
    # Frisch-Waugh: what the lags add once the basis is taken out. The ridge is for empty lags.
    gram = products[:, 1:, 1:] - lags @ lags.transpose(0, 2, 1) + 1e-10 * np.eye(LAGS)
    rest = with_lags[..., None] - lags @ target[..., None]
    return (target**2).sum(axis=1) + (rest * np.linalg.solve(gram, rest)).sum(axis=(1, 2))


def _lag_products(histories: Histories) -> Floats:
    """Count the regression days with a breach both i and j days before: (history, i, j)."""
    earlier, later = histories.pairs(LAGS)
    gaps = histories.day[later] - histories.day[earlier]
    products = np.empty((histories.size, LAGS + 1, LAGS + 1))
    for gap in range(LAGS + 1):
        chosen = later[gaps == gap] if gap else slice(None)
        history, day = histories.history[chosen], histories.day[chosen]
        for i in range(LAGS + 1 - gap):
            inside = (day >= LAGS - i) & (day < histories.n - i)
            count = np.bincount(history, inside, histories.size)
            products[:, i, i + gap] = products[:, i + gap, i] = count
    return products
