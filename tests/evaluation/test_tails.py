from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats
from statsmodels.tsa.arima.model import ARIMA

from copulavar.evaluation import density, shortfall
from copulavar.evaluation.lowest_transforms import quantile_test
from copulavar.evaluation.null_losses import draw_losses
from copulavar.evaluation.outcome import Track
from copulavar.evaluation.residual_bootstrap import mcneil_frey_bootstrap
from copulavar.evaluation.simulation import Simulation, null_histories
from copulavar.risk.quantile_grid import PROBABILITIES
from tests.evaluation.samples import R_LEVELS, R_RESULTS, r_track

SIMULATION = Simulation(4000)
each_level = pytest.mark.parametrize("reference", R_LEVELS)


@each_level
def test_mcneil_frey_matches_rugarch(reference):
    track, r = r_track(reference), reference["ESTest"]
    unscaled = replace(track, sigma=np.ones(track.n))
    raw = shortfall.simulated_shortfall_tests(unscaled, SIMULATION)["mcneil_frey"]
    assert (raw.statistic, raw.p_asymptotic) == pytest.approx(
        (r["statistic_derived"], r["p.value"])
    )
    residuals = ((-track.realized - track.es) / track.sigma)[track.hits]
    scaled = shortfall.simulated_shortfall_tests(track, SIMULATION)["mcneil_frey"]
    assert scaled.statistic == pytest.approx(stats.ttest_1samp(residuals, 0).statistic)


@each_level
def test_conditional_calibration_matches_esback(reference):
    found = shortfall.simulated_shortfall_tests(r_track(reference), Simulation(10))
    r = reference["esback"]["cc_backtest"]
    simple, general = found["conditional_calibration"], found["conditional_calibration_general"]
    assert simple.p_asymptotic == pytest.approx(r["pvalue_twosided_simple"])
    assert general.p_asymptotic == pytest.approx(r["pvalue_twosided_general"])


@each_level
def test_one_sided_calibration_matches_esback(reference):
    found = shortfall.simulated_shortfall_tests(r_track(reference), Simulation(10))
    r = reference["esback"]["cc_backtest"]
    for name, kind in (("", "simple"), ("_general", "general")):
        outcome = found[f"conditional_calibration{name}_one_sided"]
        assert outcome.p_asymptotic == pytest.approx(r[f"pvalue_onesided_{kind}"])


@pytest.mark.parametrize("scale", [0.8, 1.2])
def test_one_sided_calibration_equals_hommels_rule_over_all_days(scale):
    """Most of esback's p-values are capped at 1, so the forecasts are made wrong here."""
    t = r_track(R_LEVELS[1])
    t = replace(t, var=scale * t.var, es=scale * t.es)
    a, b = t.rate - t.hits, t.var - t.es - t.hits * (t.realized + t.var) / t.rate
    moments = np.array([a, b, a * t.var, b / t.sigma])
    p = stats.norm.sf(moments.sum(axis=1) / np.linalg.norm(moments, axis=1))
    found = shortfall.simulated_shortfall_tests(t, SIMULATION)
    for name, k, factor in (("", 2, 3), ("_general", 4, 25 / 3)):
        outcome = found[f"conditional_calibration{name}_one_sided"]
        hommel = factor * min(np.sort(p[:k]) / np.arange(1, k + 1))
        assert outcome.p_asymptotic == pytest.approx(hommel) and hommel < 1


@each_level
@pytest.mark.parametrize("kind", ["simple", "standardized"])
def test_the_bootstrap_matches_esback_within_its_thousand_draws(reference, kind):
    track, r = r_track(reference), reference["esback"]["er_backtest"]
    if kind == "simple":
        track = replace(track, sigma=np.ones(track.n))
    outcome = mcneil_frey_bootstrap(track, Simulation(50_000))
    for sides, ours in (("one", outcome.p_value), ("two", float(outcome.note.split()[-1]))):
        error = np.sqrt(ours * (1 - ours) / 1000)
        assert ours == pytest.approx(r[f"pvalue_{sides}sided_{kind}"], abs=3 * error)


def test_z3_equals_its_definition_with_exact_quantile_functions():
    n, k, rng = 250, 6, np.random.default_rng(0)
    forecasts = [stats.norm(0.3, 1), stats.t(5, scale=3)]
    pit = rng.random(n) ** 1.1

    def expected(forecast):
        def weighted(p):
            return special.betainc(n - k, k, 1 - p) * forecast.ppf(p)

        return n / k * integrate.quad(weighted, 0, 1, points=[0.01, 0.1])[0]

    def z3(u):
        lowest = np.sort(u)[..., :k]
        return 1 - np.mean([f.ppf(lowest).mean(axis=-1) / expected(f) for f in forecasts], axis=0)

    grid = np.tile([f.ppf(PROBABILITIES) for f in forecasts], (n // 2, 1))
    outcome = quantile_test(
        Track(0.975, np.zeros(n), np.ones(n), pit=pit, grid=grid), Simulation(20_000)
    )
    assert outcome.statistic == pytest.approx(z3(pit), abs=0.003)
    assert 0.02 < outcome.p_value < 0.98
    null = z3(rng.random((10_000, n)))
    assert outcome.p_value == pytest.approx(np.mean(null <= z3(pit)), abs=0.02)


def test_acerbi_szekely_and_distance_on_a_worked_example():
    realized, ones = np.array([-3.0, 1, -2, 0, -0.5]), np.ones(5)
    track = Track(0.8, realized, ones, es=np.array([2.0, 2, 4, 2, 2]))
    found = shortfall.simulated_shortfall_tests(track, Simulation(10))
    names = ["z1", "z2", "absolute", "relative"]
    statistics = [found[f"acerbi_szekely_{name}"].statistic for name in names]
    assert statistics == pytest.approx([0, -1, 1.4 - 3, 0.55 - 1.25])
    assert shortfall.es_distance(track).statistic == pytest.approx((1 + 4) / 2)


def test_p_values_from_stored_quantiles_equal_those_from_whole_simulated_histories():
    """Days alternate between a normal and a wide t forecast, so each must use its own."""
    n, rng = 250, np.random.default_rng(0)
    df, scale = np.resize([1000, 4], n), np.resize([1.0, 3.0], n)
    q = stats.t.ppf(0.975, df)
    var, es = scale * q, scale * stats.t.pdf(q, df) * (df + q**2) / (df - 1) / 0.025
    grid = scale[:, None] * stats.t.ppf(PROBABILITIES, df[:, None])
    realized = 1.1 * scale * rng.standard_t(df)
    found = shortfall.simulated_shortfall_tests(
        Track(0.975, realized, var, es, grid=grid), Simulation(20_000)
    )
    draws = scale * rng.standard_t(df, (20_000, n))
    count, shares = (draws < -var).sum(axis=1), (draws / es * (draws < -var)).sum(axis=1)
    nulls = {"z1": 1 + shares[count > 0] / count[count > 0], "z2": 1 + shares / (n * 0.025)}
    for name, null in nulls.items():
        outcome = found[f"acerbi_szekely_{name}"]
        assert 0.02 < outcome.p_value < 0.98
        assert outcome.p_value == pytest.approx(np.mean(null <= outcome.statistic), abs=0.015)


def test_the_assumed_tail_has_the_forecast_var_and_es():
    track = Track(0.9, np.zeros(100), np.full(100, 2.0), np.full(100, 3.0))
    losses = draw_losses(track, track.es, next(null_histories(100, 0.1, SIMULATION)))
    assert (losses.min(), losses.mean()) == pytest.approx((2, 3), abs=0.02)


@pytest.mark.filterwarnings("ignore")
def test_berkowitz_is_the_exact_ar1_likelihood_ratio():
    track = r_track(R_LEVELS[0])
    z = stats.norm.ppf(track.pit)
    exact = 2 * (ARIMA(z, order=(1, 0, 0)).fit().llf - stats.norm.logpdf(z).sum())
    statistic = density.berkowitz(track).statistic
    assert statistic == pytest.approx(exact, abs=1e-4)
    # rugarch uses least squares and drops the first day.
    assert statistic == pytest.approx(R_RESULTS["BerkowitzTest"]["LR"], abs=0.05)


@each_level
def test_berkowitz_tail_matches_rugarch(reference):
    outcome = density.tail_transform_tests(r_track(reference), Simulation(10))["berkowitz_tail"]
    r = reference["BerkowitzTest_tail"]
    assert (outcome.statistic, outcome.p_asymptotic) == pytest.approx((r["LR"], r["LRp"]), rel=1e-5)


@each_level
def test_du_escanciano_equals_the_formulas_over_all_days(reference):
    track, rate = r_track(reference), reference["alpha"]
    h, n = np.maximum(rate - track.pit, 0) / rate - rate / 2, track.n
    correlations = [np.mean(h[lag:] * h[:-lag]) / np.mean(h**2) for lag in range(1, 6)]
    found = density.tail_transform_tests(track, Simulation(10))
    mean = np.sqrt(n) * h.mean() / np.sqrt(rate * (1 / 3 - rate / 4))
    assert found["du_escanciano_unconditional"].statistic == pytest.approx(mean)
    box = n * np.sum(np.square(correlations))
    assert found["du_escanciano_conditional"].statistic == pytest.approx(box)


def test_transforms_of_exactly_zero_and_one_are_survived():
    track = r_track(R_LEVELS[0])
    track = replace(track, pit=np.concatenate([[0, 1], track.pit[2:]]))
    outcomes = [density.berkowitz(track), *density.tail_transform_tests(track, SIMULATION).values()]
    assert np.isfinite([outcome.statistic for outcome in outcomes]).all()
