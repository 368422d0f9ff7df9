"""The adaptive model's ingredients, on SIMULATED markets whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar import stages
from copulavar.errors import InputError
from copulavar.forecasters.leads import fit_leads
from tests.prices import quick_config, simulated_prices

Z99 = stats.norm.ppf(0.99)
NORMAL = {"innovations": "normal", "tails": "parametric"}
LOG = {"aggregate": "log"}


def as_prices(returns):
    prices = 100 * np.exp(pd.DataFrame(returns).cumsum())
    return prices.set_axis(pd.bdate_range("2005-01-03", periods=len(prices), name="date"))


def two_time_zones(days, last_news=0.0):
    """The east takes in 0.3 of the west's move that day, and 0.6 the next."""
    west, own = np.random.default_rng(1).normal(0, 0.01, (2, days))
    west[-1], own[-1] = last_news, 0.0
    return {"WEST": west, "EAST": 0.3 * west + 0.6 * np.r_[0, west[:-1]] + 0.5 * own}


def risk_of(folder, prices, models, window, **sections):
    backtest = {"window": window, "scenarios": 4096, "levels": [0.99]}
    config = quick_config(folder, prices, models=models, backtest=backtest, **sections)
    return stages.forecast(config, jobs=1)


@pytest.mark.parametrize("east", [0.5, -0.5], ids=["long", "hedge"])
@pytest.mark.long
def test_paths_carry_a_lead_as_the_closed_form_does(tmp_path, east):
    models = {"m": {"copula": "gaussian", "margins": NORMAL | {"leads": True}}, "plain": "gaussian"}
    portfolio = LOG | {"weights": {"WEST": 0.5, "EAST": east}}
    prices = as_prices(two_time_zones(5000, last_news=-0.02))
    results = risk_of(tmp_path, prices, models, 4990, portfolio=portfolio)
    var = results["risk"].set_index(["model", "horizon"])["var"]
    for days in (1, 10):
        today, in_all = 0.5 + 0.3 * east, 0.5 + 0.9 * east
        sigma = 0.01 * np.sqrt(today**2 + (days - 1) * in_all**2 + days * (0.5 * east) ** 2)
        mean = east * 0.6 * -0.02
        drift = days * (np.log(prices).diff().mean() @ [0.5, east])
        assert var["m", days] + drift + mean == pytest.approx(Z99 * sigma, rel=0.05)
    assert abs(var["plain", 10] / var["m", 10] - 1) > 0.1
    (warning,) = results.facts("forecast")["warnings"]
    assert "'plain'" in warning and "'m'" not in warning and "EAST follows WEST" in warning
    assert ("too low" if east > 0 else "too high") in warning


@pytest.mark.long
def test_check_and_the_page_say_which_models_miss_a_lead(tmp_path, caplog):
    models = {name: name for name in ("adaptive", "ewma", "historical")}
    config = quick_config(
        tmp_path / "zones", as_prices(two_time_zones(530)), models=models, backtest={"window": 500}
    )
    stages.check(config)
    assert "The 10-day VaR of 'ewma' is likely" in caplog.text
    assert "EAST follows WEST" in (stages.report(config, jobs=1).folder / "report.html").read_text()
    caplog.clear()
    stages.check(quick_config(tmp_path / "one zone", models=models))
    assert "follows" not in caplog.text


def test_leads_recover_a_moving_average_and_invent_none():
    news = np.random.default_rng(1).standard_normal((4000, 6))
    truth = np.zeros((6, 6))
    truth[1, 0], truth[1, 1], truth[2, 0] = 0.6, -0.2, -0.4
    moves = news + np.vstack([np.zeros(6), news[:-1]]) @ truth.T
    slopes = fit_leads(moves, np.ones(moves.shape, bool)).slopes
    np.testing.assert_allclose(slopes, truth, atol=0.06)
    assert np.abs(slopes[3:]).max() < 0.02


def test_a_shut_market_takes_in_all_that_it_missed():
    news = np.random.default_rng(1).standard_normal((2000, 2))
    moves, traded = (
        news + np.c_[np.zeros(2000), 0.6 * np.r_[0, news[:-1, 0]]],
        np.ones((2000, 2), bool),
    )
    moves[-3:], traded[-2:, 1] = [[-1.0, 0.0], [-2.0, 0.0], [1.0, 0.0]], False
    assert fit_leads(moves, traded).shifts[-1, 1] == pytest.approx(0.6 * -2.0, abs=0.15)


def test_shifts_in_the_window_flatter_nothing():
    """Forty series on 250 days, each following the mean: errors are as large as on new days."""
    news = np.random.default_rng(1).standard_normal((5000, 40))
    moves = news + 4 * np.r_[0, news[:-1].mean(axis=1)][:, None]
    leads = fit_leads(moves[:250], np.ones((250, 40), bool))
    errors = moves.copy()
    for day in range(1, len(moves)):
        errors[day] -= leads.slopes @ errors[day - 1]
    assert (moves[:250] - leads.shifts[:-1]).std() == pytest.approx(errors[250:].std(), rel=0.03)


@pytest.mark.parametrize("keys", [{"pooling": 0.35}, {"feedback": True}], ids=str)
@pytest.mark.long
def test_a_hedge_that_slips_raises_risk_and_the_parts_still_add_up(tmp_path, keys):
    common, a, b = np.random.default_rng(1).normal(0, 0.01, (3, 801))
    apart = np.where(np.arange(801) > 760, 0.9, 0.3)
    shared = np.sqrt(1 - apart**2) * common
    prices = as_prices({"A": shared + apart * a, "B": shared + apart * b})
    models, hedge = {"m": {"copula": "t"} | keys, "t": "t"}, {"weights": {"A": 1, "B": -1}}
    for end, low, high in ((750, 0.9, 1.1), (801, 1.2, 2.0)):
        results = risk_of(tmp_path / str(end), prices[:end], models, 700, portfolio=hedge)
        var = results["risk"].set_index(["model", "horizon"])["var"]
        assert low < var["m", 1] / var["t", 1] < high
        parts = results["contributions"].groupby(["model", "horizon"])["var"].sum()
        np.testing.assert_allclose(parts[var.index], var)


@pytest.mark.long
def test_a_perfect_hedge_cash_and_a_broken_peg(tmp_path):
    prices = simulated_prices(320).assign(TWIN=lambda p: p["A"], CASH=1.0, PEG=1.0)
    prices.iloc[-1, -1] = 0.68
    books = {"hedge": {"A": 1, "TWIN": -1}, "cash": {"CASH": 1}, "peg": {"PEG": 1}}
    models = {
        name: {"preset": "adaptive", "portfolio": {"weights": w}} for name, w in books.items()
    }
    var = risk_of(tmp_path, prices, models, 300)["risk"].groupby("model")["var"].min()
    assert abs(var["hedge"]) < 1e-9 and abs(var["cash"]) < 1e-9 and var["peg"] > 0.1


@pytest.mark.long
def test_a_preset_is_its_keys_and_takes_overrides(tmp_path):
    margins = {"ar": 0, "variance": "multiscale", "leads": True}
    models = {
        "named": "adaptive",
        "spelt": {"copula": "t", "pooling": 0.35, "feedback": True, "margins": margins},
        "bare": {"preset": "adaptive", "copula": "gaussian", "pooling": 0, "feedback": False}
        | {"margins": {"variance": "garch", "leads": False}},
        "gaussian": "gaussian",
    }
    var = risk_of(tmp_path, None, models, 250)["risk"].pivot(
        index="horizon", columns="model", values="var"
    )
    assert var["named"].equals(var["spelt"]) and var["bare"].equals(var["gaussian"])
    assert not var["named"].equals(var["bare"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("adaptve", "adaptive"),
        ({"preset": "adaptve"}, "adaptive"),
        ({"copula": "adaptive"}, "preset: adaptive"),
        ({"preset": "adaptive", "benchmark": "ewma"}, "takes no benchmark"),
        ({"benchmark": "ewma", "pooling": 0.3}, "pooling does not apply"),
        ({"benchmark": "garch", "margins": {"ranges": True}}, "take no ranges"),
    ],
)
def test_a_wrong_key_is_explained(tmp_path, model, message):
    with pytest.raises(InputError, match=message):
        quick_config(tmp_path, models={"m": model})
