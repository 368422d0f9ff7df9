"""One suite over every forecaster, through the stages."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.config.models import BENCHMARKS, PRESETS
from copulavar.copulas.registry import COPULAS
from copulavar.copulas.vine.model import Vine, VineSpec
from copulavar.errors import FitError
from tests.prices import quick_config, simulated_prices
from tests.shortcuts import unevaluated_backtest

MODELS = {name: name for name in (*COPULAS, *BENCHMARKS, *PRESETS)} | {
    "two_factors": {"copula": "factor", "factors": 2, "family": "gaussian"},
    "ranks": {"copula": "t", "fit": "cml", "margins": {"tails": "empirical"}},
    "evt": {"benchmark": "garch", "margins": {"innovations": "t", "tails": "gpd"}},
    "optimised": {"copula": "t", "portfolio": {"weights": "min_cvar", "bounds": [0.1, 0.6]}},
    "pool": {"ensemble": ["t", "historical"]},
    "learner": {"ensemble": ["t", "normal"], "weighting": "loss"},
}
PRICES = simulated_prices(283, assets="ABCD")
CRASH = PRICES.index[-4]
NUMBERS = ["var", "es"]


def run(folder, prices, stage=stages.backtest):
    backtest = {"horizons": [1, 2], "select_every": 30, "refit_every": 2}
    config = quick_config(
        folder, prices, models=MODELS, backtest=backtest, stress={"s": {"A": -0.02}}
    )
    return config, stage(config, jobs=1)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    return run(tmp_path_factory.mktemp("calm"), PRICES)


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    prices = PRICES.copy()
    prices.loc[CRASH:] *= 0.8
    return run(tmp_path_factory.mktemp("crashed"), prices, unevaluated_backtest)[1]["forecasts"]


def test_every_day_has_an_ordered_forecast(calm):
    rows = calm[1]["forecasts"]
    assert (rows.groupby(["model", "horizon", "level"]).size() == 32).all()
    assert set(rows["model"]) == set(MODELS) and (rows["status"] == "ok").all()
    assert ((rows["var"] > 0) & (rows["es"] > rows["var"]) & (rows["cutoff"] < rows["date"])).all()
    wide = rows.pivot(index=["model", "date"], columns=["horizon", "level"], values="var")
    assert (wide[1, 0.99] > wide[1, 0.95]).all() and (wide[2, 0.95] > wide[1, 0.95]).all()
    typical = wide[1, 0.95].groupby("model").mean()
    assert typical.between(0.7 * typical["t"], 1.4 * typical["t"]).all()
    settled = rows.dropna(subset="realized")
    assert (settled["breach"] == (settled["pit"] < 1 - settled["level"])).all()


def test_realized_is_the_weighted_simple_return_of_the_period(calm):
    weights = calm[1]["weights"].query("model == 'optimised'")
    weights = weights.pivot(index="date", columns="asset", values="weight")
    assert weights.stack().between(0.1, 0.6).all() and np.allclose(weights.sum(axis=1), 1)
    rows = calm[1]["forecasts"].query("model == 'optimised' and level == 0.99")
    for horizon, each in rows.groupby("horizon"):
        moves = (PRICES.shift(1 - horizon) / PRICES.shift(1) - 1).loc[weights.index]
        np.testing.assert_allclose(each["realized"], (moves * weights).sum(axis=1, skipna=False))
    assert calm[1]["scores"].query("model == 'optimised'")["portfolio"].eq("optimised").all()


def test_later_prices_leave_earlier_forecasts_bit_identical(calm, crashed):
    before = crashed["date"] <= CRASH
    pd.testing.assert_frame_equal(
        crashed[before][NUMBERS], calm[1]["forecasts"][before][NUMBERS], check_exact=True
    )


def test_a_crash_breaches_and_raises_risk_only_the_day_after(calm, crashed):
    assert crashed[crashed["date"] == CRASH]["breach"].all()
    after = crashed["date"] == PRICES.index[-3]
    assert (crashed[after]["es"] > 1.1 * calm[1]["forecasts"][after]["es"]).all()


def test_an_ensemble_lies_between_its_members(calm):
    var = calm[1]["forecasts"].pivot(
        index=["date", "horizon", "level"], columns="model", values="var"
    )
    members = var[["t", "historical"]]
    assert var["pool"].between(members.min(axis=1) - 1e-9, members.max(axis=1) + 1e-9).all()


@pytest.mark.long
@pytest.mark.few_scenarios
def test_whole_sample_fits_and_next_day(calm):
    fits = stages.copulas(calm[0], jobs=1)["copula_fits"].set_index("model")
    assert fits["aic"].isna().equals(fits["loglik"].isna()) and (fits["loglik"].dropna() > 50).all()
    results = stages.forecast(calm[0], jobs=1)
    assert list(results["next"]) == list(calm[1]["forecasts"])
    assert (results["next"]["date"] == PRICES.index[-1] + pd.offsets.BDay()).all()
    stress = results["stress"].groupby("model")["mean"].first()
    assert set(stress.index) == set(fits.index) and stress.between(-0.025, -0.005).all()


def test_one_asset_needs_no_copula(tmp_path):
    margins = {"innovations": "t", "tails": "gpd"}
    models = {"vine": "cvine", "direct": {"benchmark": "garch", "margins": margins}}
    config = quick_config(
        tmp_path, PRICES[["A"]], models=models, portfolio={"aggregate": "log"},
        backtest={"scenarios": 4096}, stress={"s": {"A": -0.02}},
    )  # fmt: skip
    es = stages.backtest(config, jobs=1)["forecasts"].groupby("model")["es"]
    np.testing.assert_allclose(es.get_group("vine"), es.get_group("direct"), 1e-3)
    assert stages.copulas(config)["copula_fits"].empty
    assert stages.forecast(config, jobs=1)["stress"]["mean"][0] == pytest.approx(np.log(0.98))


def test_a_crash_beyond_a_short_tail_does_not_send_other_assets_to_their_ends(tmp_path):
    rng = np.random.default_rng(1)
    bounded = rng.uniform(-0.01, 0.01, len(PRICES))
    heavy = 0.5 * bounded + 0.004 * rng.standard_t(3, len(PRICES))
    prices = pd.DataFrame({"A": bounded, "B": heavy}, PRICES.index).cumsum().map(np.exp)
    config = quick_config(tmp_path, prices, models={"t": "t"}, stress={"s": {"A": "-7%"}})
    results = stages.forecast(config, jobs=1)
    assert (results["stress"]["probability"] >= 1e-5).all()
    # B's slope on A is a half, and the book holds both equally.
    assert results["stress"]["mean"][0] == pytest.approx(-0.07 * 0.75, rel=0.1)


def test_failed_copula_fits_fall_back_and_say_so(tmp_path, monkeypatch):
    def fail(*_):
        raise FitError("no optimum")

    def statuses(name):
        rows = stages.backtest(quick_config(tmp_path / name, PRICES[:260]), jobs=1)["forecasts"]
        assert (rows["var"] > 0).all()
        return set(rows.query("model == 'vine'")["status"])

    monkeypatch.setattr(Vine, "refit", fail)
    assert statuses("refit") == {"reselected_copula"}
    monkeypatch.setattr(VineSpec, "select", fail)
    assert statuses("select") == {"gaussian_copula"}
