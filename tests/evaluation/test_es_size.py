"""Z1's p-value against the true distribution of its statistic."""

import numpy as np
import pytest
from scipy import stats

from copulavar.evaluation.outcome import Track
from copulavar.evaluation.shortfall import simulated_shortfall_tests
from copulavar.evaluation.simulation import Simulation
from copulavar.risk.quantile_grid import PROBABILITIES

DAYS, LEVEL = 400, 0.95


def p_value(shock, mean_breach, es, grid):
    realized = np.where(np.arange(DAYS) < 20, -mean_breach, 0)
    grid = None if grid is None else np.tile(grid.ppf(PROBABILITIES), (DAYS, 1))
    track = Track(LEVEL, realized, np.full(DAYS, shock.ppf(LEVEL)), np.full(DAYS, es), grid=grid)
    return simulated_shortfall_tests(track, Simulation(10_000))["acerbi_szekely_z1"].p_value


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    "shock", [stats.t(3), stats.t(6), stats.norm()], ids=["t3", "t6", "normal"]
)
def test_the_true_five_percent_point_has_a_p_value_of_five_percent(shock, stored):
    rng = np.random.default_rng(0)
    counts = rng.binomial(DAYS, 1 - LEVEL, 20_000)
    depths = np.linspace(-20, np.log(1 - LEVEL), 2000)
    drawn = np.log((1 - LEVEL) * rng.random(counts.sum()))
    losses = np.interp(drawn, depths, shock.isf(np.exp(depths)))
    critical = np.quantile(np.add.reduceat(losses, counts.cumsum() - counts) / counts, 0.95)
    es = shock.expect(lb=shock.ppf(LEVEL), conditional=True)
    # Four standard errors of the two simulations.
    assert p_value(shock, critical, es, shock if stored else None) == pytest.approx(0.05, abs=0.011)


def test_the_es_that_was_issued_is_tested_and_not_that_of_the_stored_quantiles():
    shock = stats.t(4)
    true = shock.expect(lb=shock.ppf(LEVEL), conditional=True)
    assert p_value(shock, true, true, shock) > 0.3
    assert p_value(shock, true, 0.75 * true, shock) < 0.02
