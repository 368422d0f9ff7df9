"""About as many series as days, against the known matrix that they are drawn from."""

import numpy as np
import pytest
from scipy import stats

from copulavar import load_config, stages
from copulavar.copulas import registry
from copulavar.copulas.elliptical.shrinkage import shrunk_correlation
from copulavar.errors import InputError
from tests.prices import simulated_prices, write_config


def market_and_sectors(dim):
    sectors = np.arange(dim) % 8
    loadings = np.linspace(0.35, 0.75, dim)
    truth = np.outer(loadings, loadings) + 0.15 * (sectors[:, None] == sectors)
    np.fill_diagonal(truth, 1.0)
    return truth


def risk_ratios(estimate, truth, sample):
    """Stated over true volatility: of equal weights, and of the least variance on each matrix."""
    ones = np.ones(len(truth))
    books = ones, np.linalg.solve(estimate, ones), np.linalg.pinv(sample) @ ones
    return [np.sqrt((w @ estimate @ w) / (w @ truth @ w)) for w in books]


@pytest.mark.long
@pytest.mark.parametrize("rows", [100, 200, 400, 1000])
def test_books_built_on_the_sample_keep_their_risk(rows):
    truth, rng, shrunk, plain = market_and_sectors(200), np.random.default_rng(1), [], []
    for _ in range(10):
        x = rng.multivariate_normal(np.zeros(200), truth, rows)
        sample = np.corrcoef(x.T)
        shrunk.append(risk_ratios(shrunk_correlation(x), truth, sample))
        plain.append(risk_ratios(sample + 1e-9 * np.eye(200), truth, sample))
    np.testing.assert_allclose(np.mean(shrunk, axis=0), 1, atol=0.1)
    assert np.mean(plain, axis=0)[1] < 0.85


@pytest.mark.parametrize("df", [5, 20])
def test_the_degrees_of_freedom_are_recovered(df):
    x = stats.multivariate_t(shape=market_and_sectors(150), df=df, seed=1).rvs(500)
    copula = registry.build(registry.CopulaOptions("t")).select(stats.t.cdf(x, df))
    assert copula.inner.law.df == pytest.approx(df, rel=0.2)


@pytest.mark.long
@pytest.mark.few_scenarios
def test_more_assets_than_days_through_a_night(tmp_path):
    prices = simulated_prices(103, [f"S{i}" for i in range(260)])
    settings = {"backtest": {"window": 100, "scenarios": 256, "levels": [0.99]}}
    path = write_config(tmp_path, prices, models={"t": "t", "f": "filtered_historical"}, **settings)
    night = stages.nightly(load_config(path), prices.index[-1].date(), jobs=1)
    copula, plain = (row["var"] for row in night.summary["risk"] if row["horizon"] == 1)
    assert copula == pytest.approx(plain, rel=0.3) and night.report.stat().st_size < 3e6
    for model in "rvine", "auto":
        with pytest.raises(InputError, match=r"models.v: 260 assets.*limit of 250.*use adaptive"):
            stages.check(load_config(path, {"models.v": model}))
    stages.check(load_config(path, {"models.v": {"copula": "auto", "candidates": ["dcc", "t"]}}))


@pytest.mark.parametrize("rows", [30, 59, 66, 200])
def test_the_order_of_the_series_does_not_matter_even_with_few_days(rows):
    rng = np.random.default_rng(1)
    x = rng.multivariate_normal(np.zeros(60), market_and_sectors(60), rows)
    order = rng.permutation(60)
    x[:, 1], x[:3] = x[:, 0], 0.0  # A twin, and days on which nothing moved.
    expected = shrunk_correlation(x)[np.ix_(order, order)]
    np.testing.assert_allclose(shrunk_correlation(x[:, order]), expected, atol=1e-8)
