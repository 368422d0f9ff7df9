from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from copulavar.evaluation import tail_regression
from copulavar.evaluation.es_regression import es_regression_tests
from copulavar.evaluation.outcome import Track
from copulavar.evaluation.ranking import fz_loss
from copulavar.evaluation.simulation import Simulation
from copulavar.evaluation.tail_regression import fit_tail, quantile_line
from tests.evaluation.samples import R_LEVELS, r_track

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_level = pytest.mark.parametrize("reference", R_LEVELS)
# R's Nelder-Mead stops once its simplex spans less than this share of the loss.
R_TOLERANCE = np.sqrt(np.finfo(float).eps)


def normal_track(n, rng, level=0.95):
    sigma, z = np.exp(0.5 * np.sin(np.arange(n) / 40)), stats.norm.ppf(level)
    es = sigma * stats.norm.pdf(z) / (1 - level)
    return Track(level, sigma * rng.standard_normal(n), sigma * z, es)


def with_ones(x):
    return np.column_stack([np.ones(len(x)), x])


@each_level
@pytest.mark.parametrize(("version", "name"), [(1, "strict"), (2, "auxiliary"), (3, "intercept")])
def test_statistics_match_esback_as_closely_as_its_optimiser_stops(
    reference, version, name, monkeypatch
):
    """With esreg 0.6.2's derivative, the gap is within two steps that its tolerance cannot see."""
    t, r = r_track(reference), reference["esback"][f"esr_backtest_v{version}"]
    unpatched = es_regression_tests(t, Simulation(10))[f"es_regression_{name}"]
    assert unpatched.p_asymptotic == pytest.approx(r["pvalue_twosided_asymptotic"], abs=0.013)
    monkeypatch.setattr(tail_regression, "_WEIGHT_POWER", -1)
    found = es_regression_tests(t, Simulation(10))
    ours, theirs = found[f"es_regression_{name}"].p_asymptotic, r["pvalue_twosided_asymptotic"]
    y = t.realized + t.es * (version == 3)
    fit = fit_tail(y, t.es, np.ones((t.n, 1)), t.rate)
    depth = y.max() - fit.coefficients[0]
    # The loss is about log(depth), and rises by (step / depth)² / 2.
    unseen = depth * np.sqrt(2 * R_TOLERANCE * np.log(depth) / fit.covariance[0, 0])
    distances = np.sqrt(stats.chi2.isf([ours, theirs], 1 if version == 3 else 2))
    assert np.ptp(distances) < 2 * unseen < 0.1
    if version == 3:
        one_sided = found["es_regression_intercept_one_sided"].p_asymptotic
        assert one_sided == pytest.approx(r["pvalue_onesided_asymptotic"], abs=0.8 * unseen)


@each_level
def test_a_general_optimiser_finds_no_lower_loss(reference):
    t = r_track(reference)
    design, top = with_ones(t.es), t.realized.max()
    fit = fit_tail(t.realized, t.es, design, t.rate)

    def loss(b):
        return fz_loss(t.realized - top, top - design @ b[:2], top - design @ b[2:], t.level).mean()

    simplex = [0, -0.8, 0, -1] - 0.3 * np.eye(5, 4)
    options = {"initial_simplex": simplex, "maxfev": 5000, "maxiter": 5000}
    best = optimize.minimize(loss, simplex[-1], method="Nelder-Mead", tol=1e-10, options=options)
    ours = np.append(np.linalg.lstsq(design, fit.quantile)[0], fit.coefficients)
    assert loss(ours) <= best.fun + 1e-12
    assert ours == pytest.approx(best.x, abs=0.01)


@pytest.mark.parametrize("decimals", [0, 1, 9])
@pytest.mark.parametrize("seed", range(5))
def test_the_quantile_line_solves_the_linear_programme_even_with_ties(decimals, seed):
    rng = np.random.default_rng(seed)
    (x, y), weights = (2 * rng.standard_normal((2, 150))).round(decimals), rng.uniform(1, 3, 150)
    residual = y - quantile_line(y, x, 0.1, weights)
    bounds = np.column_stack([-0.9 * weights, 0.1 * weights])
    dual = optimize.linprog(-y, A_eq=with_ones(x).T, b_eq=[0, 0], bounds=bounds)
    assert weights @ ((0.1 - (residual < 0)) * residual) == pytest.approx(-dual.fun)


@pytest.mark.long
def test_standard_errors_are_the_spread_of_the_coefficients():
    rng = np.random.default_rng(0)
    tracks = [normal_track(4000, rng, 0.9) for _ in range(150)]
    fits = [fit_tail(t.realized, t.var, with_ones(-t.es), t.rate) for t in tracks]
    coefficients = np.array([fit.coefficients for fit in fits])
    errors = np.mean([np.diag(fit.covariance) for fit in fits], axis=0) ** 0.5
    assert coefficients.mean(axis=0) == pytest.approx([0, 1], abs=0.02)
    assert coefficients.std(axis=0) == pytest.approx(errors, rel=0.15)


def test_a_wrong_es_is_rejected_on_its_side_and_a_wrong_var_is_not():
    track, simulation = normal_track(4000, np.random.default_rng(0)), Simulation(500)

    def rejected(**change):
        outcomes = es_regression_tests(replace(track, **change), simulation)
        return [outcome.p_value < 0.01 for outcome in outcomes.values()]

    assert rejected(var=0.8 * track.var, es=0.8 * track.es) == [True] * 4
    assert rejected(var=1.2 * track.var, es=1.2 * track.es) == [True, True, True, False]
    assert rejected(var=0.9 * track.var) == [False] * 4


@pytest.mark.parametrize(
    ("days", "change", "reason"),
    [
        (99, {}, "5 expected breaches"),
        (200, {"es": np.full(200, 2.0)}, "vary"),
        (200, {"es": None}, "needs ES"),
        (200, {"var": np.ones(200)}, "VaR that varies"),
        (200, {"realized": -1.0 * (np.arange(200) == 9)}, "do not determine"),
    ],
)
def test_a_regression_that_cannot_run_says_why(days, change, reason):
    track = replace(normal_track(days, np.random.default_rng(0)), **change)
    outcome = es_regression_tests(track, Simulation(10))["es_regression_auxiliary"]
    assert outcome.verdict == "not_computed" and reason in outcome.note
