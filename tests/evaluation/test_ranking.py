import numpy as np
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS

from copulavar.evaluation import coverage, ranking
from tests.evaluation.samples import R_LEVELS, counted, r_track


@pytest.mark.parametrize("reference", R_LEVELS)
def test_losses_match_gas(reference):
    t, r = r_track(reference), reference["GAS"]
    pinball = ranking.quantile_loss(t.realized, t.var, t.level)
    assert pinball.mean() == pytest.approx(r["mean_quantile_loss"])
    fz = ranking.fz_loss(t.realized, t.var, t.es, t.level)
    assert fz.mean() == pytest.approx(r["mean_FZ0_loss"])


def test_breach_sizes_are_measured_from_var():
    track = counted(2, 10, 0.1)
    track.realized[0] = -4
    sizes = coverage.breach_sizes(track)
    assert (sizes["mean_excess"].statistic, sizes["largest_excess"].statistic) == (2, 3)


def test_diebold_mariano_matches_statsmodels_newey_west():
    noise = np.random.default_rng(0).standard_normal(502)
    difference = 0.2 + noise[2:] + noise[1:-1] + noise[:-2]
    fit = sm.OLS(difference, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 5}, use_t=True)
    assert ranking.diebold_mariano(difference) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))


@pytest.mark.parametrize(("days", "models"), [(30, 2), (250, 4), (777, 9)])
def test_confidence_set_matches_arch(days, models):
    rng = np.random.default_rng(days)
    losses = rng.exponential(size=(days, models)) + np.linspace(0, 3, models) / np.sqrt(days)
    ranked = np.argsort(losses.mean(axis=0))
    theirs = MCS(losses[:, ranked], size=0.05, reps=1000, seed=7)
    theirs.compute()
    expected = theirs.pvalues["Pvalue"].sort_index().tolist()
    assert ranking.confidence_set_p_values(losses, 7)[ranked].tolist() == expected


def test_confidence_set_keeps_copies_and_drops_worse_models_in_any_unit():
    rng = np.random.default_rng(0)
    best, noise = rng.exponential(size=400), rng.standard_normal(400)
    losses = np.column_stack(
        [best + noise + 0.5, best, best + 0.1, best, best + noise - noise.mean() + 0.01]
    )
    p_values = ranking.confidence_set_p_values(losses, 1)
    assert list(p_values > 0.05) == [False, True, False, True, True]
    assert ranking.confidence_set_p_values(losses * 1e-8, 1) == pytest.approx(p_values)
    assert np.isnan(ranking.confidence_set_p_values(losses[:20], 1)).all()
