"""Highs, lows and implied volatility, on a SIMULATED market whose volatility is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar import stages
from copulavar.errors import InputError
from tests.prices import quick_config
from tests.shortcuts import unevaluated_backtest

DAYS = 620


def market():
    rng = np.random.default_rng(1)
    logs = np.zeros(DAYS + 1)
    for day in range(DAYS):
        logs[day + 1] = 0.9 * logs[day] + 0.2 * rng.standard_normal()
    sigma = 0.01 * np.exp(logs)
    paths = (
        (sigma[:-1, None] * rng.standard_normal((DAYS, 100)) / 10)
        .ravel()
        .cumsum()
        .reshape(DAYS, -1)
    )
    fields = {"Open": paths[:, 0], "High": paths.max(1), "Low": paths.min(1), "Close": paths[:, -1]}
    dates = pd.bdate_range("2020-01-01", periods=DAYS, name="Date")
    implied = pd.Series(
        1600 * sigma[1:] * np.exp(0.05 * rng.standard_normal(DAYS)), dates, name="IV"
    )
    return 100 * np.exp(pd.DataFrame(fields, dates)), implied, pd.Series(sigma[:-1], dates)


BARS, IMPLIED, SIGMA = market()
MODELS = {
    "closes": {"copula": "t"},
    "ranges": {"copula": "t", "margins": {"ranges": True}},
    "implied": {"copula": "t", "margins": {"implied": True}},
    "on the grid": {"copula": "t", "margins": {"ranges": True, "clock": "grid"}},
    "adaptive": "adaptive",
}


def configured(folder, bars=BARS, implied=IMPLIED, models=MODELS, **data):
    folder.mkdir(exist_ok=True)
    bars.to_csv(folder / "x.csv")
    data = {"source": {"X": "x.csv", "IV": "prices.csv"}, "series": {"X": {"implied": "IV"}}} | data
    backtest = {"window": 500, "levels": [0.95], "refit_every": 5}
    return quick_config(folder, implied.to_frame(), data=data, models=models, backtest=backtest)


def forecasts(config):
    return unevaluated_backtest(config, jobs=1)["forecasts"].pivot(
        index="date", columns="model", values="var"
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return forecasts(configured(tmp_path_factory.mktemp("whole")))


def test_each_brings_the_forecast_nearer_the_truth(whole):
    errors = np.log(whole).sub(np.log(1.645 * SIGMA[whole.index]), axis=0).pow(2).mean() ** 0.5
    assert errors["ranges"] < 0.8 * errors["closes"] and errors["implied"] < 0.4 * errors["closes"]
    assert errors["adaptive"] < 0.6 * errors["closes"] and whole["on the grid"].equals(
        whole["ranges"]
    )


@pytest.mark.long
def test_later_highs_and_implied_volatility_reach_no_earlier_forecast(tmp_path, whole):
    bars, implied, day = BARS.copy(), IMPLIED.copy(), BARS.index[-5]
    bars.loc[day:, "High"] *= 1.03
    implied[day:] *= 3
    changed = forecasts(configured(tmp_path, bars, implied))
    pd.testing.assert_frame_equal(changed[:day], whole[:day], check_exact=True)
    ratios = (changed / whole).iloc[-4]
    assert ratios["closes"] == 1 and (ratios.drop("closes") > 1.2).all()


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_late_implied_volatility_is_flagged_and_is_never_held(tmp_path):
    results = stages.forecast(configured(tmp_path, implied=IMPLIED[:-1]), jobs=1)
    status = results["next"].set_index("model")["status"]
    assert (status["implied"], status["ranges"]) == ("no_implied:X", "ok")
    assert set(results["contributions"]["asset"]) == {"X"}


@pytest.mark.parametrize("layout", ["long", "joined", "stacked"])
def test_highs_and_lows_are_found_in_every_layout(tmp_path, layout):
    both = pd.concat({"X": BARS, "Y": BARS[::-1].set_axis(BARS.index)}, axis=1)
    table = {
        "long": both.stack(0).rename_axis(["Date", "Ticker"]),
        "joined": both.set_axis([f"{name}.{field}" for name, field in both], axis=1),
        "stacked": both.swaplevel(axis=1).rename_axis(columns=["Price", "Ticker"]),
    }[layout]
    plan = stages.check(quick_config(tmp_path, table, models={"a": "adaptive"}))
    assert any("highs and lows of X, Y" in note for note in plan.data["notes"])


@pytest.mark.few_scenarios
@pytest.mark.analyses()
def test_bad_highs_and_lows_stop_nothing(tmp_path, caplog):
    def next_var(name, bars):
        config = configured(
            tmp_path / name, bars, models={m: MODELS[m] for m in ("closes", "ranges")}
        )
        return stages.forecast(config, jobs=1)["next"].set_index("model")["var"]

    sound, odd, text = next_var("sound", BARS), BARS.copy(), BARS.astype(object)
    odd.iloc[-300, 2], odd.iloc[-200, 2], odd.iloc[-100, 1] = 0.0, 0.01, np.nan
    assert next_var("odd", odd)["ranges"] == pytest.approx(sound["ranges"], rel=0.05)
    text.iloc[-9, 1] = "see note"
    assert (next_var("text", text) == sound["closes"]).all()
    assert "highs and lows of X are not used" in caplog.text


@pytest.mark.parametrize("field", ["High", "Low", "IV"])
@pytest.mark.few_scenarios
@pytest.mark.analyses()
def test_a_bad_print_tonight_is_reported_and_not_used(tmp_path, field):
    def tonight(name, factor):
        table = BARS.join(IMPLIED)
        table.loc[table.index[-1], field] *= factor
        config = configured(tmp_path / name, table[list(BARS)], table["IV"], {"a": "adaptive"})
        return stages.forecast(config, jobs=1)

    bad, absent = tonight("bad", 0.1 if field == "Low" else 10), tonight("absent", np.nan)
    assert bad["next"]["var"].equals(absent["next"]["var"])
    assert ("odd_implied" if field == "IV" else "odd_range") in set(bad["data_issues"]["kind"])


@pytest.mark.few_scenarios
@pytest.mark.analyses()
def test_a_dropped_or_dead_implied_volatility_is_flagged_and_a_holiday_is_not(tmp_path):
    def status(name, models=MODELS, **keys):
        config = configured(tmp_path / name, models={"m": models["implied"]}, **keys)
        return stages.forecast(config, jobs=1)["next"]["status"].item()

    assert status("dropped", drop={"IV": [BARS.index[-1].date()]}) == "no_implied:X"
    assert status("dead", implied=IMPLIED[:100]) == "no_implied:X"
    (BARS["Close"] * np.exp(np.sin(np.arange(DAYS)) / 50)).rename("Y").to_csv(tmp_path / "y.csv")
    on_grid = {"implied": {"copula": "t", "margins": {"implied": True, "clock": "grid"}}}
    source = {"X": "x.csv", "Y": "../y.csv", "IV": "prices.csv"}
    assert status("shut", on_grid, bars=BARS[:-1], implied=IMPLIED[:-1], source=source) == "ok"


@pytest.mark.analyses()
def test_a_hedge_holds_when_only_one_leg_has_outside_information(tmp_path):
    noise = np.exp(np.random.default_rng(2).normal(0, 0.0005, DAYS).cumsum())
    twins = pd.DataFrame({"SAME": BARS["Close"], "NEAR": BARS["Close"] * noise, "IV": IMPLIED})
    BARS.assign(High=BARS["High"] * np.where(np.arange(DAYS) == DAYS - 1, 1.03, 1)).to_csv(
        tmp_path / "X.csv"
    )
    models = {
        leg: {"preset": "adaptive", "portfolio": {"weights": {"X": 1, leg: -1}}}
        for leg in ("SAME", "NEAR")
    }
    data = {"source": ["X.csv", "prices.csv"], "series": {"X": {"implied": "IV"}}}
    config = quick_config(tmp_path, twins, data=data, models=models, backtest={"window": 500})
    var = stages.forecast(config, jobs=1)["next"].query("level == 0.99").set_index("model")["var"]
    assert var["SAME"] < 1e-6 and var["NEAR"] < 2 * stats.norm.ppf(0.99) * 0.0005


def test_a_misnamed_or_unused_implied_volatility_is_said(tmp_path, caplog):
    with pytest.raises(InputError, match="data.series.X.implied names 'VIX'"):
        stages.check(configured(tmp_path, series={"X": {"implied": "VIX"}}))
    with pytest.raises(InputError, match="its own implied volatility"):
        stages.check(configured(tmp_path, series={"X": {"implied": "X"}}))
    stages.check(configured(tmp_path, models={"t": "t"}))
    assert "No model uses the implied volatility IV for X" in caplog.text
