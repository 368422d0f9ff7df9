"""ARMA-GARCH fits against rugarch, arch and the published benchmarks."""

import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from copulavar.margins.garch import fit_garch
from copulavar.margins.innovations import FAMILIES, Innovation
from copulavar.margins.likelihood import likelihood
from copulavar.margins.paths import Paths
from copulavar.margins.spec import INNOVATIONS, VARIANCES, GarchModel
from copulavar.margins.standard_errors import standard_errors
from tests.shared import REFERENCE, shared_file

RUGARCH = json.loads((REFERENCE / "margins.json").read_text())
RETURNS = pd.read_csv(REFERENCE / "returns6.csv")
NAMES = {
    "sGARCH": "garch", "gjrGARCH": "gjr", "apARCH": "aparch", "eGARCH": "egarch",
    "norm": "normal", "std": "t", "sstd": "skew_t", "snorm": "skew_normal",
    "ged": "ged", "sged": "skew_ged",
}  # fmt: skip


def window(asset, start=0):
    return RETURNS[asset].to_numpy()[start : start + 1000]


def model_of(case):
    return GarchModel(*case["arma"], NAMES[case["variance"]], NAMES[case["distribution"]])


def plain_loglik(model, values, y, start):
    """The textbook recursions in a loop, started as rugarch or as the benchmarks do."""
    e = y - values["mu"]
    for t in range(model.ar, len(y)):
        e[t] -= sum(values[f"ar{i}"] * (y[t - i] - values["mu"]) for i in range(1, model.ar + 1))
        e[t] -= sum(values[f"ma{j}"] * e[t - j] for j in range(1, min(model.ma, t) + 1))
    omega, alpha, beta = values["omega"], values["alpha1"], values["beta1"]
    gamma, delta = values.get("gamma1", 0.0), values.get("delta", 2.0)
    if model.variance == "aparch":
        news = alpha * (np.abs(e) - gamma * e) ** delta
        news_before = news.mean()
    else:
        news = (alpha + gamma * (e < 0)) * e**2
        news_before = (alpha + gamma / 2) * np.mean(e**2)
    if start == "rugarch":
        state = [np.mean(np.abs(e) ** delta)] * max(model.ar, model.ma, 1)
    else:
        state = [omega + news_before + beta * np.mean(e**2) ** (delta / 2)]
    while len(state) < len(y):
        state.append(omega + news[len(state) - 1] + beta * state[-1])
    sigma = np.array(state) ** (1 / delta)
    base = FAMILIES[model.innovations].base
    innovation = Innovation(base, values.get("shape", 0.0), values.get("skew", 1.0))
    return (innovation.logpdf(e / sigma) - np.log(sigma)).sum()


def cases(*variances):
    found = [case for case in RUGARCH["fits"] if case["variance"] in variances]
    return pytest.mark.parametrize("case", found, ids=lambda c: f"{c['asset']}-{c['model']}")


@cases("sGARCH", "gjrGARCH", "apARCH")
def test_likelihood_differs_from_rugarch_only_by_the_start_and_is_at_least_as_high(case):
    model, y = model_of(case), window(case["asset"])
    assert plain_loglik(model, case["params"], y, "rugarch") == pytest.approx(
        case["loglik"], abs=1e-5
    )
    fit = fit_garch(model, y)
    assert plain_loglik(model, fit.parameters, y, "benchmark") == pytest.approx(fit.loglik, 1e-9)
    assert fit.loglik >= plain_loglik(model, case["best_found"]["params"], y, "benchmark") - 1e-4


@cases("sGARCH", "gjrGARCH")
def test_estimates_agree_with_rugarch(case):
    fit = fit_garch(model_of(case), window(case["asset"]))
    for name, value in case["best_found"]["params"].items():
        assert fit.parameters[name] == pytest.approx(value, abs=0.02 * case["se"][name])
    assert fit.next_sigma == pytest.approx(case["next_sigma"], rel=0.01)
    assert (fit.persistence == pytest.approx(0.999)) == case["at_persistence_cap"]
    if case["asset"] == "XOM" and case["distribution"] in ("norm", "std", "sstd"):
        plain = {name: errors[0] for name, errors in standard_errors(fit).items()}
        assert plain == pytest.approx(case["se"], rel=0.02)


@cases("eGARCH")
def test_egarch_agrees_with_rugarch_which_swaps_alpha_and_gamma(case):
    fit = fit_garch(model_of(case), window(case["asset"]))
    assert fit.loglik == pytest.approx(case["loglik"], abs=0.05)
    assert fit.parameters["gamma1"] == pytest.approx(case["params"]["alpha1"], abs=2e-3)
    assert fit.next_sigma == pytest.approx(case["next_sigma"], rel=0.01)


def test_figarch_agrees_with_arch():
    y = window("KO")
    fit = fit_garch(GarchModel(0, 0, "figarch", "t"), y)
    start = np.mean((y - fit.parameters["mu"]) ** 2)
    theirs = arch_model(y, vol="FIGARCH", dist="t").fit(disp="off", backcast=start)
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.01)


def test_fiorentini_calzolari_panattoni_benchmark():
    y = pd.read_csv(shared_file("reference/dmbp.csv"))["return"].to_numpy()
    published, fit = RUGARCH["benchmarks"]["fcp_garch"], fit_garch(GarchModel(), y, tolerance=1e-11)
    errors = standard_errors(fit)
    assert fit.parameters == pytest.approx(published["params"], abs=1e-6)
    assert {k: v[0] for k, v in errors.items()} == pytest.approx(published["se_hessian"], 1e-5)
    assert {k: v[1] for k, v in errors.items()} == pytest.approx(published["se_qmle"], 1e-5)


def test_laurent_benchmark():
    y = pd.read_csv(shared_file("reference/nikkei.csv"))["return"].to_numpy()
    published = RUGARCH["benchmarks"]["laurent_aparch"]
    fit = fit_garch(GarchModel(0, 0, "aparch"), y, tolerance=1e-11)
    assert fit.parameters == pytest.approx(published["params"], abs=4e-5)
    plain = {name: errors[0] for name, errors in standard_errors(fit).items()}
    assert plain == pytest.approx(published["se_hessian"], rel=0.01)


def test_usd_kes_column_of_the_currency_paper():
    prices = pd.read_csv(shared_file("data/kes_inputs.csv"))["USDKES"].dropna()
    fit = fit_garch(GarchModel(1, 1, "gjr", "t"), 100 * np.diff(np.log(prices)))
    expected = {"mu": 0.00535, "ar1": 0.362, "ma1": -0.419, "omega": 0.000995}
    expected |= {"alpha1": 0.1424, "beta1": 0.8620, "gamma1": -0.0109, "shape": 3.792}
    assert fit.parameters == pytest.approx(expected, rel=0.02)
    assert fit.loglik == pytest.approx(-517.66, abs=0.05)
    points = np.quantile(fit.filtered.standardised, [0.1, 0.9])
    assert points == pytest.approx([-1.133, 1.156], abs=2e-3)


@pytest.mark.parametrize("innovations", INNOVATIONS)
@pytest.mark.parametrize("variance", ["garch", "gjr", "aparch", "multiscale"])
def test_scores_are_the_likelihoods_derivatives(variance, innovations):
    form, y = likelihood(GarchModel(2, 1, variance, innovations)), window("KO")
    x = form.starts(0.05)[0] * 0.97 + 0.01
    steps = np.eye(len(x)) * 1e-6
    differences = [(form.value(y, x + h) - form.value(y, x - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(form.objective(y)(x)[1], differences, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("asset", ["JPM", "KO", "XOM"])
def test_warm_fits_reach_the_cold_optimum_on_and_off_the_bounds(asset):
    model = GarchModel(1, 0, "gjr", "skew_t")
    fit = fit_garch(model, window(asset))
    for start in range(1, 101):
        fit = fit.refit(window(asset, start))
        if start % 10 == 0:
            assert fit.loglik > fit_garch(model, fit.returns).loglik - 0.01


@pytest.mark.parametrize("variance", VARIANCES)
def test_a_path_continues_the_filter(variance):
    y = RETURNS["XOM"].to_numpy()[:1503]
    fit = fit_garch(GarchModel(1, 2, variance), y[:1500])
    paths = Paths(fit)
    for day, z in enumerate(fit.advance(y).filtered.standardised[1500:]):
        assert paths.step(np.array([z]))[0] == pytest.approx(y[1500 + day], abs=1e-7)
