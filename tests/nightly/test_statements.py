"""Nights on an export that states its values, and on a future that rolls."""

import pytest

from copulavar.store.ledger import read_ledger
from tests.desk import DAYS, market
from tests.nightly.desk import Desk


@pytest.mark.long
def test_new_stated_values_are_the_same_stored_book(tmp_path):
    desk, prices = Desk(tmp_path, portfolio={"positions": "held.csv"}), market()
    for day in DAYS[-2:]:
        value = 100 * prices["AAA"][day]
        (tmp_path / "held.csv").write_text(f"Symbol,Quantity,Market Value\nAAA,100,{value}\n")
        assert desk.night(prices[:day]).exit_code == 0
    assert read_ledger(desk.out)["book"].nunique() == 1


@pytest.mark.long
def test_a_declared_roll_is_no_profit_and_amends_nothing(tmp_path):
    held = [{"type": "future", "asset": "AAA", "quantity": 10, "multiplier": 100}]
    desk, prices = Desk(tmp_path, portfolio={"positions": held, "value": 1e5}), market()
    prices.loc[DAYS[-2] :, "AAA"] *= 1.07
    for day in DAYS[-4:]:
        data = {"source": "prices.csv", "rolls": {"AAA": [DAYS[-2].date()]}}
        assert desk.night(prices[:day], data=data).exit_code == 0
    rows = read_ledger(desk.out).query("horizon == 1").set_index("date")["realized"].dropna()
    expected = 1000 * prices["AAA"].diff() / 1e5
    expected[DAYS[-2]] = 0
    assert rows[DAYS[-3:]].tolist() == pytest.approx(expected[DAYS[-3:]].tolist())
    assert not len(desk.record.amendments)


@pytest.mark.long
def test_fresher_stated_prices_reissue_nothing(tmp_path):
    desk = Desk(tmp_path, portfolio={"positions": "held.csv"})
    for hour, price in (19, 49.9), (20, 50.0):
        (tmp_path / "held.csv").write_text(f"Symbol,Quantity,Price\nAAA,100,{price}\n")
        assert desk.night(market(), hour=hour).exit_code == 0
    assert not len(desk.record.amendments)
