"""Plain shocks, sensitivities and reverse stress against hand arithmetic, on a SIMULATED market."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from copulavar import stages
from copulavar.book.sensitivity_totals import currency_exposures
from copulavar.errors import InputError
from tests.laws.market import MARKET, TENORS, data_section
from tests.laws.runs import VALUE, config_of

PRICES = MARKET.assign(OAS=2 * np.sqrt(MARKET["VOL"] / 20), EURGBP=MARKET["TECH"] ** 0.1 / 2)
LAST = PRICES.ffill().iloc[-1]
SERIES = data_section()["series"] | {
    "VOL": {"kind": "volatility", "percent": True, "term": "own"},
    "OAS": {"kind": "spread", "percent": True},
    "EURGBP": {"pair": "EUR/GBP"},
}
CURVES = {"UST": {"quote": "zero", "percent": True, "currency": "USD", "tenors": TENORS}}
SHARE = {"id": "share", "asset": "NY", "quantity": 1e4}
LONDON = {"id": "london", "asset": "BARC.L", "amount": 1e6}
OIL = {"id": "oil", "type": "future", "asset": "OIL", "quantity": 1000}
EUROS = {"id": "euros", "type": "cash", "currency": "EUR", "amount": 5e5}
ZERO = {"id": "zero", "type": "bond", "curve": "UST", "coupon": 0, "maturity": "10Y", "amount": 1e6}
CREDIT = ZERO | {"id": "credit", "maturity": "2Y", "spread": "OAS"}
PUT = {"id": "put", "type": "option", "asset": "NY", "right": "put", "strike": 100}
PUT |= {"maturity": "6M", "volatility": "VOL", "quantity": 1e4}
CALL = PUT | {"id": "call", "right": "call"}


def forecast(book, prices=PRICES, series=SERIES, models=None, **sections):
    data = {"series": series, "curves": CURVES, "surfaces": {}, "discount": {}}
    models = models or {"h": "historical"}
    return stages.forecast(config_of(book, prices, data=data, models=models, **sections), jobs=1)


def amounts(book, shocks, **more):
    return forecast(book, shocks=shocks, **more)["shocks"].set_index("shock")["amount"].to_dict()


def put_price(spot, volatility):
    deviation = volatility * 0.5**0.5
    d = np.log(spot / 100) / deviation + deviation / 2
    return 100 * norm.cdf(deviation - d) - spot * norm.cdf(-d)


def test_a_shock_moves_what_it_names_and_the_more_specific_key_wins():
    shocks = {
        "kind": {"prices": "-30%"},
        "factor": {"NY": "-10%", "prices": "-30%"},
        "pattern": {"*.L": "-100%", "b*": "+50%", "Prices": "+1%"},
        "curve": {"UST": "-50bp", "rates": "+1bp"},
        "tenor": {"10Y": "+100bp", "UST": 0},
        "spread": {"spreads": "+100bp"},
        "level": {"OIL": {"change": -90}},
    }
    oil = 1000 * LAST["OIL"]
    assert amounts([SHARE, LONDON, OIL, ZERO, CREDIT], shocks) == pytest.approx(
        {
            "kind": -0.3 * (2e6 + oil),
            "factor": -1e5 - 0.3 * (1e6 + oil),
            "pattern": -1e6 + 0.01 * (1e6 + oil),
            "curve": 1e6 * (np.expm1(0.05) + np.expm1(0.01)),
            "tenor": 1e6 * np.expm1(-0.1),
            "spread": 1e6 * np.expm1(-0.02),
            "level": -9e4,
        }
    )


def test_an_option_is_repriced_at_once():
    found = amounts([PUT], {"crash": {"NY": "-30%", "volatility": {"change": 25}}})
    assert found["crash"] == pytest.approx(1e4 * (put_price(70, 0.45) - put_price(100, 0.2)))


@pytest.mark.parametrize("inverted", [False, True])
def test_exchange_rates_mean_the_same_however_they_are_quoted_or_named(inverted):
    prices, series = PRICES, SERIES
    if inverted:
        prices = PRICES.assign(CABLE=1 / PRICES["CABLE"])
        series = SERIES | {"CABLE": {"pair": "USD/GBP"}}
    shocks = {
        "pounds": {"GBP/USD": "-20%"},
        "dollars": {"usdgbp": "+25%"},
        "level": {"GBP/USD": {"change": -0.26}},
        "all": {"exchange rates": "-10%"},
        "everything": {"*": "-10%", "prices": 0, "rates": 0, "spreads": 0},
        "but pounds": {"exchange rates": "-10%", "GBP/USD": 0},
    }
    results = forecast([LONDON, EUROS], prices, series, shocks=shocks)
    # Euros are converted through pounds, so fall with them.
    expected = [-3e5, -3e5, -3e5, -1.5e5, -1.5e5, -5e4]
    assert list(results["shocks"]["amount"]) == pytest.approx(expected)
    exposures = currency_exposures(results["sensitivities"])
    assert exposures.to_dict() == pytest.approx({"GBP": 1e6, "EUR": 5e5})


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ({"price": "-1%"}, "Did you mean 'prices'"),
        ({"prices": "-1%", "Prices": "-2%"}, "the same series"),
        ({"USD/GBP": "-100%"}, "above -100%"),
        ({"EUR/USD": "-1%"}, "no such pair. It has GBP/USD, EUR/GBP"),
        ({"*": "-1%"}, "one size cannot suit both"),
        ({"spreads": "+20%"}, "write it like \\+50bp"),
        ({"NY": {"quantile": 0.01}}, "put it under stress"),
        ({"CABLE": "-1%", "USD/GBP": "-1%"}, "the same series"),
        ({"exchange rates": {"change": 1}}, "write a move"),
    ],
)
def test_a_shock_that_cannot_be_meant_is_refused_by_check(shock, words):
    with pytest.raises(InputError, match=f"shocks.s.*{words}"):
        stages.check(config_of([SHARE], PRICES, data={"series": SERIES}, shocks={"s": shock}))


def test_what_a_shock_cannot_move_is_named():
    shocks = {"vol": {"volatility": "+50%"}, "tight": {"OAS": "-3000bp", "ZZ*": 0}}
    results = forecast([PUT | {"volatility": "25%"}, CREDIT], shocks=shocks)
    warnings = " ".join(results.facts("forecast")["warnings"])
    assert "'vol' moves nothing" in warnings and "does not move the volatility of put" in warnings
    assert "would take OAS below zero" in warnings and "'ZZ*' matches no series" in warnings
    assert results["shocks"]["amount"][1] == pytest.approx(1e6 * np.expm1(2 * LAST["OAS"] / 100))


def test_sensitivities_are_the_pnl_of_each_small_rise():
    rows = forecast([LONDON, OIL, ZERO, CREDIT, PUT])["sensitivities"].set_index("factor")
    assert rows["amount"].to_dict() == pytest.approx(
        {
            "NY": 1e4 * (put_price(101, 0.2) - put_price(100, 0.2)),
            "VOL": 1e4 * (put_price(100, 0.21) - put_price(100, 0.2)),
            "BARC.L": 1e4,
            "CABLE": 1e4,
            "OIL": 10 * LAST["OIL"],
            "3M": 0,
            "2Y": 1e6 * np.expm1(-2e-4),
            "10Y": 1e6 * np.expm1(-1e-3),
            "OAS": 1e6 * np.expm1(-2e-4),
        },
        abs=1e-6,
    )
    described = rows.loc[["OAS", "10Y", "VOL", "CABLE"], ["kind", "move"]].to_numpy().tolist()
    kinds = [["spreads", 1e-4], ["rates", 1e-4], ["volatility", 0.01], ["exchange rates", 0.01]]
    assert described == kinds


def test_a_book_of_cash_has_no_sensitivity_and_cannot_lose():
    cash = EUROS | {"currency": "USD"}
    results = forecast([cash], shocks={"s": {"prices": "-5%"}}, reverse_stress={"loss": "1%"})
    assert results["sensitivities"].empty and results["reverse_stress"].empty
    assert results["shocks"]["amount"].item() == 0


def test_a_spread_is_reported_in_basis_points_and_apart_from_rates():
    in_points = SERIES | {"OAS": {"kind": "spread", "basis_points": True}}
    results = forecast([CREDIT], PRICES.assign(OAS=100 * PRICES["OAS"]), in_points)
    groups = results["groups"].query("by == 'factor'")["group"]
    assert set(groups) == {"rates", "spreads", "remainder"}
    tail = results["tail_moves"].query("horizon == 1").set_index("factor")
    loss = results["risk"].query("horizon == 1")["es"].item() * VALUE
    carry = 1e6 * (LAST["2Y"] + LAST["OAS"]) / 100 * 3 / 365.25
    assert tail.at["OAS", "unit"] == "rate"
    assert 2e6 * tail["move"][["OAS", "2Y"]].sum() - carry == pytest.approx(loss, rel=0.03)


@pytest.mark.parametrize("model", ["historical", "adaptive"])
@pytest.mark.long
def test_reverse_stress_loses_what_was_asked_and_a_straddle_does_so_both_ways(model):
    straddle = [option | {"quantity": -1e5} for option in (PUT, CALL)]
    rows = forecast(straddle, models={"m": model}, reverse_stress={"loss": "10%"})["reverse_stress"]
    moves = rows.pivot(index="direction", columns="factor", values="move")
    spots, volatilities = 100 * (1 + moves["NY"]), 0.2 * (1 + moves["VOL"])
    values = 2 * put_price(spots, volatilities) + spots - 100
    assert list(1e5 * (values - 2 * put_price(100, 0.2))) == pytest.approx([0.1 * VALUE] * 2)
    assert list(np.sign(moves["NY"])) == [-1, 1]


def test_a_straddle_on_one_factor_loses_at_its_two_break_even_prices():
    straddle = [option | {"quantity": -1e5, "volatility": "20%"} for option in (PUT, CALL)]
    rows = forecast(straddle, reverse_stress={"loss": 0.1})["reverse_stress"]

    def excess(spot):
        return 1e5 * (2 * put_price(spot, 0.2) + spot - 100 - 2 * put_price(100, 0.2)) - VALUE / 10

    expected = [brentq(excess, 1, 100) / 100 - 1, brentq(excess, 100, 999) / 100 - 1]
    assert sorted(rows["move"]) == pytest.approx(expected)


def test_a_loss_that_no_move_reaches_is_said_to_be_so():
    results = forecast([PUT, ZERO], reverse_stress={"loss": ["1%", "20.5%", "30%"]})
    assert set(results["reverse_stress"]["loss"]) == {0.01, 0.205}
    most = (1e6 + 1e4 * put_price(100, 0.2)) / VALUE
    [warning] = results.facts("forecast")["warnings"]
    assert f"no move loses 30% at once. The most that was found is {most:.2%}" in warning


@pytest.mark.long
def test_a_stress_names_its_carry_and_the_sessions_that_the_var_covers():
    coin = {"id": "coin", "asset": "COIN", "amount": 1e5}
    stress = {"still": {"UST": 0, "COIN": 0, "NY": 0}, "up": {"USD/GBP": "+1%", "OAS": "+10bp"}}
    results = forecast([SHARE, ZERO, coin], models={"g": "gaussian"}, stress=stress)
    still, up = results["stress"].itertuples()
    assert (still.days, still.var_sessions) == (3, 3) and still.carry > 0
    assert still.mean == pytest.approx(still.carry)
    assert up.condition == "USD/GBP rises 1% and OAS rises 10bp"


def test_a_replay_adds_a_spreads_basis_points():
    ends = PRICES["OAS"].dropna().iloc[[100, 200]]
    span = dict(zip(("from", "to"), ends.index.date, strict=True))
    future = {"type": "future", "asset": "OAS", "quantity": 1, "multiplier": 1e6}
    found = forecast([future], replays={"then": span})["replays"]["amount"].item()
    assert found == pytest.approx(1e4 * ends.diff().iloc[-1])


@pytest.mark.long
def test_a_level_that_has_fallen_below_a_stress_does_not_stop_the_night():
    sections = {"models": {"g": "gaussian"}, "nightly": {"history": 0}}
    config = config_of([PUT], stress={"calm": {"VOL": {"change": -25}}}, **sections)
    night = stages.nightly(config, MARKET.index[-1].date(), jobs=1).summary
    assert night["status"] == "ok" and "'calm' under model 'g' is left out" in night["warnings"][0]


def test_a_missing_volatility_is_filled_by_the_last_weeks_of_a_long_fall():
    dates = pd.bdate_range(end=MARKET.index[0], periods=501, name="date")[:-1]
    fall = np.exp(np.linspace(0.8, 0, len(dates))) * MARKET["NY"].dropna().iloc[0]
    prices = pd.concat([pd.DataFrame({"NY": fall}, dates), PRICES])
    future = {"type": "future", "asset": "VOL", "amount": VALUE}
    span = {"from": dates[0].date(), "to": dates[-1].date()}
    results = forecast([SHARE | {"quantity": 1e-3}, future], prices, replays={"slow": span})
    moves = np.log(PRICES[["NY", "VOL"]].dropna()).diff()[-500:]
    slope = moves.cov().at["NY", "VOL"] / moves["NY"].var()
    remembered = -0.8 / 499 * np.sum(0.5 ** (np.arange(499) / 40))
    expected = (1 + slope * remembered / 2) ** 2 - 1
    assert results["replays"]["return"].item() == pytest.approx(expected, rel=0.01)
    assert "estimates the move of VOL" in " ".join(results.facts("forecast")["warnings"])
