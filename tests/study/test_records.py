"""What a backtest records of its copula models: estimates, log scores and CoVaR."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from copulavar import stages
from copulavar.analytics.run import RiskRun
from copulavar.errors import InputError
from copulavar.forecasters.covar import Distress, covar
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.prices import Memory, quick_config, simulated_prices

NORMAL = {"innovations": "normal", "tails": "parametric", "reopening": False}
PRICES = simulated_prices(257)
MODELS = {
    "gaussian": "gaussian",
    "vine": {"copula": "cvine", "families": ["gaussian", "gumbel"], "dynamic": True},
    "ewma": "ewma",
}


def normal_config(folder, prices=PRICES, **sections):
    portfolio = {"weights": {"A": 0.5, "B": 0.5}, "aggregate": "log"}
    keys = {"margins": NORMAL, "portfolio": portfolio, "models": MODELS, "covar": {"given": ["C"]}}
    return quick_config(folder, prices, **keys | sections)


def next_fit(config, model="gaussian"):
    return RiskRun(Study(config), Resources(Memory())).today[model]


@pytest.fixture(scope="module")
def backtest(tmp_path_factory):
    return stages.backtest(normal_config(tmp_path_factory.mktemp("records")), jobs=1)


@pytest.mark.parametrize("weights", [(0.5, 0.5), (1.0, -1.0), (-0.5, -0.5)])
def test_covar_is_the_bivariate_normals(tmp_path, weights):
    portfolio = {"weights": dict(zip("AB", weights, strict=True)), "aggregate": "log"}
    config = normal_config(tmp_path, portfolio=portfolio | {"normalize": False})
    fit = next_fit(config)
    rows = np.array([[*weights, 0], [0, 0, 1]])
    mean, covariance = rows @ fit.model.simulator.means, rows @ fit.model.factor_covariance @ rows.T
    sigma = np.sqrt(np.diag(covariance))
    rho = covariance[0, 1] / sigma.prod()
    joint = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])

    def var_given(low, high, level):
        def gap(z):
            inside = joint.cdf([z, high]) - joint.cdf([z, low])
            return inside / (stats.norm.cdf(high) - stats.norm.cdf(low)) - (1 - level)

        return -mean[0] - sigma[0] * optimize.brentq(gap, -8, 8)

    edge = stats.norm.ppf(0.05)
    exact = [
        [var_given(-9, edge, level) for level in (0.95, 0.99)],
        [var_given(-9, edge, level) - var_given(-1, 1, level) for level in (0.95, 0.99)],
        [-mean[0] + rho * sigma[0] * stats.norm.pdf(edge) / 0.05] * 2,
        [mean[1] + sigma[1] * edge] * 2,
    ]
    found = covar(fit.model, fit.book, Distress((2,), 0.05))[0]
    np.testing.assert_allclose(found, exact, atol=0.06 * sigma[0])


@pytest.mark.long
def test_the_records_are_those_of_a_forecast_on_the_files_cut_there(backtest, tmp_path):
    cutoff = PRICES.index[-3]
    config = normal_config(tmp_path, PRICES[:cutoff])
    ahead = stages.forecast(config, jobs=1)["next_covar"]
    rows = backtest["covar"].query("cutoff == @cutoff").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows[ahead.columns], ahead)

    fit = next_fit(config).model
    z = (np.log(PRICES).diff().iloc[-2] - fit.simulator.means) / fit.simulator.sigmas
    correlation = fit.simulator.dependence.correlation
    exact = stats.multivariate_normal(cov=correlation).logpdf(z) - stats.norm.logpdf(z).sum()
    own = "cutoff == @cutoff and model == 'gaussian'"
    assert backtest["copula_scores"].query(own)["log_score"].item() == pytest.approx(exact)

    estimates = backtest["parameters"].query(own).set_index(["variables", "parameter"])
    assert estimates.loc[("A, C", "rho"), "estimate"] == correlation[0, 2]
    assert (
        estimates.loc[("B", "beta1"), "estimate"]
        == fit.margins.margins[1].garch.parameters["beta1"]
    )


def test_distress_and_breaches_follow_from_the_prices(backtest):
    rows, moves = backtest["covar"], np.log(PRICES).diff()
    np.testing.assert_allclose(rows["move"], moves.loc[rows["date"], "C"])
    np.testing.assert_allclose(rows["realized"], moves.loc[rows["date"], ["A", "B"]].mean(axis=1))
    assert (rows["distress"] == (rows["move"] <= rows["threshold"])).all()
    assert set(backtest["covar_tests"]["model"]) == {"gaussian", "vine"}
    assert sorted(backtest["copula_ranking"]["rank"]) == [1, 2]


def test_a_shut_market_has_no_score_and_no_covar(tmp_path):
    prices, shut = PRICES.copy(), PRICES.index[-2]
    prices.loc[shut, "C"] = np.nan
    data = {"calendar": "weekdays", "holidays": {"C": [str(shut.date())]}}
    results = stages.backtest(normal_config(tmp_path, prices, data=data), jobs=1)
    scores = results["copula_scores"]
    assert set(scores.loc[scores["log_score"].isna(), "date"]) == {shut}
    assert shut not in set(results["covar"]["date"])


def test_many_series_are_recorded_as_medians(tmp_path):
    prices = simulated_prices(253, [f"S{i}" for i in range(12)])
    rows = stages.backtest(quick_config(tmp_path, prices, models={"t": "t"}), jobs=1)["parameters"]
    counts = rows[rows["date"] == rows["date"].max()].set_index("parameter")["count"]
    assert len(counts) < 15 and (counts["rho"], counts["beta1"], counts["df"]) == (66, 12, 1)


def test_constant_and_repeated_series_leave_the_change_points_alone(tmp_path):
    wider = PRICES.assign(PEG=3.75, COPY=2 * PRICES["A"])[["PEG", "A", "COPY", "B", "C"]]
    keys = {"models": {"g": "gaussian"}, "diagnostics": {"pairs": False}}
    found, expected = (
        stages.copulas(quick_config(tmp_path / name, prices, **keys), jobs=1)["change_points"]
        for name, prices in {"wider": wider, "plain": PRICES}.items()
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_factor_that_the_data_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="covar.given.*'D' is not an asset"):
        stages.check(normal_config(tmp_path, covar={"given": "D"}))
