"""With normal margins and a Gaussian copula, every reported number has a closed form."""

import numpy as np
import pytest
from scipy.stats import norm

from copulavar import stages
from copulavar.stages.run import Options, opened
from copulavar.study.outlook import Outlook
from tests.prices import ASSETS, quick_config, simulated_prices

WEIGHTS = np.array([0.7, 0.6, -0.3])
Z, TAIL = norm.ppf(0.99), norm.pdf(norm.ppf(0.99)) / 0.01


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    config = quick_config(
        tmp_path_factory.mktemp("gaussian"),
        simulated_prices(600),
        margins={"innovations": "normal", "tails": "parametric"},
        models={"g": "gaussian", "normal": "normal", "ewma": "ewma"},
        backtest={"window": 500, "scenarios": 8192, "levels": [0.99]},
        portfolio={"weights": dict(zip(ASSETS, WEIGHTS.tolist(), strict=True)), "aggregate": "log"},
        stress={"fall": {"A": "-3%"}, "two": {"B": {"quantile": 0.01}, "C": 0.005}},
    )
    results = stages.forecast(config, jobs=1)
    with opened(config, Options(1)) as run:
        fit = Outlook(run.study, run.resources).today["g"]
    correlation = np.eye(3)
    for each in fit.copula.parameters(fit.margins.copula_data("ifm")):
        correlation[each.variables] = correlation[each.variables[::-1]] = each.estimate
    garch = [margin.garch for margin in fit.margins.margins]
    sigma = np.array([one.next_sigma for one in garch])
    return (
        results,
        np.array([one.next_mean for one in garch]),
        correlation * np.outer(sigma, sigma),
        garch,
    )


def rows(results, table, model="g", horizon=1):
    found = results[table].query("model == @model")
    return found.query("horizon == @horizon") if "horizon" in found else found


def test_var_and_es_lie_within_their_stated_error(model):
    results, mean, covariance, _ = model
    risk, sigma = rows(results, "risk").iloc[0], np.sqrt(WEIGHTS @ covariance @ WEIGHTS)
    for name, factor in (("var", Z), ("es", TAIL)):
        assert risk[name] == pytest.approx(
            factor * sigma - WEIGHTS @ mean, abs=4 * risk[f"{name}_error"]
        )
        assert risk[f"{name}_error"] < 0.002 * risk[name]


def test_contributions(model):
    results, mean, covariance, _ = model
    found, risk = rows(results, "contributions"), rows(results, "risk").iloc[0]
    slopes = WEIGHTS * (covariance @ WEIGHTS) / np.sqrt(WEIGHTS @ covariance @ WEIGHTS)
    alone = np.abs(WEIGHTS) * np.sqrt(np.diag(covariance))
    for name, factor in (("var", Z), ("es", TAIL)):
        np.testing.assert_allclose(found[name], factor * slopes - WEIGHTS * mean, 0.01)
        assert found[name].sum() == pytest.approx(risk[name], rel=1e-12)
        np.testing.assert_allclose(
            found[f"standalone_{name}"], factor * alone - WEIGHTS * mean, 0.01
        )
        assert risk[f"{name}_diversification"] == pytest.approx(
            factor * (alone.sum() - slopes.sum()), 0.02
        )


def test_stress(model):
    results, mean, covariance, _ = model
    at_quantile = mean[1] - Z * np.sqrt(covariance[1, 1])
    cases = {"fall": ([0], [np.log(0.97)]), "two": ([1, 2], [at_quantile, np.log(1.005)])}
    for row in rows(results, "stress").itertuples():
        given, values = cases.pop(row.scenario)
        gain = covariance[:, given] @ np.linalg.inv(covariance[np.ix_(given, given)])
        centre = WEIGHTS @ (mean + gain @ (values - mean[given]))
        sigma = np.sqrt(WEIGHTS @ (covariance - gain @ covariance[given]) @ WEIGHTS)
        expected = centre, Z * sigma - centre, TAIL * sigma - centre
        assert (row.mean, row.var, row.es) == pytest.approx(expected, rel=0.005)
    assert not cases


def test_the_change_since_yesterday_is_volatility_when_weights_are_fixed(model):
    for row in rows(model[0], "risk_changes").itertuples():
        assert row.weights == 0 and abs(row.other) < 0.002 * row.current
        assert abs(row.volatility) > 3 * abs(row.dependence) > 0
        assert row.volatility + row.dependence + row.other == pytest.approx(row.change)


def test_ten_days_follow_the_variance_recursion_not_the_square_root(model):
    results, mean, covariance, garch = model
    omega, alpha, beta = (
        np.array([g.parameters[k] for g in garch]) for k in ("omega", "alpha1", "beta1")
    )
    variance, rng, total = np.diag(covariance), np.random.default_rng(1), 0
    root = np.linalg.cholesky(covariance / np.sqrt(np.outer(variance, variance)))
    for _ in range(10):
        shocks = np.sqrt(variance) * (rng.standard_normal((400_000, 3)) @ root.T)
        total = total + (mean + shocks) @ WEIGHTS
        variance = omega + alpha * shocks**2 + beta * variance
    risk = rows(results, "risk", horizon=10).iloc[0]
    assert risk["var"] == pytest.approx(-np.quantile(total, 0.01), rel=0.015)
    assert risk["es"] == pytest.approx(-np.sort(total)[:4000].mean(), rel=0.015)


def test_benchmarks(model):
    results = model[0]
    past = results["returns"].set_index("date").tail(500) @ WEIGHTS
    assert rows(results, "risk", "normal")["var"].item() == pytest.approx(
        Z * past.std() - past.mean()
    )
    ten = np.sqrt(10) * TAIL * past.std() - 10 * past.mean()
    assert rows(results, "risk", "normal", 10)["es"].item() == pytest.approx(ten, rel=1e-3)
    ewma = np.sqrt((past**2).ewm(alpha=0.06).mean().iloc[-1])
    assert rows(results, "risk", "ewma")["es"].item() == pytest.approx(TAIL * ewma)
    worst = (results["returns"].set_index("date") @ WEIGHTS).nsmallest(10)
    assert rows(results, "worst_days")["date"].tolist() == worst.index.tolist()
