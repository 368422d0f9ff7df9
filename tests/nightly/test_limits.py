"""What a limit is a fraction of."""

import pytest

from copulavar import load_config, stages
from copulavar.errors import InputError
from tests.nightly.desk import PRICES, Desk
from tests.prices import write_config

T = 120
pytestmark = pytest.mark.analyses("groups", "relative", "risk_changes")


def night(folder, portfolio, limits, days=T):
    desk = Desk(folder, models={"m": "historical"}, nightly={"history": 0, "limits": limits})
    result = desk.night(PRICES[:days], portfolio={"currency": "USD"} | portfolio)
    return result, desk.latest, desk.headline().iloc[0]


def on_margin(loan):
    return [{"asset": "A", "amount": 100_000}, {"id": "loan", "type": "cash", "amount": -loan}]


@pytest.mark.long
def test_borrowing_does_not_move_a_limit_onto_gross_exposure(tmp_path):
    limits, benchmark = {"var": "3%", "var_ratio": 2}, {"benchmark": {"A": 1}}
    for day, (loan, kind) in enumerate([(66_000, "net"), (67_000, "gross")]):
        book = {"positions": on_margin(loan)} | benchmark
        result, latest, risk = night(tmp_path, book, limits, T + day)
        net = 100_000 - loan
        base = f"the net value ({net:,} USD)"
        assert result.exit_code == 3 and latest["base_kind"] == kind
        share = f"{risk['var_amount'] / net:.2%}"
        assert f"is {share}, over its limit of 3.00% of {base}." in latest["alerts"][0]
        assert f"is {100_000 / net:.2f}, over its limit of 2.00" in latest["alerts"][1]
        assert base in latest["alerts"][1]
    assert "now of the gross exposure, 167,000" in " ".join(result.stderr.split())
    _, latest, _ = night(tmp_path, {"positions": on_margin(120_000)} | benchmark, limits, T + 2)
    assert ["(-20,000 USD) is not positive" in line for line in latest["alerts"]] == [True, True]
    assert latest["relative"][0]["var_ratio"] is None


@pytest.mark.parametrize(
    "portfolio, held, base",
    [
        ({"positions": on_margin(10_000)}, 100_000, 110_000),
        ({"positions": on_margin(10_000), "value": 5}, 100_000, 110_000),
        ({"positions": [{"asset": "A", "weight": 2}], "value": 1000}, 2000, 2000),
        ({"weights": {"A": 2}, "value": 1000}, 2000, 2000),
    ],
)
@pytest.mark.long
def test_gross_exposure_is_the_base_when_asked_for(tmp_path, portfolio, held, base):
    portfolio = portfolio | {"base": "gross"}
    _, latest, risk = night(tmp_path, portfolio, {"var": "50%"})
    assert (latest["base"], latest["base_kind"]) == (pytest.approx(base), "gross")
    assert latest["limits"] == [
        f"1-day 99% VaR is {risk['var_amount'] / base:.2%}, within its limit of 50.00% of the "
        f"gross exposure ({base:,} USD)."
    ]
    night(tmp_path, portfolio, {}, T + 1)
    row = Desk(tmp_path).record.in_force.query("horizon == 1").iloc[0]
    assert row["realized"] * row["base"] == pytest.approx(held * PRICES["A"].pct_change().iloc[T])


def test_a_fund_is_judged_on_its_own_net_value(tmp_path):
    positions = [
        {"id": "cash", "type": "cash", "amount": 5_000, "fund": "A"},
        {"id": "future", "type": "future", "asset": "A", "quantity": 500, "fund": "A"},
        {"id": "shares", "asset": "B", "amount": 45_000, "fund": "B"},
        {"id": "bare", "type": "future", "asset": "C", "quantity": 1, "fund": "C"},
        {"id": "sold", "asset": "C", "quantity": 0, "fund": "D"},
    ]
    own = {"var": "10%", "standalone": True, "of": "group"}
    groups = {"fund": dict.fromkeys("ACD", own), "Fund": {"a": own | {"of": "portfolio"}}}
    _, latest, risk = night(tmp_path, {"positions": positions}, {"groups": groups})
    row = next(row for row in latest["groups"] if (row["group"], row["horizon"]) == ("A", 1))
    alone, (fund, bare, sold, firm) = row["standalone_var"] * risk["base"], latest["limits"]
    assert f"{alone / 5_000:.2%}, over its limit of 10.00% of the group's own net value" in fund
    assert f"{alone / 50_000:.2%}, within its limit of 10.00% of the net value (50,000" in firm
    assert "(0 USD) is not positive" in bare and "within" in sold
    assert latest["alerts"] == [fund, bare]


def test_weights_keep_a_base_of_one(tmp_path):
    _, latest, risk = night(tmp_path, {"weights": {"A": 1, "B": -1}}, {"var": "50%"})
    assert f"{risk['var']:.2%}, within its limit of 50.00% of the portfolio." in latest["limits"][0]


@pytest.mark.parametrize(
    "sections, words",
    [
        ({"portfolio": {"base": "gross"}}, "portfolio.base: .* Set portfolio.value"),
        ({"portfolio": {"base": "gross", "weights": "min_cvar", "value": 1}}, "min_cvar"),
        (
            {"nightly": {"limits": {"groups": {"factor": {"rates": {"es": 0.1, "of": "group"}}}}}},
            "no net value of its own",
        ),
    ],
)
def test_a_base_that_does_not_exist_is_refused(tmp_path, sections, words):
    with pytest.raises(InputError, match=words):
        load_config(write_config(tmp_path, PRICES, **sections))


@pytest.mark.long
def test_a_flat_book_is_within_its_limits_and_a_whatif_gives_the_trades_own_risk(tmp_path):
    flat = {"positions": [{"asset": "A", "quantity": 0}]}
    assert night(tmp_path, flat, {"var": "1%"})[0].exit_code == 0
    (tmp_path / "trade.csv").write_text("asset,quantity\nA,1000\n")
    asked = stages.whatif(load_config(tmp_path / "config.yaml"), tmp_path / "trade.csv", jobs=1)
    answer = asked["whatif"].query("horizon == 1").iloc[0]
    held = night(tmp_path / "held", {"positions": [{"asset": "A", "quantity": 1000}]}, {})[2]
    assert (answer["var_before"], answer["var_after"]) == (0, pytest.approx(held["var_amount"]))
    assert answer["base"] == pytest.approx(1000 * PRICES["A"].iloc[T - 1])
