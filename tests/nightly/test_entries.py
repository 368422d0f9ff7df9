"""What a stored row survives: revisions, lost files, renames, splits and a change of calendar."""

import shutil
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.book.schedules import schedule_of
from copulavar.errors import CopulavarError
from copulavar.market.builtin import builtin_data
from copulavar.nightly import holdings
from copulavar.store.folder import Folder
from tests.nightly.desk import DAYS, FRIDAY, HEADLINE, LIMITS_ONLY, PRICES, Desk, fallen
from tests.nightly.test_positions import holding, profits
from tests.prices import simulated_prices

T = 120

pytestmark = [pytest.mark.few_scenarios, LIMITS_ONLY]


@pytest.mark.long
def test_a_night_reads_only_the_books_that_are_due_or_revised(tmp_path, monkeypatch):
    dated = "".join(f"{day:%F},A,{10 + i}\n{day:%F},B,5\n" for i, day in enumerate(DAYS[100:]))
    (tmp_path / "book.csv").write_text(f"date,asset,quantity\n{dated}")
    desk = Desk(tmp_path, portfolio={"positions": "book.csv"}, nightly={"history": 30})
    desk.night(PRICES[:135])
    read, from_json = [], holdings.from_json
    monkeypatch.setattr(holdings, "from_json", lambda text: read.append(text) or from_json(text))
    desk.night(PRICES[:136] * [0.99, 1, 1])
    assert len(set(read)) == 2 and desk.record.amendments.empty and not desk.latest["revisions"]
    revised = PRICES[:136].copy()
    revised.iloc[110, [0, 2]] *= 1.02
    desk.night(revised)
    corrected = desk.record.amendments.query("kind == 'corrected' and horizon == 1")
    assert list(corrected["cutoff"]) == list(DAYS[109:111])
    expected = [19, 20] * revised["A"].diff()[110:112] + 5 * revised["B"].diff()[110:112]
    assert list(profits(desk)[DAYS[109:111]]) == pytest.approx(list(expected))


@pytest.mark.long
def test_a_week_in_pence_is_corrected_on_each_of_its_days(tmp_path):
    desk, wrong = Desk(tmp_path, portfolio=holding(A=10), nightly={"history": 6}), PRICES[:T].copy()
    wrong.iloc[-5:, 0] *= 100
    desk.night(wrong)
    desk.night(PRICES[: T + 1])
    expected = 10 * PRICES["A"].diff()[T - 6 : T + 1]
    assert list(profits(desk).dropna()) == pytest.approx(list(expected))


@pytest.mark.long
def test_a_dividends_new_rounding_corrects_nothing(tmp_path):
    desk = Desk(tmp_path, portfolio=holding(A=10), nightly={"history": 10})
    desk.night(PRICES[:T].round(2))
    desk.night((0.9937 * PRICES[: T + 1]).round(2))
    assert desk.record.amendments.empty and not desk.latest["revisions"]


@pytest.mark.long
def test_a_roll_of_a_future_with_log_changes_keeps_its_profits(tmp_path):
    future = {"positions": [{"type": "future", "asset": "A", "quantity": 10}]}
    desk = Desk(tmp_path, portfolio=future)
    desk.night(PRICES[:T])
    desk.night(PRICES[: T + 1] + [15, 0, 0])
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(10 * PRICES["A"].diff().iloc[T])
    assert desk.record.amendments.empty


@pytest.mark.long
def test_a_revision_is_found_without_the_last_nights_prices(tmp_path):
    desk, revised = Desk(tmp_path, portfolio=holding(A=10)), PRICES[: T + 1].copy()
    desk.night(PRICES[:T])
    shutil.rmtree(desk.out / ".copulavar")
    revised.iloc[T - 2, 0] *= 1.02
    desk.night(revised)
    assert list(profits(desk).dropna()) == pytest.approx(list(10 * revised["A"].diff()[-3:]))


@pytest.mark.parametrize("feed", ["renames its column", "starts another"])
@pytest.mark.parametrize("size", ["quantity", "weight"])
@pytest.mark.long
def test_the_rename_that_is_advised_settles_the_outcomes(tmp_path, feed, size):
    def book(name):
        return holding(**{name: 1, "B": 1}) if size == "quantity" else {"weights": {name: 1}}

    prices = PRICES.rename(columns={"A": "NEW"})
    if feed == "starts another":
        prices = prices.assign(A=PRICES["A"][:T], NEW=PRICES["A"][T:])
    desk = Desk(tmp_path, data={"universe": "changing"})
    desk.night(PRICES[:T], portfolio=book("A"))
    assert "data.renames" in desk.night(prices[: T + 12], portfolio=holding(B=1)).stderr
    desk.night(prices[: T + 13], data={"renames": {"A": "NEW"}}, portfolio=book("A"))
    rows = desk.record.in_force.query(HEADLINE).set_index("cutoff").sort_index()
    assert list(rows.index) == list(DAYS[T - 3 : T + 13])
    gains = (PRICES["A"] + PRICES["B"]).diff() if size == "quantity" else PRICES["A"].pct_change()
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(gains.iloc[T])


@pytest.mark.parametrize(
    ("renames", "words"), [({"A": "B"}, "not one series"), ({"X": "Y", "Y": "X"}, "circle")]
)
def test_a_rename_that_cannot_be_one_is_refused(tmp_path, renames, words):
    result = Desk(tmp_path, data={"renames": renames}).night(PRICES[:T])
    assert result.exit_code == 2 and words in " ".join(result.stderr.split())


@pytest.mark.long
def test_a_split_after_the_last_price_restates_it(tmp_path):
    splits = {"splits": {"A": {DAYS[T].date(): 4}}}
    desk = Desk(tmp_path, data=splits, portfolio=holding(A=10))
    desk.night(PRICES[:T])
    before = desk.headline()["var_amount"].item()
    desk.night(PRICES[:T], on=DAYS[T], portfolio=holding(A=40))
    assert desk.headline()["var_amount"].item() == pytest.approx(before)
    assert "split of A" in desk.latest["warnings"][0]


@pytest.mark.parametrize("is_dated", [False, True])
@pytest.mark.long
def test_a_rerun_on_adjusted_prices_is_put_down_to_the_prices(tmp_path, is_dated):
    (tmp_path / "book.csv").write_text(f"date,asset,amount\n{DAYS[110]:%F},A,1000\n")
    desk = Desk(tmp_path, portfolio={"positions": "book.csv"} if is_dated else holding(A=10))
    desk.night(PRICES[:T])
    desk.night(PRICES[:T].mul(np.where(DAYS[:T] < DAYS[T - 1], 0.9, 1.0), axis=0))
    assert set(desk.record.amendments["reason"]) == {"prices"}


@pytest.mark.long
def test_lost_amendments_and_books_are_mailed_once(tmp_path):
    desk = Desk(tmp_path)
    for quantity in 1, 1000:
        desk.night(PRICES[:T], portfolio=holding(A=quantity))
    desk.night(PRICES[: T + 1])
    for lost in "amendments.parquet", ".copulavar", "books":
        shutil.move(desk.out / lost, tmp_path / lost)
    mail = desk.night(PRICES[: T + 2]).stderr
    assert "amendments.parquet has lost 2 rows" in mail and "books/ lacks" in mail
    assert not desk.night(PRICES[: T + 3]).stderr and "books/" in desk.latest["warnings"][0]


@pytest.mark.long
def test_an_option_that_expires_on_saturday_is_paid_on_fridays_close(tmp_path):
    prices, spot = PRICES.copy(), float(PRICES["A"].iloc[FRIDAY])
    prices.iloc[FRIDAY + 1 :] *= 0.8
    put = {"type": "option", "asset": "A", "right": "put", "strike": 0.9 * spot, "quantity": -100}
    put |= {"maturity": (DAYS[FRIDAY] + pd.Timedelta(days=1)).date(), "volatility": "20%"}
    desk = Desk(tmp_path, models={"m": "gaussian"})
    desk.night(prices[: FRIDAY + 1], portfolio={"positions": [put], "value": 1e4})
    assert desk.headline()["es"].item() == pytest.approx(0, abs=1e-12)
    desk.night(prices[: FRIDAY + 2], portfolio=holding(B=1))
    assert profits(desk)[DAYS[FRIDAY]] == pytest.approx(0, abs=1e-8)


@pytest.mark.long
def test_a_coins_record_keeps_its_weekends_when_the_book_turns_to_shares(tmp_path):
    prices = simulated_prices(200, ["SHARE", "COIN"])
    prices.index = days = pd.date_range(end="2020-08-31", periods=200, name="date")
    prices.loc[days.day_of_week > 4, "SHARE"] = np.nan
    prices.loc["2020-08-08":, "COIN"] *= 0.8
    desk = Desk(tmp_path, nightly={"history": 20})
    desk.night(prices[:"2020-08-12"], portfolio=holding(COIN=1))
    light = desk.latest["traffic_light"]
    desk.night(prices[:"2020-08-13"], portfolio=holding(SHARE=1))
    assert light["breaches"] and desk.latest["traffic_light"] == light | {"days": 21}
    desk.night(prices)
    rows = (
        desk.record.in_force.query("horizon == 10")
        .set_index("cutoff")
        .loc[days[days <= "2020-08-12"][-20:]]
    )
    expected = prices["COIN"].diff(10).shift(-10)[rows.index]
    assert list(rows["realized"] * rows["base"]) == pytest.approx(list(expected))
    assert desk.record.amendments.empty


@pytest.mark.long
def test_a_curve_that_is_no_longer_declared_keeps_its_gaps_and_negative_rates(tmp_path):
    rates = pd.DataFrame({"2Y": np.log(PRICES["B"] / 200), "5Y": PRICES["C"] / 50})
    rates.iloc[T - 3 : T - 1, 1] = np.nan
    curves = {"Z": {"quote": "zero", "percent": True, "tenors": {"2Y": 2, "5Y": 5}}}
    bond = {"type": "bond", "curve": "Z", "coupon": 0, "maturity": "3Y", "quantity": 1e6}
    found = {}
    for name, data in {"kept": {"curves": curves}, "deleted": {}}.items():
        desk = Desk(tmp_path / name, nightly={"history": 5})
        desk.night(PRICES.join(rates)[:T], data={"curves": curves}, portfolio={"positions": [bond]})
        backtest = stages.backtest(load_config(desk.path, out=tmp_path / "backtest"), jobs=1)
        desk.night(PRICES.join(rates)[: T + 1], data=data, portfolio=holding(A=1))
        found[name] = profits(desk).dropna().sort_index()
        assert desk.record.amendments.empty
    pd.testing.assert_series_equal(found["deleted"], found["kept"])
    expected = backtest["forecasts"].eval("realized * base")[-5:]
    assert list(found["kept"][:5]) == pytest.approx(list(expected))


@pytest.mark.long
def test_a_total_loss_stands_when_the_share_prints_again(tmp_path):
    prices = PRICES.copy()
    prices.iloc[T:, 0] = [0, np.nan, 0.05] + [0.05] * (len(prices) - T - 3)
    desk = Desk(tmp_path)
    desk.night(prices[:T], portfolio=holding(A=10))
    for end in T + 1, T + 3:
        desk.night(prices[:end], portfolio=holding(B=1))
        assert profits(desk)[DAYS[T - 1]] == pytest.approx(-10 * PRICES["A"].iloc[T - 1])


@pytest.mark.parametrize("loss", ["the column", "its last prices"])
@pytest.mark.long
def test_a_revision_uses_the_prices_last_seen_of_a_series_that_the_feed_has_lost(tmp_path, loss):
    desk, revised = Desk(tmp_path), PRICES[: T + 1].copy()
    desk.night(PRICES[: T - 1], portfolio=holding(A=10, B=5))
    desk.night(PRICES[:T], portfolio=holding(A=10))
    revised.iloc[T - 1, 0] *= 1.01
    expected = revised.diff().iloc[T - 1] @ [10, 5, 0]
    revised.iloc[T - 1 :, 1] = np.nan
    desk.night(revised.drop(columns="B") if loss == "the column" else revised)
    assert profits(desk)[DAYS[T - 2]] == pytest.approx(expected)


@pytest.mark.long
def test_a_bad_print_that_is_mended_on_the_night_of_a_split(tmp_path):
    desk, wrong = Desk(tmp_path), PRICES[:T].copy()
    wrong.iloc[-1, 0] *= 0.8
    desk.night(wrong, portfolio=holding(A=10))
    desk.night(PRICES[: T + 1] / [2, 1, 1], portfolio=holding(A=20))
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(10 * PRICES["A"].diff().iloc[T])


@pytest.mark.long
def test_a_row_is_settled_in_its_own_currency_after_the_books_has_changed(tmp_path):
    pounds = {"positions": [{"type": "cash", "currency": "GBP", "quantity": 1e6}]}
    desk = Desk(tmp_path, data={"fx": "builtin:ecb-fx"})
    desk.night(PRICES[:T], portfolio=pounds | {"currency": "USD"})
    desk.night(PRICES[: T + 1], portfolio=pounds | {"currency": "EUR"})
    in_euros = builtin_data("ecb-fx")[0]
    cable = (in_euros["GBP"] / in_euros["USD"])[DAYS[T - 1 : T + 1]]
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(1e6 * cable.diff().iloc[-1])


@pytest.mark.long
def test_a_revised_return_corrects_its_own_day_alone(tmp_path):
    book = {"positions": [{"asset": "A", "amount": 1e5}]}
    desk = Desk(tmp_path, data={"values": "simple_returns"}, portfolio=book, nightly={"history": 6})
    returns = PRICES.pct_change()[1:]
    desk.night(returns[:T])
    returns.iloc[T - 4, 0] = -0.2
    desk.night(returns[: T + 1])
    assert list(profits(desk).dropna()) == pytest.approx(list(1e5 * returns["A"][T - 6 : T + 1]))


@pytest.mark.long
def test_a_new_breach_is_mailed_after_a_night_that_died(tmp_path, monkeypatch):
    desk = Desk(tmp_path, portfolio=holding(A=10))
    desk.night(PRICES[:T])
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "publish", Mock(side_effect=CopulavarError("The disk is full.")))
        assert desk.night(fallen(T - 1)[: T + 1]).exit_code
    assert "is now a breach" in desk.night(fallen(T - 1)[: T + 2]).stderr


@pytest.mark.parametrize("key", ["splits", "rolls"])
@pytest.mark.long
def test_a_sold_series_splits_and_rolls_may_be_tidied_away(tmp_path, key):
    prices, day = PRICES.copy(), DAYS[T - 2].date()
    prices.iloc[T - 2 :, 0] /= 2
    desk = Desk(tmp_path)
    data = {key: {"A": {day: 2} if key == "splits" else [day]}}
    desk.night(prices[:T], data=data, portfolio=holding(A=10))
    assert profits(desk).abs().max() < 20
    for end in T + 1, T + 2:
        desk.night(prices[:end], data={}, portfolio=holding(B=1))
    assert desk.record.amendments.empty
    assert profits(desk)[DAYS[T - 1]] == pytest.approx(10 * prices["A"].diff().iloc[T])


@pytest.mark.long
def test_an_earlier_releases_bond_keeps_the_coupon_dates_that_it_was_held_on(tmp_path, monkeypatch):
    prices = PRICES.assign(Y2=4 + np.log(PRICES["A"] / PRICES["A"].iloc[0]), Y10=4.5)
    bond = {"type": "bond", "quantity": 1e8, "maturity": "2029-02-28", "coupon": "12%"}
    curve = {"quote": "zero", "percent": True, "tenors": {"Y2": 2, "Y10": 10}}
    book = {"positions": [bond | {"curve": "UST"}], "value": 1e6}
    desk = Desk(tmp_path, portfolio=book, data={"curves": {"UST": curve}})
    with monkeypatch.context() as earlier:
        earlier.setattr(holdings, "_ends_a_short_month", lambda _: False)
        earlier.setattr(
            "copulavar.book.instruments.bond.schedule_of",
            lambda terms, day: schedule_of(terms | {"keeps_day": np.True_}, day),
        )
        desk.night(prices[:T])
    (desk.out / ".copulavar/last_night_quotes.parquet").unlink()
    assert desk.night(prices[: T + 1]).exit_code == 0
    assert desk.record.amendments.empty
