"""Nights on a book of positions."""

import json

import pandas as pd
import pytest

from tests.nightly.desk import DAYS, HEADLINE, LIMITS_ONLY, PRICES, Desk
from tests.study.markets import DATA, MIXED, levels

T = 120

pytestmark = pytest.mark.few_scenarios


def holding(**quantities):
    return {"positions": [{"asset": name, "quantity": q} for name, q in quantities.items()]}


def profits(desk):
    rows = desk.record.in_force.query(HEADLINE).set_index("cutoff")
    return rows["realized"] * rows["base"]


@pytest.mark.long
def test_a_sold_holding_is_settled_and_missed_nights_still_hold_it(tmp_path):
    desk = Desk(tmp_path, models={"m": "gaussian"})
    desk.night(PRICES[:T], portfolio=holding(A=10, B=-3))
    result = desk.night(PRICES[: T + 3], portfolio=holding(C=1))
    expected = (10 * PRICES["A"] - 3 * PRICES["B"]).diff()[T : T + 3]
    assert profits(desk)[DAYS[T - 1 : T + 2]].tolist() == pytest.approx(expected.tolist())
    assert result.exit_code == 0 and [each["id"] for each in desk.latest["positions"]] == ["C"]
    assert desk.latest["base"] == pytest.approx(PRICES["C"].iloc[T + 2])


@pytest.mark.long
@pytest.mark.long
def test_a_correction_is_never_put_down_to_a_sale(tmp_path):
    def changes(misprint):
        (folder := tmp_path / str(misprint)).mkdir()
        book, wrong = folder / "book.csv", PRICES[:T].copy()
        wrong.iloc[-1, 0] *= misprint
        desk = Desk(folder, models={"m": "gaussian"}, portfolio={"positions": "book.csv"})
        book.write_text("asset,quantity\nA,10\nB,5\nC,3\n")
        desk.night(wrong)
        book.write_text("asset,quantity\nA,10\nB,5\n")
        desk.night(PRICES[: T + 1])
        return desk.headline("risk_changes")

    clean, corrected = changes(1), changes(0.7)
    rest = clean["change"] - clean["volatility"] - clean["dependence"]
    assert rest.abs().min() > 1e-5 and clean["weights"].tolist() == pytest.approx(rest.tolist())
    assert corrected["weights"].tolist() == pytest.approx(rest.tolist())
    correction = clean["previous"] - corrected["previous"]
    assert corrected["other"].tolist() == pytest.approx(correction.tolist())


@pytest.mark.long
def test_outcomes_that_lack_a_sold_holdings_price_are_mailed_twice(tmp_path):
    desk, prices = Desk(tmp_path), PRICES.assign(C=PRICES["C"][:T])
    desk.night(prices[:T], portfolio=holding(A=10, C=5))
    waiting = desk.night(prices[: T + 2], portfolio=holding(A=10)).stderr
    assert f"C has no price since {DAYS[T - 1]:%F}" in waiting and "wait" in waiting
    assert not desk.night(prices[: T + 3]).stderr and "C has no" in desk.latest["warnings"][-1]
    assert pd.isna(profits(desk)[DAYS[T - 1]])
    assert "count it as unchanged" in " ".join(desk.night(prices[: T + 11]).stderr.split())
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(10 * PRICES["A"].diff().iloc[T])
    assert not desk.night(prices[: T + 12]).stderr
    desk.night(PRICES[: T + 13])
    expected = (10 * PRICES["A"] + 5 * PRICES["C"]).diff().iloc[T]
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(expected)
    assert not any("C has no" in text for text in desk.latest["warnings"])


@LIMITS_ONLY
@pytest.mark.long
def test_a_history_that_is_rescaled_by_a_split_corrects_nothing(tmp_path):
    desk = Desk(tmp_path)
    desk.night(PRICES[:T], portfolio=holding(A=10, B=5))
    desk.night(PRICES[: T + 1] / [4, 1, 1], portfolio=holding(A=40, B=5))
    expected = (10 * PRICES["A"] + 5 * PRICES["B"]).diff().iloc[T]
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(expected) and desk.record.amendments.empty


@LIMITS_ONLY
@pytest.mark.long
def test_a_corrected_close_gives_the_true_profit(tmp_path):
    desk, wrong = Desk(tmp_path, portfolio=holding(A=10)), PRICES[: T + 1].copy()
    wrong.iloc[T, 0] *= 100
    for prices in (PRICES[:T], wrong, PRICES[: T + 2]):
        desk.night(prices)
    expected = 10 * PRICES["A"].diff()[T : T + 2]
    assert profits(desk)[DAYS[T - 1 : T + 1]].tolist() == pytest.approx(expected.tolist())


@pytest.mark.long
def test_a_mixed_book_meets_a_limit_in_money_and_a_rerun_changes_nothing(tmp_path):
    portfolio, prices = {"positions": MIXED, "currency": "USD"}, levels()
    nightly = {"history": 2, "limits": {"var_amount": 100}}
    desk = Desk(tmp_path, data=DATA, portfolio=portfolio, nightly=nightly, models={"m": "gaussian"})
    assert desk.night(prices[:T]).exit_code == desk.night(prices[: T + 1]).exit_code == 3
    ledger = desk.record.ledger
    assert desk.night(prices[: T + 1]).exit_code == 3 and desk.record.amendments.empty
    pd.testing.assert_frame_equal(desk.record.ledger, ledger)
    stored = json.loads((desk.out / "books" / f"{ledger['book'].iloc[-1]}.json").read_text())
    assert len(stored["positions"]) == len(MIXED) and profits(desk).count() == 3


@LIMITS_ONLY
@pytest.mark.long
def test_weights_in_a_ledger_are_settled_after_a_move_to_positions(tmp_path):
    desk = Desk(tmp_path)
    desk.night(PRICES[:T], portfolio={"weights": {"A": 1}})
    desk.night(PRICES[: T + 1], portfolio=holding(B=1))
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(PRICES["A"].pct_change().iloc[T])


@LIMITS_ONLY
@pytest.mark.long
def test_a_young_shares_split_corrects_nothing(tmp_path):
    desk, prices = Desk(tmp_path), PRICES.assign(C=PRICES["C"].iloc[T - 4 :])
    desk.night(prices[:T], portfolio=holding(C=10))
    desk.night(prices[: T + 1] / [1, 1, 2], portfolio=holding(C=20))
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(10 * PRICES["C"].diff().iloc[T])
    assert desk.record.amendments.empty
