import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from copulavar.evaluation.performance import performance_of
from tests.prices import next_backtest_rows, quick_config, simulated_prices

PRICES = simulated_prices(170)
BACKTEST = {"window": 120, "levels": [0.95], "scenarios": 256}
TARGET = {"A": 0.9, "B": -0.3, "C": 0.2}


def config_of(folder, prices=PRICES, models=None, backtest=None, **portfolio):
    models, backtest = models or {"h": "historical"}, BACKTEST | (backtest or {})
    return quick_config(folder, prices, models=models, backtest=backtest, portfolio=portfolio)


def weights_of(results, model):
    rows = results["weights"].query("model == @model")
    return rows.pivot(index="date", columns="asset", values="weight")


def account(targets, cost):
    """Shares and cash, traded to each of `targets` at the close that it is dated."""
    shares, cash, rows = pd.Series(0.0, PRICES.columns), 1.0, []
    for day, prices in PRICES[120:].iterrows():
        value = before = cash + shares @ prices
        traded = 0.0
        if day in targets:
            traded = (targets[day] - shares * prices / value).abs().sum() if rows else 0.0
            value -= cost * traded * value
            shares = targets[day] * value / prices
            cash = value - shares @ prices
        rows.append({"value": before, "traded": traded, **(shares * prices / value)})
    return pd.DataFrame(rows)


CLOSES = PRICES.index[120:]
TRADED_ON = {
    "daily": CLOSES,
    7: CLOSES[::7],
    "monthly": pd.to_datetime(["2020-06-17", "2020-07-01", "2020-08-03"]),
    "never": CLOSES[:1],
}


@pytest.mark.parametrize("rule", TRADED_ON)
def test_weights_trades_wealth_and_var_are_those_of_an_account_of_shares(tmp_path, rule):
    config = config_of(tmp_path, weights=TARGET, rebalance=rule, cost="25bp")
    results = stages.backtest(config, jobs=1)
    expected = account(dict.fromkeys(TRADED_ON[rule], pd.Series(TARGET)), 0.0025)
    held, days = expected[list(TARGET)][:-1], results["portfolio_returns"]
    np.testing.assert_allclose(weights_of(results, "h"), held)
    np.testing.assert_allclose(days["wealth"], expected["value"][1:])
    np.testing.assert_allclose(days["traded"], expected["traded"][:-1], atol=1e-12)
    np.testing.assert_allclose(days["gross"], results["forecasts"]["realized"])
    past = PRICES.pct_change()[-121:-1] @ held.iloc[-1]
    assert results["forecasts"]["var"].iloc[-1] == pytest.approx(-past.quantile(0.05))


@pytest.mark.long
@pytest.mark.parametrize("keys", [{"aggregate": "log"}, {"base": "gross", "value": 1e6}])
def test_how_risk_is_stated_changes_no_return(tmp_path, keys):
    plain, other = (
        stages.backtest(config_of(tmp_path, weights=TARGET, rebalance=7, **each), jobs=1)[
            "performance"
        ]
        for each in ({}, keys)
    )
    pd.testing.assert_frame_equal(other, plain)


@pytest.mark.long
def test_min_cvar_holds_its_choice_across_blocks_and_without_looking_ahead(tmp_path):
    models = {
        "daily": {"benchmark": "historical", "portfolio": {"rebalance": 1}},
        "h": "historical",
        "g": "gaussian",
    }
    keys = {"models": models, "weights": "min_cvar", "rebalance": "monthly", "cost": "1%"}
    results = stages.backtest(config_of(tmp_path / "all", **keys), jobs=1)
    for model, chooser in (("h", "daily"), ("g", "g")):
        chosen = weights_of(results, chooser).set_axis(CLOSES[:-1])
        expected = account({day: chosen.loc[day] for day in TRADED_ON["monthly"]}, 0.01)
        np.testing.assert_allclose(weights_of(results, model), expected[["A", "B", "C"]][:-1])
        wealth = results["portfolio_returns"].query("model == @model")["wealth"]
        np.testing.assert_allclose(wealth, expected["value"][1:])
    cut = next_backtest_rows(config_of(tmp_path / "cut", PRICES[:"2020-07-28"], **keys))
    rows = results["forecasts"].set_index("cutoff").loc["2020-07-28"]
    np.testing.assert_array_equal(cut[["var", "es"]], rows[["var", "es"]])


def test_a_dated_row_is_a_trade(tmp_path):
    dated = pd.DataFrame([TARGET, {"A": 0.1, "B": 0.5, "C": 0.4}], PRICES.index[[0, 140]])
    path = config_of(tmp_path, rebalance="never").path
    results = stages.backtest(load_config(path, {"portfolio.weights": dated}), jobs=1)
    expected = account({CLOSES[0]: dated.iloc[0], CLOSES[20]: dated.iloc[1]}, 0.0)
    np.testing.assert_allclose(weights_of(results, "h"), expected[["A", "B", "C"]][:-1])


def test_a_portfolio_that_loses_everything_has_no_later_performance(tmp_path, caplog):
    prices = PRICES.copy()
    prices.iloc[150:, 0] *= 0.6
    results = stages.backtest(config_of(tmp_path, prices, weights={"A": 3}), jobs=1)
    row = results["performance"].iloc[0]
    assert (row["return"], row["max_drawdown"], row["last"]) == (-1, 1, prices.index[150])
    assert "lost all its value" in caplog.text
    with pytest.raises(InputError, match="rebalance: left to drift.*lost all its value"):
        stages.check(config_of(tmp_path, prices, weights={"A": 3}, rebalance="monthly"))


def test_the_measures_on_four_years_worked_by_hand():
    closes = pd.date_range("2020-01-01", periods=5, freq="YS")
    columns = {"net": [-0.1, 0.3, -0.2, 0.2], "traded": [0, 1, 2, 1], "cost": 0.001, "invested": 1}
    found = performance_of(
        pd.DataFrame({"cutoff": closes[:-1], "date": closes[1:]} | columns), 0.01
    )
    deviation = (0.17 / 3) ** 0.5
    expected = [1.1232**0.25 - 1, deviation, 0.04 / deviation, 0.2, 0.5, 0.001]
    assert list(found.values()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cost": 0.1}, "write it like 10bp"),
        ({"rebalance": "often"}, "number of trading days"),
        ({"rebalance": 5, "positions": [{"asset": "A", "quantity": "1"}]}, "held as they are"),
    ],
)
def test_a_setting_that_would_mislead_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        config_of(tmp_path, **keys)


@pytest.mark.long
def test_warm_equals_fresh_after_each_edit(tmp_path):
    edits = [
        {"portfolio.weights": "min_cvar"},
        {"portfolio.rebalance": "weekly"},
        {"portfolio.cost": "5bp"},
        {"evaluation.risk_free": "3%", "evaluation.periods": {"late": {"from": "2020-08-01"}}},
        {"portfolio.rebalance": 30, "portfolio.bounds": [0.2, 0.5]},
        {"backtest.start": "2020-06-25", "evaluation.periods": {}},
        {"data.source": PRICES.assign(A=PRICES["A"] ** 1.1)},
        {"portfolio.weights": pd.Series(TARGET)},
    ]
    path, keys = config_of(tmp_path, models={"h": "historical", "g": "gaussian"}).path, {}
    for number, edit in enumerate(edits):
        keys |= edit
        warm = stages.backtest(load_config(path, keys), jobs=1)
        fresh = stages.backtest(load_config(path, keys, tmp_path / str(number)), jobs=1)
        assert warm.keys() == fresh.keys()
        for name, table in fresh.items():
            pd.testing.assert_frame_equal(warm[name], table, check_exact=True, obj=name)


def test_the_whole_sample_follows_the_day_on_which_drifting_weights_are_bought(tmp_path):
    prices = simulated_prices(330)
    prices.iloc[:150, 2] = np.nan
    keys = {"models": {"g": "gaussian"}, "data": {"universe": "changing"}}
    keys["portfolio"] = {"rebalance": "never"}
    for window, held in ((100, "AB"), (300, "ABC")):
        config = quick_config(tmp_path, prices, **keys, backtest={"window": window})
        assert set(stages.margins(config, jobs=1)["margins"]["asset"]) == set(held)
