"""Listings, delistings, and columns that are not held."""

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from tests.commands import invoke
from tests.prices import next_backtest_rows, quick_config, simulated_prices, write_config
from tests.study.markets import book_config

CHANGING = {"universe": "changing"}
PRICES = simulated_prices(300, ["A", "B", "C", "NEW"])


def listed(days, prices=PRICES):
    return prices.assign(NEW=prices["NEW"].iloc[-days:])


def forecast(folder, prices, **sections):
    sections = {"models": {"t": "t"}, "backtest": {"levels": [0.99], "scenarios": 2048}} | sections
    return stages.forecast(quick_config(folder, prices, **sections), jobs=1)["next"].iloc[0]


def backtest(folder, prices, **sections):
    sections = {"models": {"m": "ewma"}, "backtest": {"levels": [0.99]}} | sections
    return stages.backtest(quick_config(folder, prices, **sections), jobs=1)


@pytest.mark.parametrize("calendar", ["majority", "common"])
@pytest.mark.long
def test_a_column_that_is_not_held_neither_shortens_nor_stales(tmp_path, calendar):
    sections = {"portfolio": {"weights": {"A": 0.5, "B": 0.5}}, "data": {"calendar": calendar}}
    prices = listed(60).assign(C=PRICES["C"].iloc[:200])
    rows = [backtest(tmp_path, each, **sections)["forecasts"] for each in (prices, prices[[*"AB"]])]
    pd.testing.assert_frame_equal(rows[0], rows[1])
    assert forecast(tmp_path, prices, **sections)["cutoff"] == PRICES.index[-1]


@pytest.mark.long
def test_a_recent_listing_needs_a_changing_universe(tmp_path):
    with pytest.raises(InputError, match="data.universe: changing"):
        forecast(tmp_path, listed(60))
    young, whole = forecast(tmp_path, listed(60), data=CHANGING), forecast(tmp_path, PRICES)
    assert young["status"] == "short_history:NEW"
    assert young["var"] == pytest.approx(whole["var"], rel=0.1)


@pytest.mark.parametrize("back_filled", [False, True])
def test_a_young_factor_is_as_risky_as_its_own_moves_say(tmp_path, back_filled):
    prices = PRICES.assign(NEW=PRICES["NEW"] ** 4)
    sections = {"portfolio": {"weights": {"NEW": 1}}, "models": {"m": "historical"}}
    young = listed(40, prices).bfill() if back_filled else listed(40, prices)
    found = forecast(tmp_path, young, data={} if back_filled else CHANGING, **sections)
    own = np.log(prices["NEW"]).diff()
    assert found["status"] == "short_history:NEW"
    assert found["var"] == pytest.approx(2.5 * own[-250:].std(), rel=0.3)


@pytest.mark.long
def test_a_proxy_stands_in_for_the_past_and_carries_a_hedge(tmp_path):
    prices = listed(15, PRICES.assign(NEW=2 * PRICES["A"]))
    portfolio = {"weights": {"NEW": 1, "A": -1}}
    data = CHANGING | {"series": {"NEW": {"proxy": "A"}}}
    alone, hedged = (
        forecast(tmp_path, prices, data=d, portfolio=portfolio) for d in (CHANGING, data)
    )
    assert 0 < hedged["var"] < 0.5 * alone["var"]
    rows = backtest(tmp_path, prices, data=data, portfolio={"weights": {"NEW": 1}})["forecasts"]
    np.testing.assert_allclose(rows["realized"], PRICES["A"].pct_change()[251:])
    said = invoke("check", write_config(tmp_path, prices, data=data)).stdout
    assert "NEW: 236 of 250 days, from A" in said


def test_equal_weights_are_over_what_is_priced_and_a_last_zero_is_lost(tmp_path):
    prices = listed(30)
    prices.iloc[261:, 1] = np.nan
    prices.iloc[280, 2], prices.iloc[281:, 2] = 0.0, np.nan
    results = backtest(tmp_path, prices, data=CHANGING)
    rows = results["forecasts"].set_index("date")
    moves = prices.ffill().pct_change().where(prices.shift() > 0)
    np.testing.assert_allclose(rows["realized"], moves.mean(axis=1)[251:])
    assert rows["realized"].iloc[29] < -0.3 and rows["breach"].iloc[29]
    assert results["weights"].groupby("date").size().iloc[[0, 15, 25, -1]].tolist() == [3, 2, 3, 2]


@pytest.mark.long
def test_the_backtest_is_the_forecast_while_the_universe_changes(tmp_path):
    prices = listed(12, PRICES[:270])
    prices.iloc[263:, 1] = np.nan
    sections = {"data": CHANGING, "models": {"t": "t"}, "backtest": {"levels": [0.99]}}
    rows = backtest(tmp_path / "all", prices, **sections)["forecasts"].set_index("cutoff")
    for cutoff in prices.index[[257, 258, 260, 262, 263, 268]]:
        said = next_backtest_rows(quick_config(tmp_path / "cut", prices[:cutoff], **sections))
        said = said.iloc[0]
        assert said[["var", "status"]].tolist() == rows.loc[cutoff, ["var", "status"]].tolist()


@pytest.mark.long
def test_a_backtest_runs_through_a_delisting_that_was_sold(tmp_path):
    prices = PRICES.assign(NEW=PRICES["NEW"].iloc[:265])
    text = f"date,A,NEW\n2020-01-01,0.5,0.5\n{PRICES.index[264]:%F},1,0\n"
    (tmp_path / "w.csv").write_text(text)
    sections = {"portfolio": {"weights": "w.csv"}, "models": {"t": "t"}}
    rows = backtest(tmp_path, prices, **sections)["forecasts"]
    assert len(rows) == 49 and set(rows["status"]) <= {"ok", "suspended:NEW"}
    config = quick_config(tmp_path, prices, nightly={"history": 0}, **sections)
    assert stages.nightly(config, PRICES.index[-1].date(), jobs=1).summary["status"] == "ok"


def test_a_position_is_never_dropped_for_want_of_a_price(tmp_path):
    rows = [{"date": PRICES.index[200], "asset": name, "quantity": 1} for name in ("A", "NEW")]
    with pytest.raises(InputError, match="no usable price.* for 'NEW'"):
        stages.backtest(load_config(book_config(tmp_path, rows, listed(20))), jobs=1)


@pytest.mark.parametrize(
    "portfolio",
    [
        {"weights": {"A": 10, "B": 200}},
        {"weights": {"A": 10, "B": 200}, "normalize": True},
        {"weights": {"A": 100_000, "B": -150_000}, "normalize": False},
    ],
)
def test_share_counts_and_money_are_pointed_to_positions(tmp_path, portfolio):
    result = invoke("check", write_config(tmp_path, PRICES, portfolio=portfolio))
    assert "portfolio.positions" in result.stderr


def test_a_funds_export_gives_constant_weights(tmp_path):
    (tmp_path / "fund.csv").write_text(
        'Invented Fund\nFund Holdings as of,"Mar 01, 2024"\n \n'
        "Ticker,Name,Asset Class,Market Value,Weight (%),Shares\n"
        'A,A INC,Equity,"600.00",60.00,6\nB,B INC,Equity,"400.00",40.00,4\n \n"A footnote."\n'
    )
    weights = backtest(tmp_path, PRICES, portfolio={"weights": "fund.csv"})["weights"]
    assert weights.groupby("asset")["weight"].mean().tolist() == pytest.approx([0.6, 0.4, 0, 0])


@pytest.mark.long
def test_a_holding_whose_prices_stop_before_it_is_sold_is_flagged(tmp_path):
    prices = PRICES.assign(NEW=PRICES["NEW"].iloc[:260])
    rows = [{"date": PRICES.index[200], "asset": name, "quantity": 1} for name in ("A", "NEW")]
    rows.append({"date": PRICES.index[290], "asset": "A", "quantity": 1})
    results = stages.backtest(load_config(book_config(tmp_path, rows, prices)), jobs=1)
    assert (results["forecasts"]["status"] == "suspended:NEW").sum() == 21
    assert "Held with no price" in results.facts("backtest")["warnings"][0]

    path = book_config(tmp_path, rows, PRICES[["A"]])
    assert invoke("forecast", path).exit_code == 0
    assert "'NEW'" in (said := invoke("backtest", path).stderr) and "backtest.start" in said


def test_a_split_in_an_unheld_column_is_not_lent_to_a_young_one(tmp_path):
    split = listed(4)
    split.iloc[200:, 2] /= 10
    sections = {"data": CHANGING, "portfolio": {"weights": {"NEW": 1}}, "models": {"m": "normal"}}
    found = [forecast(tmp_path, prices, **sections)["var"] for prices in (listed(4), split)]
    assert found[0] == pytest.approx(found[1], rel=0.02)
