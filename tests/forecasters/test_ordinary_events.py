"""Events that once gave a plausible wrong number. The prices are simulated unless named."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from tests.commands import invoke
from tests.prices import next_backtest_rows, quick_config, simulated_prices, write_config
from tests.shared import shared_file
from tests.shortcuts import unevaluated_backtest

DEFAULT_MARGINS = {"ar": 1, "variance": "gjr", "innovations": "skew_t"}
# Another model's book gives B its vote on the calendar, so the grid has dates on which A is shut.
BESIDE_B = {"t": "t", "b": {"benchmark": "ewma", "portfolio": {"weights": {"B": 1}}}}

# These look at the forecast alone.
pytestmark = pytest.mark.analyses()


def next_day(tmp_path, prices, **sections):
    sections = {"models": {"t": "t"}, "backtest": {"levels": [0.99]}} | sections
    config = quick_config(tmp_path, prices.rename_axis("date"), **sections)
    return stages.forecast(config, jobs=1)["next"].query("level == 0.99").set_index("model")


def peg(noise, after):
    """It falls by 32%, and then floats for `after` days."""
    rng = np.random.default_rng(1)
    held = 100 * (1 + noise * rng.standard_normal(520))
    floating = 68 * np.exp(np.r_[0, rng.normal(0, 0.02, after)].cumsum())
    values = np.r_[held, floating]
    return pd.DataFrame({"PEG": values}, pd.bdate_range("2020-01-01", periods=len(values)))


@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize("noise", [1e-4, 0])
def test_a_broken_peg_is_risky(tmp_path, noise, after):
    models = {"t": "t", "fhs": "filtered_historical", "garch": "garch", "ewma": "ewma"}
    settings = {"window": 500, "levels": [0.99]}
    rows = next_day(
        tmp_path, peg(noise, after), models=models, margins=DEFAULT_MARGINS, backtest=settings
    )
    assert rows["var"].between(0.045, 1).all()


def test_a_peg_that_ticks_does_not_bounce_back_from_its_fall(tmp_path):
    ticks = np.random.default_rng(1).integers(-1, 2, 1050)
    prices = pd.DataFrame(
        {"PEG": np.r_[100 + 1e-4 * ticks, 68]}, pd.bdate_range("2020", periods=1051)
    )
    rows = next_day(tmp_path, prices, margins=DEFAULT_MARGINS, backtest={"window": 1000})
    assert rows["var"].item() > 0.1


def test_a_peg_that_has_floated_for_months_keeps_its_risk(tmp_path):
    settings = {"window": 500, "levels": [0.99], "start": "2022-02-01"}
    prices = peg(0, 120).rename_axis("date")
    config = quick_config(
        tmp_path, prices, models={"t": "t"}, margins=DEFAULT_MARGINS, backtest=settings
    )
    assert unevaluated_backtest(config, jobs=1)["forecasts"]["var"].between(0.03, 0.15).all()


def test_a_day_off_counts_by_the_chance_that_the_market_trades_after_all(tmp_path):
    days = pd.date_range("2018-01-01", "2020-12-24")
    prices = simulated_prices(len(days), "AB").set_axis(days)
    prices.loc[days.day_of_week == 4, "A"] = prices.loc[days.day_of_week > 4, "B"] = np.nan
    # One Friday in ten is B's holiday, so Thursday's period runs on into A's Saturday.
    prices.loc[days[days.day_of_week == 4][::10], "B"] = np.nan
    sections = {"portfolio": {"weights": {"A": 1}}, "backtest": {"window": 900, "scenarios": 4096}}
    # An unexpected session has an ordinary one's size, so the comparison must too.
    sections["margins"] = {"reopening": False}
    friday = next_day(tmp_path, prices.dropna(how="all"), models=BESIDE_B, **sections)["var"]["t"]
    sections["backtest"]["levels"] = [0.9, 0.99]
    config = quick_config(
        tmp_path, prices[["A"]].dropna().rename_axis("date"), models={"t": "t"}, **sections
    )
    assert friday == pytest.approx(stages.forecast(config, jobs=1)["next"]["var"].min(), rel=0.2)


def test_a_forecast_far_from_plain_benchmarks_is_flagged(tmp_path):
    prices = simulated_prices()
    moves = np.log(prices).diff().fillna(0)
    moves.iloc[-20:] *= 30
    models = {"normal": "normal", "ewma": "ewma"}
    settings = {"window": 1000, "levels": [0.99]}
    calm = np.log(simulated_prices(800, seed=2)).diff().fillna(0)
    moves = pd.concat([calm, moves]).set_axis(pd.bdate_range("2016", periods=1100))
    rows = next_day(tmp_path, 100 * np.exp(moves.cumsum()), models=models, backtest=settings)
    assert rows["status"].to_dict() == {"normal": "implausible", "ewma": "ok"}


@pytest.mark.few_scenarios
def test_a_guessed_holiday_is_not_riskless(tmp_path):
    prices = simulated_prices(1200, "AB").loc[:"2024-05-14"]
    prices.loc[(prices.index.month == 5) & (prices.index.day == 15), "A"] = np.nan
    sections = {"portfolio": {"weights": {"A": 1}}, "backtest": {"window": 1100}}
    sections["models"] = BESIDE_B
    guessed = next_day(tmp_path, prices, **sections)["var"]["t"]
    listed = next_day(tmp_path, prices, data={"holidays": {"A": ["2024-05-15"]}}, **sections)
    assert guessed > 0.005 and listed["var"]["t"] == 0


def test_shanghai_after_its_national_week(tmp_path):
    prices = pd.read_csv(shared_file("data/g20.csv"), index_col=0, parse_dates=True)
    prices = prices.loc[:"2008-10-03", ["SHCOMP", "SPX"]]
    sections = {"portfolio": {"weights": {"SHCOMP": 1}}, "backtest": {"window": 1000}}
    assert next_day(tmp_path, prices, **sections)["var"].item() > 0.052


def test_a_hedge_bears_the_chance_that_one_market_is_shut(tmp_path):
    rng = np.random.default_rng(1)
    moves = rng.normal(0, 0.01, (1100, 1)) + rng.normal(0, 0.0005, (1100, 2))
    prices = pd.DataFrame(np.exp(moves.cumsum(0)), pd.bdate_range("2016", periods=1100), [*"AB"])
    prices.iloc[rng.choice(np.arange(5, 1090), 110, replace=False), 0] = np.nan
    settings = {"window": 1000, "scenarios": 4096}
    var = next_day(tmp_path, prices, portfolio={"weights": {"A": 1, "B": -1}}, backtest=settings)
    # One day in ten the short leg is alone, so its own 90% VaR is the book's 99%.
    assert var["var"].item() == pytest.approx(0.0128, rel=0.2)


@pytest.mark.few_scenarios
def test_an_exchange_gives_the_coming_holidays(tmp_path):
    prices = simulated_prices(390, "AB").loc[:"2021-05-28"]
    prices.loc["2021-02-15", "A"] = np.nan
    sections = {"portfolio": {"weights": {"A": 1}}, "data": {"holidays": {"A": "XNYS"}}}
    row = next_day(tmp_path, prices, models=BESIDE_B, **sections).loc["t"]
    assert (str(row["date"].date()), row["var"]) == ("2021-05-31", 0)
    row = next_day(tmp_path, prices, **sections).loc["t"]
    assert str(row["date"].date()) == "2021-06-01" and row["var"] > 0.005
    sections["data"] = {"holidays": {"A": "XNYZ"}}
    result = invoke("check", write_config(tmp_path, prices, **sections))
    assert result.exit_code == 2 and "neither a file nor an exchange" in result.stderr


@pytest.mark.long
@pytest.mark.parametrize("calendar", ["majority", "weekdays", "union", "common"])
def test_the_backtest_is_what_forecast_would_have_said(tmp_path, calendar):
    prices = simulated_prices(400).set_axis(pd.date_range("2020-01-01", periods=400, name="date"))
    prices.loc[prices.index.day_of_week > 4, ["A", "B"]] = np.nan
    prices.loc[prices.index.day_of_week.isin([4, 5]), "C"] = np.nan
    prices.loc["2021-01-25":"2021-01-31", "C"] = np.nan
    prices.loc["2021-01-20", ["A", "B"]] = np.nan
    settings = {"window": 150, "start": "2021-01-18", "levels": [0.99], "horizons": [1, 2]}
    sections = {"models": {"t": "t"}, "backtest": settings, "data": {"calendar": calendar}}
    config = quick_config(tmp_path / "all", prices.dropna(how="all"), **sections)
    rows = unevaluated_backtest(config, jobs=1)["forecasts"]
    for cutoff in rows["cutoff"].unique()[[1, 2, 3, 4, -1]]:
        known = prices.loc[:cutoff].dropna(how="all")
        said = next_backtest_rows(quick_config(tmp_path / "cut", known, **sections))
        assert said["var"].tolist() == rows.loc[rows["cutoff"] == cutoff, "var"].tolist()


@pytest.mark.few_scenarios
def test_prices_after_the_last_grid_date_are_used(tmp_path):
    prices = simulated_prices(404).set_axis(pd.date_range("2020-01-01", periods=404, name="date"))
    prices.loc[prices.index.day_of_week > 4, ["B", "C"]] = np.nan
    calm = next_day(tmp_path, prices).iloc[0]
    prices.iloc[-2:, 0] *= [0.83, 0.7]
    crashed = next_day(tmp_path, prices).iloc[0]
    assert (crashed["cutoff"].day_name(), crashed["date"].day_name()) == ("Sunday", "Monday")
    assert crashed["var"] > 1.5 * calm["var"]


def test_monthly_series_dated_days_apart_share_their_rows(tmp_path):
    prices = simulated_prices(260, "AB")
    ends = [pd.date_range("2000", periods=260, freq=kind) for kind in ("ME", "BME")]
    apart = pd.concat(
        [prices["A"].set_axis(ends[0]), prices["B"].set_axis(ends[1])], axis=1, sort=True
    )
    found = [
        next_day(tmp_path, each, models={"h": "historical", "e": "ewma"})["var"].tolist()
        for each in (apart, prices.set_axis(ends[0]))
    ]
    assert found[0] == found[1]


@pytest.mark.few_scenarios
def test_a_perfect_hedge_has_no_risk_under_any_copula(tmp_path):
    prices = simulated_prices().assign(COPY=lambda table: table["A"])
    models = {name: name for name in ("t", "clayton", "hac")}
    models["factor"] = {"copula": "factor", "family": "gaussian"}
    rows = next_day(tmp_path, prices, models=models, portfolio={"weights": {"A": 1, "COPY": -1}})
    assert rows["var"].abs().max() < 1e-12


@pytest.mark.parametrize("command", ["check", "forecast"])
def test_too_few_days_for_two_factors_are_refused_alike(tmp_path, command):
    prices = simulated_prices(125, [f"S{i}" for i in range(120)])
    path = write_config(
        tmp_path,
        prices,
        models={"wide": {"copula": "factor", "factors": 2}},
        backtest={"window": 100},
    )
    result = invoke(command, path)
    assert result.exit_code == 2 and "model 'wide' needs 200 days" in result.stderr
