"""What a night answers besides its VaR, and the limits on those answers."""

import numpy as np
import pandas as pd
import pytest

from copulavar import load_config, stages
from tests.nightly.desk import DAYS, FRIDAY, LIMITS_ONLY, PRICES, Desk, fallen

GAUSSIAN = {"m": "gaussian"}
ROWS = [
    {"asset": "A", "amount": 6e5, "desk": "Long"},
    {"asset": "B", "amount": 6e5, "desk": "Long"},
    {"asset": "C", "amount": -2e5, "desk": "Hedge"},
]


def desk_with(folder, limits=(), rows=ROWS, **sections):
    portfolio = {"positions": rows, "currency": "EUR"} | sections.pop("portfolio", {})
    nightly = {"history": 2, "limits": dict(limits)}
    return Desk(folder, models=GAUSSIAN, portfolio=portfolio, nightly=nightly, **sections)


@pytest.mark.few_scenarios
@pytest.mark.long
def test_none_of_a_nights_change_is_chance(tmp_path):
    """On the first night, on the next, and after missed ones."""
    desk = desk_with(tmp_path)
    for day in (FRIDAY, FRIDAY + 1, FRIDAY + 4):
        desk.night(PRICES[: day + 1])
        changes = pd.DataFrame(desk.latest["risk_changes"])
        assert len(changes) == 4 and (changes["other"].abs() < 1e-12).all()
        issued = desk.record.ledger.set_index("cutoff").loc[DAYS[day - 1]]
        np.testing.assert_allclose(changes.query("measure == 'var'")["previous"], issued["var"])


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_revised_price_still_shows_as_other(tmp_path):
    desk = desk_with(tmp_path)
    desk.night(PRICES[: FRIDAY + 1])
    desk.night(fallen(FRIDAY, 0.03)[: FRIDAY + 2])
    assert (desk.headline("risk_changes")["other"].abs() > 1e-3).all()


@pytest.mark.long
def test_a_night_is_a_forecast_on_other_draws_and_more_precise_than_a_backtest(tmp_path):
    desk = desk_with(tmp_path)
    desk.night(PRICES[: FRIDAY + 1])
    night = desk.headline().iloc[0]
    plain = stages.forecast(load_config(desk.path), jobs=1)["risk"].iloc[0]
    assert (
        0 < abs(night["var"] - plain["var"]) < 4 * np.hypot(night["var_error"], plain["var_error"])
    )
    unrefined = desk_with(tmp_path / "unrefined")
    unrefined.night(PRICES[: FRIDAY + 1], nightly={"history": 0, "refine": False})
    assert night["var_error"] < 0.5 * unrefined.headline()["var_error"].item()
    groups = desk.headline("groups").groupby("by")["var"].sum()
    np.testing.assert_allclose(groups, night["var"], 1e-10)


@pytest.mark.parametrize(
    ("limit", "code", "words"),
    [
        ({"desk": {"long": {"var": "0.5%"}}}, 3, "VaR from desk long is"),
        ({"desk": {"Hedge": {"var_amount": 100}}}, 0, "within its limit of 100 EUR"),
        ({"desk": {"Hedge": {"var_amount": 100, "standalone": True}}}, 3, "of desk Hedge alone"),
        ({"factor": {"prices": {"es": "50%"}}}, 0, "ES from factor prices"),
        ({"dsk": {"Long": {"var": "50%"}}}, 3, "Did you mean 'desk'"),
    ],
)
@pytest.mark.few_scenarios
@LIMITS_ONLY
@pytest.mark.long
def test_limits_on_groups(tmp_path, limit, code, words):
    desk = desk_with(tmp_path, {"groups": limit})
    assert desk.night(PRICES[: FRIDAY + 1]).exit_code == code
    assert words in desk.latest["limits"][0]


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_limit_on_a_group_that_is_sold_is_mailed_once(tmp_path):
    desk = desk_with(tmp_path, {"groups": {"desk": {"Hedge": {"var": "1%"}}}}, ROWS[:2])
    first, second = (desk.night(PRICES[:end]) for end in (FRIDAY + 1, FRIDAY + 2))
    assert (first.exit_code, second.exit_code, second.output) == (0, 0, "")
    assert "Nothing is held in desk Hedge" in first.output
    assert "Nothing is held" in desk.latest["limits"][0]


@pytest.mark.parametrize(("leverage", "code"), [(1.5, 0), (2.5, 3)])
@LIMITS_ONLY
def test_twice_the_benchmark_over_twenty_days(tmp_path, leverage, code):
    portfolio = {"benchmark": {"A": 1}, "value": 1e6}
    rows = [{"asset": "A", "weight": leverage}]
    desk = desk_with(tmp_path, {"var_ratio": 2, "horizon": 20}, rows, portfolio=portfolio)
    assert desk.night(PRICES[: FRIDAY + 1]).exit_code == code
    assert f"20-day 99% VaR to the benchmark's is {leverage:.2f}" in desk.latest["limits"][0]


@pytest.mark.few_scenarios
@LIMITS_ONLY
@pytest.mark.long
def test_a_ratio_that_cannot_be_found_trips(tmp_path):
    prices = PRICES[: FRIDAY + 1].copy()
    prices.iloc[-15:, 2] = np.nan
    desk = desk_with(tmp_path, {"var_ratio": 9}, ROWS[:2], portfolio={"benchmark": {"C": 1}})
    result = desk.night(prices)
    assert result.exit_code == 3 and "no recent price for C" in result.output


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_breach_is_explained_on_the_book_that_was_held(tmp_path):
    desk, prices = desk_with(tmp_path), fallen(FRIDAY + 1)
    desk.night(prices[: FRIDAY + 1])
    desk.night(prices[: FRIDAY + 2], portfolio={"positions": ROWS[:1], "currency": "EUR"})
    parts = pd.DataFrame(desk.latest["breaches"]).query("by == 'position'").head(3)
    assert parts.set_index("name")["amount"].to_dict() == pytest.approx(
        {"A": -6e4, "B": -6e4, "C": 2e4}
    )


@pytest.mark.few_scenarios
@LIMITS_ONLY
@pytest.mark.long
def test_proposed_trades_are_answered_and_never_entered(tmp_path):
    plain, desk = desk_with(tmp_path / "a"), desk_with(tmp_path, whatif={"trades": "trades.csv"})
    (tmp_path / "trades.csv").write_text("asset,amount\nA,-600000\n")
    for each in (plain, desk):
        each.night(PRICES[: FRIDAY + 1])
    found = desk.headline("whatif").iloc[0]
    assert (
        found["var_after"]
        < found["var_before"]
        == pytest.approx(desk.headline()["var_amount"].item())
    )
    assert desk.record.ledger["var"].equals(plain.record.ledger["var"])
    (tmp_path / "trades.csv").write_text("asset,amount\nZ,1\n")
    result = desk.night(PRICES[: FRIDAY + 2])
    assert result.exit_code == 0 and "The what-if is left out" in result.output
    assert "whatif" not in desk.latest


@pytest.mark.few_scenarios
@pytest.mark.long
def test_two_spellings_of_a_desk_are_not_added_up_alone(tmp_path):
    rows = [ROWS[0], {"asset": "B", "amount": -6e5, "desk": "long"}]
    limits = {"groups": {"desk": {"Long": {"var": "9%", "standalone": True}}}}
    desk = desk_with(tmp_path, limits, rows, portfolio={"value": 1.2e6})
    assert "differ only in letter case" in desk.night(PRICES[: FRIDAY + 1]).output
    alone = desk.headline("groups").query("by == 'desk'")["standalone_var"]
    assert all(f"{x:.2%}" in line for x, line in zip(alone, desk.latest["limits"], strict=True))


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_replay_that_the_prices_no_longer_reach_does_not_stop_the_night(tmp_path):
    desk = desk_with(tmp_path, replays={"Old": {"from": "2008-09-12", "to": "2008-10-10"}})
    result = desk.night(PRICES[: FRIDAY + 1])
    assert result.exit_code == 0 and "The replays are left out" in result.output
