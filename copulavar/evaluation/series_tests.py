"""Tests of one series, each giving a statistic and its p-value.

They equal those of statsmodels and scipy.stats, which take longer to import than a night to run.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc, ndtr

from copulavar.numerics.arrays import Floats

Result = tuple[float, float]

# MacKinnon (1994), for a regression with a constant: polynomials in the statistic that give the
# p-value's normal score on either side of the join, and the range in which they hold.
_LEFT, _RIGHT = (0.038269, 1.4412, 2.1659), (-0.010368, -0.12745, 0.93202, 1.7339)
_LEAST, _JOIN, _MOST = -18.83, -1.61, 2.74
_WELL_CONDITIONED = 1e4


def shape(x: Floats) -> tuple[float, float]:
    """Return the skewness and the excess kurtosis."""
    z = (x - x.mean()) / x.std()
    squares = z * z
    return float(squares @ z / len(x)), float(squares @ squares / len(x) - 3)


def jarque_bera(x: Floats) -> Result:
    """Run the Jarque-Bera test of normality."""
    skewness, kurtosis = shape(x)
    statistic = len(x) / 6 * (skewness**2 + kurtosis**2 / 4)
    return statistic, chdtrc(2, statistic)


def ljung_box(x: Floats, lags: int) -> Result:
    """Run the Ljung-Box test for autocorrelation up to `lags`."""
    n, x = len(x), x - x.mean()
    total = sum((x[lag:] @ x[:-lag]) ** 2 / (n - lag) for lag in range(1, lags + 1))
    statistic = n * (n + 2) * total / (x @ x) ** 2
    return statistic, chdtrc(lags, statistic)


def arch_lm(x: Floats, lags: int) -> Result:
    """Run Engle's ARCH-LM test: rows times R-squared, with the squares regressed on their lags."""
    rows = sliding_window_view(x**2, lags + 1)
    reduced = _reduced(rows)
    residual, _ = _least_squares(reduced, lags)
    statistic = len(rows) * (1 - residual / (reduced[:, -1] ** 2).sum())
    return statistic, chdtrc(lags, max(statistic, 0.0))


def dickey_fuller(x: Floats, lags: int) -> Result:
    """Run the augmented Dickey-Fuller test for a unit root.

    It has a constant, and up to `lags` lagged differences chosen by AIC.
    """

    def regression(count: int) -> tuple[Floats, int]:
        changes = sliding_window_view(np.diff(x), count + 1)
        columns = np.column_stack([x[count:-1], changes[:, -2::-1][:, :count], changes[:, -1]])
        return _reduced(columns), len(columns)

    reduced, rows = regression(lags)
    fits = (_least_squares(reduced, count + 1) for count in range(lags + 1))
    best = int(np.argmin([rows * np.log(residual) + 2 * rank for residual, rank in fits]))
    reduced, rows = regression(best)
    residual, rank = _least_squares(reduced, best + 1)
    level = np.linalg.pinv(reduced[:, :-1])[0]
    statistic = level @ reduced[:, -1] / np.sqrt(level @ level * residual / (rows - rank - 1))
    if not _LEAST <= statistic <= _MOST:
        return statistic, float(statistic > _MOST)
    return statistic, ndtr(np.polyval(_LEFT if statistic <= _JOIN else _RIGHT, statistic))


def _reduced(columns: Floats) -> Floats:
    """Return a square matrix on which regressions give what `columns` and a constant would."""
    columns = np.asfortranarray(columns)
    centred = columns - columns.mean(axis=0)
    products = centred.T @ centred
    # Quicker than QR, but it squares the condition number.
    if np.isfinite(products).all() and np.linalg.cond(products) < _WELL_CONDITIONED:
        return np.linalg.cholesky(products).T
    return np.asarray(np.linalg.qr(centred, mode="r"))


def _least_squares(reduced: Floats, count: int) -> tuple[float, int]:
    """Return the last column's residual sum of squares on the first `count`, and their rank."""
    terms, target = reduced[:, :count], reduced[:, -1]
    slopes, _, rank, _ = np.linalg.lstsq(terms, target, rcond=1e-12)
    residuals = target - terms @ slopes
    return np.sum(residuals**2), int(rank)
