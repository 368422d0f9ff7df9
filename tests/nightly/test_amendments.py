"""Forecasts that are reissued, and outcomes that are corrected."""

import shutil

import numpy as np
import pandas as pd
import pytest

from copulavar import load_results
from copulavar.nightly import track
from copulavar.report import page
from tests.nightly.desk import DAYS, FRIDAY, HEADLINE, LIMITS_ONLY, PRICES, Desk, fallen

T = 120

pytestmark = pytest.mark.few_scenarios


def book(gross):
    return {"weights": dict.fromkeys("ABC", gross / 3)}


@pytest.mark.long
def test_new_positions_on_a_second_run_meet_the_limit(tmp_path):
    desk = Desk(tmp_path, models={"m": "gaussian"}, nightly={"history": 2, "limits": {"var": "3%"}})
    assert desk.night(PRICES[:T], portfolio=book(1)).exit_code == 0
    first, ledger = desk.headline()["var"].item(), (desk.out / "ledger.parquet").read_bytes()
    assert not desk.latest["amended"]
    desk.page = True
    result = desk.night(PRICES[:T], portfolio=book(4))
    var = desk.headline()["var"].item()
    assert var == pytest.approx(4 * first) == desk.headline("contributions")["var"].sum()
    assert result.exit_code == 3 and f"{var:.2%}, over its limit" in result.stderr
    assert desk.latest["amended"] and desk.latest["status"] == "limit"
    assert "reissued after a change of positions" in (desk.out / "report.html").read_text()
    assert (desk.out / "ledger.parquet").read_bytes() == ledger
    assert desk.night(PRICES[:T]).exit_code == 3
    assert load_results(desk.out)["amendments"]["kind"].tolist() == ["reissued"] * 2

    desk.night(PRICES[: T + 1])
    row = desk.record.judged.query(HEADLINE).set_index("cutoff").loc[DAYS[T - 1]]
    assert row["realized"] == pytest.approx(4 * PRICES.pct_change().iloc[T].mean())
    assert "1 forecast reissued" in (desk.out / "report.html").read_text()


@pytest.mark.parametrize(
    ("slip", "mailed"),
    [
        (lambda prices: prices.iloc[T - 1], "repeats the one before"),
        (lambda prices: prices.iloc[T] * [100, 1, 1], "A on 2020-06-17"),
        (lambda prices: 0.995 * prices.iloc[T - 1], ""),
    ],
    ids=["repeat", "pence", "mid-session"],
)
@pytest.mark.long
def test_a_corrected_close_gives_the_one_breach(desk, slip, mailed):
    right = fallen(T)
    wrong = right[: T + 1].copy()
    wrong.iloc[T] = slip(right)
    assert mailed in desk.night(wrong).stderr and desk.latest["traffic_light"]["breaches"] == 0
    before = desk.record.ledger.dropna(subset="realized")
    desk.page = True
    assert "-10.00%, and is now a breach" in desk.night(right[: T + 2]).stderr
    assert desk.latest["traffic_light"]["breaches"] == 1
    pd.testing.assert_frame_equal(desk.record.ledger.loc[before.index], before)
    assert "1 outcome corrected" in (desk.out / "report.html").read_text()
    desk.page = False
    count = len(desk.record.amendments)
    assert not desk.night(right[: T + 2]).stderr and len(desk.record.amendments) == count


@pytest.mark.parametrize("how", ["as-of", "late feed"])
@LIMITS_ONLY
@pytest.mark.long
def test_a_reissue_after_the_outcome_takes_no_breach_away(desk, how):
    prices = fallen(T)
    hedged = {"weights": {"A": 1, "B": -1}}
    if how == "as-of":
        desk.night(prices[: T + 1], words=["--as-of", DAYS[T - 1].date()], portfolio=hedged)
    else:
        desk.night(prices[:T], on=DAYS[T], portfolio=hedged)
    assert "cannot improve the track record" in desk.latest["revisions"][0]
    desk.night(prices[: T + 1])
    assert desk.latest["traffic_light"]["breaches"] == 1


@pytest.mark.long
def test_a_morning_desk_may_still_reissue_on_the_day_forecast(tmp_path):
    desk, prices = Desk(tmp_path), fallen(T)
    desk.night(prices[:T], on=DAYS[T], hour=6)
    desk.night(prices[:T], on=DAYS[T], hour=7, portfolio={"weights": {"A": 1, "B": -1}})
    assert not desk.night(prices[: T + 1], on=DAYS[T + 1], hour=6).stderr
    assert desk.latest["traffic_light"]["breaches"] == 0


@LIMITS_ONLY
@pytest.mark.long
def test_a_morning_desk_cannot_reissue_in_the_evening(tmp_path):
    desk, prices = Desk(tmp_path), fallen(T)
    desk.night(prices[:T], on=DAYS[T], hour=7)
    desk.night(prices[:T], on=DAYS[T], hour=23, portfolio=book(-1))
    desk.night(prices[: T + 1], on=DAYS[T + 1], hour=7)
    assert desk.latest["traffic_light"]["breaches"] == 1


@LIMITS_ONLY
@pytest.mark.long
def test_a_new_model_is_filled_in_on_the_books_that_were_held(tmp_path):
    desk = Desk(tmp_path, nightly={"history": 3})
    desk.night(PRICES[:T], portfolio=book(1))
    models = {"m": "ewma", "twin": "ewma", "both": {"ensemble": ["m", "twin"]}}
    desk.night(PRICES[: T + 3], portfolio=book(4), models=models)
    var = desk.record.ledger.query(HEADLINE).pivot(index="cutoff", columns="model", values="var")
    np.testing.assert_allclose(var.dropna()[["twin", "both"]], var.dropna()[["m", "m"]])


@LIMITS_ONLY
@pytest.mark.long
def test_saturdays_positions_count_once_they_are_known(tmp_path):
    friday, saturday = DAYS[FRIDAY], DAYS[FRIDAY] + pd.Timedelta(days=1)
    (tmp_path / "w.csv").write_text(f"date,A\n2020-01-01,1\n{saturday:%F},4\n")
    desk = Desk(tmp_path, portfolio={"weights": "w.csv"})
    desk.night(PRICES[: FRIDAY + 1])
    old = desk.headline()["var"].item()
    desk.night(PRICES[: FRIDAY + 1], on=saturday)
    assert desk.headline()["var"].item() == pytest.approx(4 * old)
    # Replaying Friday does not undo it.
    desk.night(PRICES[: FRIDAY + 1], on=saturday, words=["--as-of", friday.date()])
    assert desk.headline()["var"].item() == pytest.approx(4 * old)
    assert desk.record.in_force.query(HEADLINE)["var"].iloc[-1] == pytest.approx(4 * old)


@pytest.mark.parametrize("source", ["config", "file of today's book"])
@LIMITS_ONLY
@pytest.mark.long
def test_missed_nights_hold_the_positions_last_issued(tmp_path, source):
    desk = Desk(tmp_path)
    for end, weight in ((T, 1), (T + 3, 4)):
        (tmp_path / "w.csv").write_text(f"date,A\n{DAYS[end - 1]:%F},{weight}\n")
        desk.night(
            PRICES[:end], portfolio={"weights": {"A": weight} if source == "config" else "w.csv"}
        )
    missed = desk.record.ledger.query(HEADLINE + " and origin == 'catch_up'")
    np.testing.assert_allclose(missed["realized"], PRICES["A"].pct_change()[T + 1 : T + 3])


@LIMITS_ONLY
@pytest.mark.long
def test_a_weekend_run_counts_the_weekend_once(tmp_path):
    weekend = DAYS[FRIDAY] + pd.to_timedelta([1, 2], "D")
    prices = PRICES.reindex(DAYS.union(weekend))
    prices.loc[weekend, "A"] = PRICES["A"].iloc[FRIDAY] * np.array([0.9, 0.8])
    desk = Desk(tmp_path)
    for day in (DAYS[FRIDAY], weekend[1], DAYS[FRIDAY + 1]):
        desk.night(prices[:day])
        assert desk.latest["cutoff"] == f"{day:%F}"
    outcomes = desk.record.ledger.query(HEADLINE).set_index("cutoff")["realized"]
    for day in (DAYS[FRIDAY], weekend[1]):
        move = PRICES.iloc[FRIDAY + 1] / prices.ffill().loc[day] - 1
        assert outcomes[day] == pytest.approx(move.mean())
    assert desk.latest["traffic_light"]["days"] == 3


@LIMITS_ONLY
@pytest.mark.long
def test_amendments_to_a_ledger_that_was_moved_away_do_not_count(desk, tmp_path):
    desk.night(PRICES[:T], hour=20, portfolio=book(4))
    shutil.move(desk.out / "ledger.parquet", tmp_path)
    desk.night(PRICES[: T + 1], portfolio=book(1))
    assert len(desk.record.amendments) == 2 and not desk.record.in_force["version"].any()


@LIMITS_ONLY
@pytest.mark.long
def test_a_long_record_keeps_testing_the_same_ten_day_periods(tmp_path, monkeypatch):
    shown, desk = [], Desk(tmp_path, page=True, nightly={"history": 35})
    monkeypatch.setattr(track, "JUDGED_NIGHTS", 25)
    monkeypatch.setattr(page, "render_page", lambda content: shown.append(content) or "")
    for end in (136, 137, 138):
        desk.night(PRICES[:end])
    firsts = [each.rows("forecasts", horizon=10)["cutoff"].min() for each in shown]
    assert [DAYS.get_loc(day) for day in firsts] == [110, 120, 120]
    assert [len(each.rows("forecasts", horizon=1)) for each in shown] == [25] * 3
