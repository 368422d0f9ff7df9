"""Stated values through `check`, `init`, a what-if and the page."""

import numpy as np
import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from copulavar.study.study import Study
from tests.commands import invoke
from tests.desk import DAYS, checked, config_for, market, walk

HEAD = "Symbol,Quantity,Market Value\n"


def crashed():
    """AAA loses 60% on the last day but two."""
    prices = market()
    prices.loc[: DAYS[-4], "AAA"] /= 0.4
    return prices


def test_a_crash_since_the_files_date_is_no_gap(tmp_path):
    prices = crashed()
    rows = f"{HEAD}AAA,100,{100 * prices['AAA'].iloc[-4]:.2f}\n"
    book, said = checked(config_for(tmp_path, f"As of {DAYS[-4]:%Y-%m-%d}\n{rows}", prices))
    assert book["value"]["AAA"] == pytest.approx(5000) and "otherwise than" not in said
    assert "otherwise than" in checked(config_for(tmp_path, rows, prices))[1]
    with pytest.raises(InputError, match="line 3.*states a value"):
        checked(config_for(tmp_path, f"As of {DAYS[5]:%Y-%m-%d}\n{HEAD}AAA,100,5000\n", prices))


@pytest.mark.parametrize(
    "rows, message",
    [
        ("AAA,-100,5000\n", "line 2.*one sign"),
        ("AAA,100,20000\n", "a split of 4 for 1"),
        ("AAA,100,5000\nBBB,100,2000\nTotal,,14000\n", "line 4: the total is 14,000.00.*7,000.00"),
    ],
)
def test_what_no_move_explains_is_refused_or_warned_of(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        checked(config_for(tmp_path, HEAD + rows))
    assert "line" in checked(config_for(tmp_path, HEAD + rows, reconcile="warn"))[1]


def test_a_negligible_row_or_prices_cut_short_stop_nothing(tmp_path):
    assert "BBB at 20" in checked(config_for(tmp_path, HEAD + "AAA,1000,50000\nBBB,1,2\n"))[1]
    config = config_for(tmp_path, HEAD + "AAA,100,5000\n", crashed())
    study = Study(config, DAYS[-5].date())
    assert [notice.kind for notice in study.reconciliation] == ["stated_value"]


def test_values_may_be_local_or_in_the_books_currency(tmp_path):
    series = {"BBB": {"currency": "GBP"}, "CABLE": {"kind": "fx", "pair": "GBP/USD"}}
    for value in 2000, 2500, "£2000", "US$2500":
        rows, prices = f"{HEAD}BBB,100,{value}\n", market(CABLE=walk(1.25, 9, 0.003))
        book, said = checked(config_for(tmp_path, rows, prices, {"series": series}, currency="USD"))
        assert book["stated_value"]["BBB"] == pytest.approx(2500) and not said
    with pytest.raises(InputError, match="in EUR, but the book is in USD"):
        checked(config_for(tmp_path, "Symbol,Value in EUR\nAAA,100\n", currency="USD"))


def test_an_earlier_book_gets_a_warning_and_a_declared_split_none(tmp_path):
    prices, day = market(), DAYS[100]
    rows = f"date,{HEAD}{day:%Y-%m-%d},AAA,100,{400 * prices['AAA'][day]}\n2024-06-28,AAA,400,2e4\n"
    assert "1 earlier book" in checked(config_for(tmp_path, rows, prices))[1]
    prices.loc[: DAYS[119], "AAA"] *= 4
    splits = {"splits": {"AAA": {DAYS[120].date(): 4}}}
    assert not checked(config_for(tmp_path, rows, prices, splits))[1]


@pytest.mark.parametrize("rows", ["USD,25000,\n", "AAA,100,Cash\n"])
def test_money_and_a_series_that_no_value_tells_apart(tmp_path, rows):
    assert "is held as" in checked(config_for(tmp_path, "Symbol,Quantity,Type\n" + rows))[1]


def test_init_writes_columns_and_identifiers(tmp_path):
    rows = "Symbol,Antal,Price,Value in EUR\nBRK/B,10,40.00,400.00\nAAA,3,50.00,150.00\n"
    config_for(tmp_path, rows, market(**{"BRK-B": walk(40, 8)}))
    files = "--positions", tmp_path / "held.csv", "--prices", tmp_path / "prices.csv"
    assert invoke("init", tmp_path / "new.yaml", *files).exit_code == 0
    portfolio = load_config(tmp_path / "new.yaml").portfolio
    assert (portfolio.read.columns, portfolio.currency) == ({"quantity": "Antal"}, "EUR")
    assert portfolio.identifiers == {"BRK/B": "BRK-B"}
    assert "550.00" in invoke("check", tmp_path / "new.yaml").stdout.split("own values")[1]


@pytest.mark.few_scenarios
@pytest.mark.long
def test_the_table_the_page_and_trades(tmp_path):
    config = config_for(tmp_path, "id," + HEAD + "<b>x,AAA,100,5200\ny,BBB,100,2000\n")
    np.testing.assert_allclose(
        stages.forecast(config, jobs=1)["positions"]["stated_value"], [5200, 2000]
    )
    stages.report(config, jobs=1)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "7,200" in page.split("own values")[1] and "<b>x" not in page
    (tmp_path / "trades.csv").write_text(HEAD + "BBB,1000,200\n")
    with pytest.raises(InputError, match="trades.csv, line 2.*100 times"):
        stages.whatif(config, tmp_path / "trades.csv", jobs=1)


def test_a_bare_value_called_cash_may_be_the_series(tmp_path):
    assert "is held as cash" in checked(config_for(tmp_path, "Ticker,Value\nAAA,50\nCASH,70\n"))[1]


def test_values_that_are_costs_have_a_remedy(tmp_path):
    with pytest.raises(InputError, match="call their column cost"):
        checked(config_for(tmp_path, "asset,quantity,value\nAAA,100,1500\n"))
    book, said = checked(config_for(tmp_path, "asset,quantity,cost\nAAA,100,1500\n"))
    assert book["value"]["AAA"] == pytest.approx(5000) and not said
