"""Dated weights are used only once known."""

import numpy as np
import pytest

from copulavar import stages
from copulavar.errors import InputError
from tests.commands import invoke
from tests.prices import quick_config, simulated_prices, write_config
from tests.shortcuts import unevaluated_backtest


def held(tmp_path, text, **portfolio):
    (tmp_path / "weights.csv").write_text(text)
    config = quick_config(
        tmp_path, portfolio={"weights": "weights.csv"} | portfolio, models={"m": "garch"}
    )
    results = unevaluated_backtest(config, jobs=1)
    weights = results["weights"].pivot(index="date", columns="asset", values="weight")
    return weights, results.facts("backtest")["warnings"]


def test_a_row_counts_from_the_day_after_its_date(tmp_path):
    weights, warnings = held(tmp_path, "date,a,B\n2021-01-04,1,-1\n2021-01-20,0.5,\n")
    assert str(weights.index[0].date()) == "2021-01-05"
    assert weights.loc["2021-01-20"].tolist() == [1, -1, 0]
    assert weights.loc["2021-01-21"].tolist() == [0.5, -1, 0]
    assert "no column for C" in warnings[0]


def test_market_caps_are_normalized_only_on_request(tmp_path):
    caps = "year,A,B,C\n2019,3e9,1e9,\n2020,2e9,2e9,4e9\n"
    with pytest.raises(InputError, match="portfolio.normalize"):
        held(tmp_path, caps)
    weights, warnings = held(tmp_path, caps, normalize=True, missing="nearest")
    np.testing.assert_allclose(weights.iloc[[0, -1]], [[3 / 8, 1 / 8, 0.5], [0.25, 0.25, 0.5]])
    assert "not known at the time" in warnings[0]


def test_a_position_without_prices_is_refused(tmp_path):
    with pytest.raises(InputError, match="'Z', which has no prices"):
        held(tmp_path, "date,A,Z\n2020-01-04,1,1\n2020-02-04,1,2\n")


@pytest.mark.long
def test_late_weights_delay_their_own_model_and_no_other(tmp_path):
    (tmp_path / "w.csv").write_text("date,A\n2021-02-04,1\n")
    late = {"benchmark": "garch", "portfolio": {"weights": "w.csv"}}

    def forecasts(**models):
        config = quick_config(tmp_path, models=models, backtest={"refit_every": 7})
        rows = unevaluated_backtest(config, jobs=1, force=True)["forecasts"]
        return {name: each["var"].tolist() for name, each in rows.groupby("model")}

    together = forecasts(t="t", late=late)
    assert together == forecasts(t="t") | forecasts(late=late)
    assert (len(together["t"]), len(together["late"])) == (2 * 49, 2 * 13)


SNAPSHOTS = "date,ticker,weight\n2020-01-02,A,0.3\n2020-01-02,B,0.7\n2021-01-20,A,0.5\n"


def test_a_name_that_drops_out_of_a_long_file_is_sold(tmp_path):
    weights, warnings = held(tmp_path, SNAPSHOTS)
    assert weights.iloc[[0, -1]].to_numpy().tolist() == [[0.3, 0.7, 0], [0.5, 0, 0]]
    assert "no row for B on 2021-01-20, which counts as sold" in warnings[0]
    assert held(tmp_path, SNAPSHOTS, rows="changes")[0].iloc[-1].tolist() == [0.5, 0.7, 0]


def test_forecast_holds_positions_dated_after_the_last_price(tmp_path):
    (tmp_path / "w.csv").write_text("date,A\n2020-01-02,1\n2021-02-20,4\n")
    prices = simulated_prices().loc[:"2021-02-19"]
    config = quick_config(tmp_path, prices, portfolio={"weights": "w.csv"}, models={"t": "t"})
    assert stages.forecast(config, jobs=1)["contributions"]["weight"].max() == 4


def test_weights_in_percent_and_yields_held_as_prices_are_pointed_out(tmp_path):
    prices = simulated_prices(assets=["DGS2", "DGS10", "C"]) / 25
    weights = {"DGS2": 20, "DGS10": 15, "C": 10}
    result = invoke("check", write_config(tmp_path, prices, portfolio={"weights": weights}))
    assert "45 times leverage" in result.stderr
    assert "DGS2, DGS10: these look like yields" in result.stderr


def test_an_asset_whose_name_holds_a_semicolon_is_one_flag(tmp_path):
    prices = simulated_prices().assign(**{"Cash; euro": 1.0})
    results = unevaluated_backtest(quick_config(tmp_path, prices, models={"t": "t"}), jobs=1)
    assert results.facts("backtest")["flagged"]["t"]["flags"] == {"constant:Cash; euro": 49}


def test_a_sale_counts_whatever_is_done_about_missing_figures(tmp_path):
    assert held(tmp_path, SNAPSHOTS, missing="nearest")[0].iloc[-1].tolist() == [0.5, 0, 0]


def test_a_long_file_may_list_one_asset(tmp_path):
    weights, _ = held(tmp_path, "date,ticker,weight\n2020-01-02,B,0.3\n")
    assert weights.iloc[-1].tolist() == [0, 0.3, 0]
