"""With normal margins and a Gaussian copula, every reported number has a closed form."""

import numpy as np
import pytest
from scipy.stats import norm

from copulavar import stages
from copulavar.analytics.run import RiskRun
from copulavar.stages.run import Options, opened
from tests.prices import ASSETS, quick_config, simulated_prices

WEIGHTS, BENCHMARK, VALUE = np.array([0.7, 0.6, -0.3]), np.array([0.2, 0.3, 0.5]), 1e6
TRADES = np.diag([-0.001, -0.2, 0.4])
Z, TAIL = norm.ppf(0.99), norm.pdf(norm.ppf(0.99)) / 0.01


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gaussian")
    (folder / "book.csv").write_text("asset,weight,desk\nA,0.7,long\nB,0.6,mixed\nC,-0.3,mixed\n")
    (folder / "trades.csv").write_text("asset,weight\nA,-0.001\nB,-0.2\nC,0.4\n")
    benchmark = dict(zip(ASSETS, BENCHMARK.tolist(), strict=True))
    config = quick_config(
        folder,
        simulated_prices(600),
        margins={"innovations": "normal", "tails": "parametric"},
        models={"g": "gaussian", "normal": "normal", "ewma": "ewma"},
        backtest={"window": 500, "scenarios": 8192, "levels": [0.99]},
        portfolio={
            "weights": "book.csv",
            "aggregate": "log",
            "value": VALUE,
            "benchmark": benchmark,
        },
        whatif={"trades": "trades.csv"},
        reverse_stress={"loss": "10%"},
        stress={"fall": {"A": "-3%"}, "two": {"B": {"quantile": 0.01}, "C": 0.005}},
    )
    results = stages.forecast(config, jobs=1)
    with opened(config, Options(1)) as run:
        fit = RiskRun(run.study, run.resources).copulas["g"]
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


def exact(model, weights):
    """VaR and ES."""
    _, mean, covariance, _ = model
    return np.array([Z, TAIL]) * np.sqrt(weights @ covariance @ weights) - weights @ mean


def test_groups(model):
    results, mean, covariance, _ = model
    found = rows(results, "groups").set_index(["by", "group"])
    mixed = WEIGHTS * [0, 1, 1]
    slope = mixed @ covariance @ WEIGHTS / np.sqrt(WEIGHTS @ covariance @ WEIGHTS)
    expected = [*(np.array([Z, TAIL]) * slope - mixed @ mean), *exact(model, mixed)]
    figures = ["var", "es", "standalone_var", "standalone_es"]
    np.testing.assert_allclose(found.loc[("desk", "mixed"), figures].astype(float), expected, 0.01)
    total = rows(results, "risk")[["var", "es"]].to_numpy()[0]
    for key in (("type", "asset"), ("factor", "prices")):
        np.testing.assert_allclose(found.loc[key, figures].astype(float), [*total, *total], 1e-12)


def test_a_bad_day(model):
    results, mean, covariance, _ = model
    slopes = covariance @ WEIGHTS / np.sqrt(WEIGHTS @ covariance @ WEIGHTS)
    variances, moves = np.diag(covariance), mean - TAIL * slopes
    # Given the portfolio's score, a move is normal; E[exp(-b z) | z > Z] is known too.
    simple = np.exp(mean + variances / 2) * norm.cdf(-Z - slopes) / 0.01 - 1
    found = rows(results, "tail_moves")
    np.testing.assert_allclose(found["move"], simple, 0.01)
    np.testing.assert_allclose(found["sigmas"], moves / np.sqrt(variances), 0.01)


def test_against_the_benchmark(model):
    found = rows(model[0], "relative").iloc[0]
    active, ratio = (
        exact(model, WEIGHTS - BENCHMARK),
        exact(model, WEIGHTS) / exact(model, BENCHMARK),
    )
    assert (found["active_var"], found["active_es"]) == pytest.approx(active, rel=0.003)
    assert found["var_ratio"] == pytest.approx(ratio[0], rel=0.003)


def test_trades_together_and_alone(model):
    results = model[0]
    whole, before = rows(results, "whatif").iloc[0], exact(model, WEIGHTS)
    after = exact(model, WEIGHTS + TRADES.sum(axis=0))
    assert (whole["var_after"], whole["es_after"]) == pytest.approx(VALUE * after, rel=0.005)
    assert whole["var_before"] == pytest.approx(rows(results, "risk")["var_amount"].item(), 1e-12)
    for trade, row in zip(TRADES, rows(results, "whatif_trades").itertuples(), strict=True):
        change = VALUE * (exact(model, WEIGHTS + trade) - before)
        assert (row.var_change, row.es_change) == pytest.approx(change, rel=0.02)


def test_the_best_size(model):
    results, mean, covariance, _ = model
    for trade, row in zip(TRADES, rows(results, "whatif_trades").itertuples(), strict=True):
        # ES is TAIL x sqrt(left + own x (x - hedge)^2) - x x drift, and a constant.
        own, shared, drift = trade @ covariance @ trade, trade @ covariance @ WEIGHTS, trade @ mean
        left = WEIGHTS @ covariance @ WEIGHTS - shared**2 / own
        best = -shared / own + drift * np.sqrt(left / (own * (TAIL**2 * own - drift**2)))
        assert row.best_multiple == pytest.approx(best, rel=0.02)
        assert row.es_at_best == pytest.approx(
            VALUE * exact(model, WEIGHTS + best * trade)[1], 0.01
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


def test_reverse_stress(model):
    results, _, covariance, _ = model
    variance, found = WEIGHTS @ covariance @ WEIGHTS, results["reverse_stress"]
    moves = -0.1 * covariance @ WEIGHTS / variance
    np.testing.assert_allclose(found["move"], np.expm1(moves), rtol=1e-5)
    np.testing.assert_allclose(found["sigmas"], moves / np.sqrt(np.diag(covariance)), rtol=1e-5)
    np.testing.assert_allclose(found["distance"], 0.1 / np.sqrt(variance), rtol=1e-6)


def test_the_change_since_yesterday_is_volatility_when_weights_are_fixed(model):
    for row in rows(model[0], "risk_changes").itertuples():
        assert row.weights == 0 and abs(row.other) < 1e-15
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
