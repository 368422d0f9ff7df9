"""Change points, goodness of fit, and the ranking of log scores, on SIMULATED data."""

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats
from statsmodels.stats.diagnostic import breaks_cusumolsresid

from copulavar.copulas import registry
from copulavar.copulas.goodness_of_fit import cramer_von_mises, goodness_of_fit, pseudo_observations
from copulavar.copulas.registry import CopulaOptions
from copulavar.evaluation.change_point import change_point, change_points
from copulavar.evaluation.copula_ranking import rank_copulas
from copulavar.evaluation.covar_coverage import covar_tests


def gaussian(correlations, dim=2, seed=1):
    z = np.random.default_rng(seed).normal(size=(len(correlations), dim + 1))
    rho = np.asarray(correlations)[:, None]
    return stats.norm.cdf(np.sqrt(rho) * z[:, :1] + np.sqrt(1 - rho) * z[:, 1:])


def test_the_statistic_is_the_cusum_of_the_ranks_products():
    u = gaussian(np.repeat([0.3, 0.5], 300))
    products = stats.zscore(stats.rankdata(u, axis=0)).prod(axis=1)
    statistic, p_value, _ = breaks_cusumolsresid(products - products.mean())
    found = change_point(u)
    assert (found.statistic, found.p_value) == pytest.approx((statistic, p_value))
    assert found.rho_before == pytest.approx(stats.spearmanr(u[: found.row]).statistic)


def test_a_change_is_dated_even_where_the_pairs_have_both_signs():
    u = gaussian(np.repeat([0.2, 0.6], [600, 400]), dim=4)
    u[:, :2] = 1 - u[:, :2]
    found = dict(change_points(u, by_pair=True))
    assert len(found) == 7 and found[()].p_value < 0.001 and abs(found[()].row - 600) < 40
    assert found[0, 2].rho_after < found[0, 2].rho_before < 0


@pytest.mark.long
def test_the_change_point_test_holds_its_size():
    p_values = [change_point(gaussian([0.5] * 500, 3, seed)).p_value for seed in range(400)]
    assert stats.binomtest(sum(p < 0.05 for p in p_values), 400, 0.05).pvalue > 0.01


def test_the_distance_is_to_the_librarys_distribution_function():
    u = pseudo_observations(gaussian([0.6] * 300))
    copula = registry.build(CopulaOptions("clayton")).select(u)
    theta = copula.parameters(None)[0].estimate
    exact = pv.Bicop(pv.BicopFamily.clayton, 0, np.array([[theta]])).cdf(u)
    empirical = (u[None] <= u[:, None]).all(axis=2).mean(axis=1)
    assert cramer_von_mises(copula, u) == pytest.approx(((empirical - exact) ** 2).sum(), rel=0.05)


def test_the_bootstrap_rejects_a_wrong_family_and_keeps_the_right_one():
    u = gaussian([0.6] * 300)
    right, wrong = (
        goodness_of_fit(registry.build(CopulaOptions(name)).select(u), u, 39)
        for name in ("gaussian", "joe")
    )
    assert right[1] > 0.05 and wrong[1:] == (1 / 40, 39)


def test_a_mirrored_series_does_not_clear_a_wrong_family():
    u = gaussian([0.6] * 300)
    u, spec = np.column_stack([u, 1 - u[:, 0]]), registry.build(CopulaOptions("joe"))
    assert goodness_of_fit(spec.select(u), u, 9)[1] == 1 / 10
    assert np.isnan(goodness_of_fit(spec.select(u[:, ::2]), u[:, ::2], 9)[1])


def test_copulas_are_ranked_within_their_group_on_shared_days():
    random, dates = np.random.default_rng(1), pd.bdate_range("2020-01-01", periods=200)
    daily = pd.DataFrame(random.normal(size=(200, 3)) + [0, 1, 5], dates, ["a", "b", "c"])
    daily.iloc[:50, 0] = np.nan
    scores = daily.rename_axis("date").melt(
        ignore_index=False, var_name="model", value_name="log_score"
    )
    found = rank_copulas(scores.reset_index(), {"a": "a", "b": "a", "c": "c"}).set_index("model")
    assert list(found["n"]) == [150, 150, 200] and list(found["best"]) == ["b", "b", ""]
    assert found.loc["b", "log_score"] == pytest.approx(daily["b"][50:].mean())
    assert found.loc["a", "p_value"] < 0.001 and np.isnan(found.loc["c", "rank"])


def test_covar_is_tested_on_the_days_of_distress_alone():
    days = np.arange(5000)
    rows = {"model": "m", "given": "A", "level": 0.99, "realized": 0.0}
    table = pd.DataFrame(rows | {"distress": days < 261, "breach": days < 4})
    found = covar_tests(table, 0.05).iloc[0]
    # Song, Liu and Sriboonchitta's Table 5 has this statistic for 4 breaches in 261 days.
    assert found["statistic"] == pytest.approx(0.643, abs=5e-4)
    assert (found["n"], found["distress_days"], found["expected"]) == (5000, 261, 2.61)
    assert np.isnan(covar_tests(table[261:], 0.05)["p_value"]).all()
