import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest

from copulavar.errors import InputError
from copulavar.market.load import MarketFiles, load_market
from copulavar.market.requirements import MarketRequirements
from copulavar.market.settings import DataSettings
from copulavar.market.sources import arch_files, source_files
from tests.market.files import issues_of, loaded, simulated_prices, written

# Thursday to Tuesday. G trades on Sunday and not on Friday; nothing trades on Monday.
WEEKS = """date,A,B,G
2020-01-02,100,50,10
2020-01-03,110,55,
2020-01-05,,,11
2020-01-07,121,50,12.1
"""


@pytest.mark.parametrize(
    "calendar, days, growth",
    [
        ("majority", [3, 7], [1, 1.21]),
        ("weekdays", [3, 6, 7], [1, 1.1, 1.1]),
        ("union", [3, 5, 7], [1, 1.1, 1.1]),
        ("common", [7], [1.21]),
    ],
)
def test_calendars_lose_no_move(tmp_path, calendar, days, growth):
    market = loaded(tmp_path, WEEKS, calendar=calendar)
    assert list(market.returns.index.day) == days
    np.testing.assert_allclose(np.exp(market.returns["G"]), growth)
    np.testing.assert_allclose(np.exp(market.returns.sum()), [1.21, 1, 1.21])
    assert list(market.own_returns["G"].dropna().index.day) == [5, 7]


def test_a_market_closed_on_the_first_date_carries_its_earlier_close(tmp_path):
    market = loaded(tmp_path, WEEKS, start="2020-01-03")
    assert market.first_date == pd.Timestamp("2020-01-03")
    np.testing.assert_allclose(np.exp(market.returns), [[1.1, 50 / 55, 1.21]])


@pytest.mark.parametrize("calendar", ["majority", "weekdays", "union", "common"])
def test_later_prices_never_change_earlier_returns(tmp_path, calendar):
    prices = simulated_prices().mask(np.random.default_rng(2).random((300, 3)) < 0.1)
    changed = prices.copy()
    changed.iloc[200:] *= [0.5, 1.0, np.nan]
    changed.iloc[201:230, 1] = changed.iloc[200, 1]
    keys = {"calendar": calendar, "repeats": "drop"}
    before, after = (loaded(tmp_path, p, **keys).returns[:"2020-09-30"] for p in (prices, changed))
    assert len(before) > 100 and before.equals(after)


def test_as_of_sees_nothing_later_in_the_checks_either(tmp_path):
    prices = simulated_prices()
    prices.iloc[199, 0] *= 1.5
    prices.iloc[250, 1] = -1
    day = prices.index[199]
    cut = loaded(tmp_path, prices[:day])
    market = loaded(tmp_path, prices.to_csv() + "2022-01-03,oops,1,1\n", as_of=day.date())
    assert market.returns.equals(cut.returns) and market.issues.equals(cut.issues)
    assert market.data_end == day and "spike" not in set(market.issues["kind"])


def test_a_late_start_and_an_early_end_cut_the_sample(tmp_path):
    prices = simulated_prices()
    prices.iloc[:50, 0] = prices.iloc[250:, 1] = np.nan
    market = loaded(tmp_path, prices)
    assert market.returns.index.equals(prices.index[51:250]) and (market.returns != 0).all(
        axis=None
    )
    assert [kind for *_, kind in issues_of(market)] == ["late_start", "early_end"]
    assert len(market.warnings) == 2 and market.data_end == prices.index[-1]


def test_a_file_per_asset(tmp_path):
    written(tmp_path, "Date,Open,Close\n2020-05-04,1,2\n2020-05-13,1,4\n", "a.csv")
    written(tmp_path, "Datum;X;Y\n04.05.2020;1,5;2\n13.05.2020;4,5;2\n", "b.csv")
    source = {"NO": tmp_path / "a.csv", "0700": {"file": tmp_path / "b.csv", "name": "x"}}
    settings = DataSettings(source=source)
    market = load_market(settings)
    assert np.exp(market.returns.iloc[0]).to_dict() == pytest.approx({"NO": 2, "0700": 3})
    assert "'Close'" in market.notes[0]
    assert source_files(settings) == [tmp_path / "a.csv", tmp_path / "b.csv"]
    with pytest.raises(InputError, match="data.source.Z.name"):
        load_market(DataSettings(source={"Z": tmp_path / "b.csv"}))


def test_an_unknown_asset_gets_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'SP500'"):
        loaded(tmp_path, WEEKS.replace("B", "SP500"), assets=["SP50"])


@pytest.mark.parametrize("values", ["log_returns", "simple_returns"])
def test_returns_as_input(tmp_path, values):
    expected = np.log(simulated_prices()).diff().dropna()
    given = expected if values == "log_returns" else np.expm1(expected)
    signed = (100 * given).map(lambda value: f"{value:.12f}%")
    for table, percent in ((given, None), (100 * given, True), (signed, True), (signed, None)):
        returns = loaded(tmp_path, table, values=values, percent=percent).returns
        pd.testing.assert_frame_equal(returns, expected, rtol=0, atol=1e-13, check_freq=False)


def test_figures_of_another_kind_than_stated_are_caught(tmp_path):
    prices = simulated_prices()
    returns = prices.pct_change().dropna()
    for table, keys, cause in [
        (returns, {"nonpositive": "drop"}, "look like returns"),
        (prices.replace(prices.iat[2, 0], 1.79e308), {}, "on 2020-01-03, which is no price"),
        (prices, {"values": "log_returns"}, "look like prices"),
        (100 * returns, {"values": "log_returns"}, "look like percent"),
        (returns, {"values": "log_returns", "percent": True}, "look like fractions"),
    ]:
        with pytest.raises(InputError, match=cause):
            loaded(tmp_path, table, **keys)


def test_fields_in_an_unknown_language_are_not_taken_for_assets(tmp_path):
    close = simulated_prices()["A"]
    ends = pd.concat([close.shift(), close], axis=1).dropna()
    fields = [ends.iloc[:, 0], ends.max(axis=1) + 1, ends.min(axis=1) - 1, ends.iloc[:, 1]]
    table = pd.concat(fields, axis=1, keys=["Avaus", "Ylin", "Alin", "Päätös"])
    with pytest.raises(InputError, match="data.column"):
        loaded(tmp_path, table)
    assert list(loaded(tmp_path, table, column="Päätös").returns) == ["Päätös"]


def test_a_stand_in_is_used_and_announced_only_while_the_source_is_absent(tmp_path):
    stand_in = written(tmp_path, "# SIMULATED, not real\n" + WEEKS, "stand_in.csv")
    settings = DataSettings(source=tmp_path / "prices.csv", stand_in=stand_in)
    market = load_market(settings)
    assert market.simulated and source_files(settings) == [stand_in]
    assert "SIMULATED" in market.warnings[0] and "make data" in market.warnings[0]
    assert load_market(DataSettings(source=stand_in)).simulated
    real = written(tmp_path, WEEKS)
    assert not load_market(settings).simulated and source_files(settings) == [real]
    written(tmp_path, "")
    with pytest.raises(InputError, match="empty"):
        load_market(settings)


def test_holidays_from_a_list_or_a_file(tmp_path):
    path = written(tmp_path, "date,name\n2020-12-25,Christmas\n2020-01-01,New Year\n", "days.csv")
    market = loaded(tmp_path, WEEKS, holidays={"a": path, "G": ["2020-09-23"]})
    christmas = date(2020, 12, 25)
    assert market.holidays == {"A": (date(2020, 1, 1), christmas), "G": (date(2020, 9, 23),)}
    with pytest.raises(InputError, match="data.holidays names 'Z'"):
        loaded(tmp_path, WEEKS, holidays={"Z": path})


def test_holidays_by_pattern_yield_to_a_later_one_and_to_a_name(tmp_path):
    holidays = {"g": [], "*": ["2020-12-25"], "[bg]": ["2020-09-23"], "*.L": "XLON"}
    market = loaded(tmp_path, WEEKS, holidays=holidays)
    assert market.holidays == {"A": (date(2020, 12, 25),), "B": (date(2020, 9, 23),), "G": ()}
    assert "data.holidays: '*.L' matches no series in the data." in market.warnings


def test_a_wrong_calendar_for_many_series_gives_one_warning():
    settings = DataSettings(source="builtin:ecb-fx", start="2020-01-01", holidays={"*": "XNYS"})
    (warning,) = (text for text in load_market(settings).warnings if "data.holidays" in text)
    assert "USD moved on" in warning and "JPY, GBP" in warning


def test_built_in_rates_are_euros_per_unit():
    market = load_market(DataSettings(source="builtin:ecb-fx", end="2015-01-15"))
    # The day the franc's floor ended: from 1.201 to 1.028 francs per euro.
    assert market.returns["CHF"].iloc[-1] == pytest.approx(np.log(1.201 / 1.028))
    assert market.returns.shape[1] == 8 and "European Central Bank" in market.credit


def test_built_in_us_markets_are_archs():
    closes = pd.read_csv(arch_files()["SP500"])["Adj Close"]
    returns = load_market(DataSettings(source="builtin:us-markets")).own_returns
    expected = np.log(closes).diff().dropna()
    np.testing.assert_allclose(returns["SP500"].dropna(), expected, atol=1e-14)


@pytest.mark.long
def test_imports_are_light():
    script = """
import sys
import copulavar.market.sources, copulavar.market.fetch.settings
assert "pandas" not in sys.modules
import copulavar.market.load
assert not {"numba", "scipy", "arch", "requests", "openpyxl"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_files_are_parsed_once_for_any_dates(tmp_path):
    prices = simulated_prices()
    days, everything = prices.index.date, MarketRequirements()
    settings = DataSettings(source=written(tmp_path, prices), start=days[100])
    files = MarketFiles(settings)
    cut, whole = files.market(days[200]), load_market(settings)
    written(tmp_path, "no longer prices")
    pd.testing.assert_frame_equal(files.market().moves, whole.moves)
    assert files.market(days[200]).notes == cut.notes and cut.data_end == prices.index[200]
    assert files.market_from(days[10], days[200], everything).first_date == prices.index[10]
    assert files.has_prices_after(cut, days[200], everything)
    assert not files.has_prices_after(whole, days[-1], everything)
