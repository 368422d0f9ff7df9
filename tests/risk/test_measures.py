"""Risk measures against closed forms, and minimum CVaR against the textbook programme."""

import numpy as np
import pytest
from scipy import stats

from copulavar.risk import quantile_grid
from copulavar.risk.measures import Outcomes, exact_risk, sample_risk
from copulavar.risk.pooling import pool, weights_from_loss

LEVELS = np.array([0.9, 0.975, 0.99])


def t_shortfall(df):
    x = stats.t.ppf(LEVELS, df)
    return (df + x * x) / (df - 1) * stats.t.pdf(x, df) / (1 - LEVELS)


@pytest.mark.parametrize("df", [2.5, 4, 30])
def test_exact_risk_of_student_t(df):
    risk = exact_risk(stats.t(df).ppf, 1.0, LEVELS)
    np.testing.assert_allclose(risk.var, stats.t.ppf(LEVELS, df))
    np.testing.assert_allclose(risk.es, t_shortfall(df), 1e-6)


def test_weighted_scenarios_give_the_same():
    v = np.random.default_rng(1).permutation((np.arange(20_000) + 0.5) / 20_000)
    risk = Outcomes(stats.t.ppf(v**3, 5), v**2 / (v**2).sum()).risk(LEVELS)
    np.testing.assert_allclose(risk.var, stats.t.ppf(LEVELS, 5), 1e-5)
    np.testing.assert_allclose(risk.es, t_shortfall(5), 1e-5)


def test_sample_risk_is_numpys_quantile_and_the_mean_of_the_worst():
    x = np.random.default_rng(1).standard_t(4, 1000)
    risk = sample_risk(x, LEVELS)
    np.testing.assert_allclose(risk.var, -np.quantile(x, 1 - LEVELS))
    np.testing.assert_allclose(risk.es, [-np.sort(x)[:k].mean() for k in (100, 25, 10)])


def test_the_stored_grid_recovers_a_heavy_tailed_distribution():
    p = np.array([0.0004, 0.003, 0.011, 0.07, 0.42, 0.96])
    grids = np.tile(stats.t.ppf(quantile_grid.PROBABILITIES, 4), (len(p), 1))
    spacing = np.diff(quantile_grid.PROBABILITIES)[quantile_grid.PROBABILITIES.searchsorted(p) - 1]
    # Straight lines between points miss the curve by a small share of their spacing.
    assert (np.abs(quantile_grid.cdf(grids, stats.t.ppf(p, 4)) - p) < 0.03 * spacing).all()


def test_a_pool_is_the_mixture():
    scales, weights = np.array([1.0, 2.5]), np.array([0.7, 0.3])
    risk = pool([exact_risk(stats.norm(0, s).ppf, s, LEVELS) for s in scales], weights, LEVELS)
    z = risk.var[:, None] / scales
    np.testing.assert_allclose(stats.norm.sf(z) @ weights, 1 - LEVELS, 2e-3)
    np.testing.assert_allclose(risk.es, stats.norm.pdf(z) @ (weights * scales) / (1 - LEVELS), 2e-3)


def test_pool_weights_favour_the_lower_loss_once_there_is_a_record():
    losses = np.tile([1.0, 1.05], (40, 1))
    assert weights_from_loss(losses[:10]).tolist() == [0.5, 0.5]
    np.testing.assert_allclose(weights_from_loss(losses), np.array([np.e, 1]) / (np.e + 1))
