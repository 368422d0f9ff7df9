"""Descriptive statistics of returns, and checks that a filter leaves independent residuals.

A test `name` gives two values, `name` and `name_p`. Both are NaN where the series is too short or
does not vary.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from copulavar.evaluation.series_tests import (
    Result,
    arch_lm,
    dickey_fuller,
    jarque_bera,
    ljung_box,
    shape,
)
from copulavar.numerics.arrays import Floats

LAGS = 10
_TRIMMED_SHARE = 0.05

_UNKNOWN: Result = (np.nan, np.nan)


def describe_returns(returns: pd.DataFrame, lags: int = LAGS) -> pd.DataFrame:
    """Return the moments, extremes and series tests of each numeric column of `returns`.

    There is a row for each, named in `asset`. Missing values are left out.
    """
    rows = []
    for asset, column in returns.select_dtypes("number").items():
        x = _finite(column.to_numpy(dtype=float))
        extremes = {"min": x.min(), "max": x.max()} if len(x) else {"min": np.nan, "max": np.nan}
        rows.append(
            {"asset": asset, "n": len(x)}
            | _moments(x)
            | extremes
            | _series_tests(x, lags)
            | _named(adf=_guarded(_dickey_fuller, x, lags))
        )
    return pd.DataFrame(rows)


def residual_diagnostics(z: Floats, u: Floats, lags: int = LAGS) -> dict[str, float]:
    """Test standardised residuals `z` (days,), and the uniformity of their transforms `u`.

    Degrees of freedom ignore that the filter was estimated, so the tests reject too rarely.
    """
    from scipy.stats import kstest  # Slow to import, and only `margins` comes here.

    z, u = _finite(z), _finite(u)
    moments = _moments(z)
    form = {name: moments[name] for name in ("skewness", "excess_kurtosis")}
    uniformity = kstest(u, "uniform")[:2] if len(u) else _UNKNOWN
    return form | _series_tests(z, lags) | _named(ks=uniformity)


def multivariate_arch(z: Floats, lags: int = LAGS) -> dict[str, float]:
    """Run Tsay's (2014, section 7.1) four tests for changing covariance in `z` (days, assets).

    `q_k` is the multivariate Ljung-Box test of the squares, and `q_k_robust` the same without the
    5% most distant days. `q_lm` and `rank` test the days' Mahalanobis distances and their ranks.
    """
    z = np.asarray(z, dtype=float)
    z = z[np.isfinite(z).all(axis=1)]
    if len(z) < _fewest_days(lags) + z.shape[1] or not np.ptp(z, axis=0).any():
        return _named(q_lm=_UNKNOWN, rank=_UNKNOWN, q_k=_UNKNOWN, q_k_robust=_UNKNOWN)
    distance = (_whitened(z) ** 2).sum(axis=1)
    usual = distance <= np.quantile(distance, 1 - _TRIMMED_SHARE)
    return _named(
        q_lm=_guarded(ljung_box, distance, lags),
        rank=_guarded(_rank_portmanteau, distance, lags),
        q_k=_portmanteau(z**2, lags),
        q_k_robust=_portmanteau(z[usual] ** 2, lags),
    )


def _finite(x: Floats) -> Floats:
    x = np.asarray(x, dtype=float)
    return x[np.isfinite(x)]


def _varies(x: Floats) -> bool:
    return len(x) > 1 and bool(np.ptp(x) > 1e-10 * np.abs(x).max())


def _fewest_days(lags: int) -> int:
    """Return the days at which a regression on `lags` lags has twice as many rows as terms."""
    return 3 * lags + 4


def _named(**results: Result) -> dict[str, float]:
    return {
        name + suffix: float(value)
        for name, result in results.items()
        for suffix, value in zip(("", "_p"), result, strict=True)
    }


def _moments(x: Floats) -> dict[str, float]:
    skewness, kurtosis = shape(x) if _varies(x) else _UNKNOWN
    return {
        "mean": float(x.mean()) if len(x) else np.nan,
        "std": float(x.std(ddof=1)) if len(x) > 1 else np.nan,
        "skewness": skewness,
        "excess_kurtosis": kurtosis,
    }


def _series_tests(x: Floats, lags: int) -> dict[str, float]:
    return _named(
        jarque_bera=_guarded(lambda values, _: jarque_bera(values), x, lags),
        ljung_box=_guarded(ljung_box, x, lags),
        ljung_box_squares=_guarded(ljung_box, x**2, lags),
        arch_lm=_guarded(_arch_lm, x, lags),
    )


def _guarded(test: Callable[[Floats, int], Result], x: Floats, lags: int) -> Result:
    """Run a test on the standardised series, so that its unit cannot matter."""
    if len(x) < _fewest_days(lags) or not _varies(x):
        return _UNKNOWN
    # A series that is constant but for a day or two makes the regressions singular.
    with np.errstate(all="ignore"):
        result = test((x - x.mean()) / x.std(), lags)
    return result if np.isfinite(result).all() else _UNKNOWN


def _arch_lm(x: Floats, lags: int) -> Result:
    return arch_lm(x, lags) if _varies(x[lags:] ** 2) else _UNKNOWN


def _dickey_fuller(x: Floats, lags: int) -> Result:
    return dickey_fuller(x, lags) if _varies(x[lags:-1]) else _UNKNOWN


def _whitened(x: Floats) -> Floats:
    """Whiten `x` to (days, rank), with zero mean and unit covariance.

    Constant and repeated columns drop out.
    """
    x = x[:, [_varies(column) for column in x.T]]
    vectors, sizes, _ = np.linalg.svd((x - x.mean(axis=0)) / x.std(axis=0), full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes.max(initial=0)] * np.sqrt(len(x) - 1)


def _portmanteau(x: Floats, lags: int) -> Result:
    white = _whitened(x)
    n, k = white.shape
    if not k:
        return _UNKNOWN
    statistic = 0.0
    for lag in range(1, lags + 1):
        cross = (white[lag:] - white[lag:].mean(axis=0)).T @ white[:-lag] / (n - 1)
        statistic += n**2 * (cross**2).sum() / (n - lag)
    return statistic, chdtrc(lags * k**2, statistic)


def _rank_portmanteau(x: Floats, lags: int) -> Result:
    """Test rank autocorrelations, standardised by Dufour and Roy's (1986) exact moments."""
    n, lag = float(len(x)), np.arange(1, lags + 1)
    ranks = pd.Series(x).rank().to_numpy() - (n + 1) / 2
    correlation = np.array([ranks[i:] @ ranks[:-i] for i in lag]) / (ranks @ ranks)
    mean = -(n - lag) / (n * (n - 1))
    variance = (
        5 * n**4
        - (5 * lag + 9) * n**3
        + 9 * (lag - 2) * n**2
        + 2 * lag * (5 * lag + 8) * n
        + 16 * lag**2
    ) / (5 * (n - 1) ** 2 * n**2 * (n + 1))
    statistic = float(((correlation - mean) ** 2 / variance).sum())
    return statistic, chdtrc(lags, statistic)
