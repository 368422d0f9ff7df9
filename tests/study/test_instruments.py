"""Market prices, volatilities by term and the derivatives, from users' files to their values."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import bond_fund
from copulavar import load_config, stages
from copulavar.book.condensing import condensed
from copulavar.errors import InputError
from copulavar.study.study import Study
from tests.desk import DAYS, checked, config_for, market, walk
from tests.shared import ROOT

PRICES = market(
    Y2=walk(4.7, 11),
    Y10=walk(4.3, 12),
    HY=walk(3.2, 13),
    VIX=walk(20, 14, 0.04),
    V6=walk(22, 15),
    EURUSD=walk(1.07, 16, 0.004),
    CLZ4=walk(80, 17),
)
CURVE = {"quote": "zero", "percent": True, "currency": "USD", "tenors": {"Y2": 2, "Y10": 10}}
DATA = {
    "curves": {"UST": CURVE},
    "series": {
        "HY": {"kind": "spread", "percent": True},
        "V*": {"kind": "volatility", "percent": True},
        "EURUSD": {"pair": "EUR/USD"},
    },
}
DISCOUNT = {"discount": {"USD": "UST", "EUR": "3%"}}
SURFACE = {"surfaces": {"TERMS": {"terms": {"VIX": "30D", "V6": "6M"}}}}
BOND = "id,type,quantity,maturity,coupon,curve,price,spread\nb,bond,1000000,2029-06-28,6%,UST,"
PUT = "id,type,asset,quantity,right,strike,maturity,volatility,price\np,option,AAA,100,put,50,"


@pytest.fixture
def config(tmp_path):
    def made(positions, data=(), prices=PRICES, **portfolio):
        return config_for(
            tmp_path, positions, prices, DATA | dict(data), currency="USD", **portfolio
        )

    return made


def gain(book, **moves):
    names = book.portfolio.requirements.factors.names
    return (
        book.base * book.returns(np.array([[moves.get(names[c], 0.0) for c in book.columns]]), 0)[0]
    )


def books(config):
    return Study(config).books["historical"]


def test_a_bond_is_worth_its_price_and_a_factor_supplies_the_moves(config):
    table, said = checked(config(BOND + "94.5,\n"))
    assert table.loc["b", ["price", "value"]].tolist() == pytest.approx([94.5, 945_000])
    assert "credit risk is missing" in said
    table, said = checked(config(BOND + "94-16,HY\n"))
    assert table.loc["b", "price"] == pytest.approx(94.5) and not said
    book = books(config(BOND + "94.5,HY\n")).last
    assert book.values == pytest.approx(945_000)
    assert gain(book, HY=np.log(4.2 / 3.2)) == pytest.approx(gain(book, Y2=0.01, Y10=0.01))


@pytest.mark.parametrize(
    "rest, words",
    [
        ("945,", "no plausible spread gives"),
        ("60,HY", "likely understated"),
        ("135,", "far below its curve"),
        (",4%", "credit risk is missing"),
        ("stale,", "valued without it"),
    ],
)
def test_a_doubtful_spread_is_named(config, rest, words):
    assert words in checked(config(f"{BOND}{rest}\n"))[1]


def test_a_price_is_solved_for_on_its_own_date_and_never_earlier(config):
    header, row = BOND.split("\n")
    day, place = DAYS[100].date(), 100
    dated = books(config(f"date,{header}\n{day},{row}94.5,HY\n"))
    titled = books(config(f"Holdings as of {day}\n\n{BOND}94.5,HY\n"))
    undated = books(config(BOND + "94.5,HY\n"))
    assert dated.at(place).prices == pytest.approx(94.5)
    assert abs(dated.last.prices[0] - 94.5) > 0.1
    assert titled.last.values == pytest.approx(dated.last.values)
    for each in titled, undated:
        assert each.at(place - 30).prices == pytest.approx(94.5)
    cut = books(config(f"date,{header}\n{day},{row}94.5,HY\n", prices=PRICES[:120]))
    assert cut.last.values.tolist() == dated.at(119).values.tolist()


@pytest.mark.parametrize("form", ["date,{header}\n{day},{row}", "As of {day}\n\n{header}\n{row}"])
def test_a_statement_dated_on_a_weekend_has_fridays_prices(config, form):
    header = "type,asset,quantity,right,strike,maturity,volatility,price,Market Value"
    row = "option,AAA,100,put,50.2,2024-06-28,VIX,0.5,50"
    at_the_money = PRICES.assign(AAA=50.2 * PRICES["AAA"] / PRICES["AAA"]["2024-06-21"])
    found = []
    for day in "2024-06-21", "2024-06-23":
        made = config(form.format(header=header, day=day, row=row), prices=at_the_money[:-3])
        table, said = checked(made)
        assert "otherwise than" not in said
        found.append(table["value"].item())
    assert found[1] == found[0]


def test_a_dated_row_strikes_its_forward_swap_and_credit_swap_at_its_date(config):
    rows = "forward,EUR,100%,,,", "swap,,,par,UST,", "cds,,,par,,HY"
    text = "date,quantity,maturity,type,currency,strike,coupon,curve,spread\n"
    text += "".join(f"{DAYS[100].date()},1000000,2027-06-20,{row}\n" for row in rows)
    held = books(config(text, DISCOUNT))
    assert held.at(100).values[:2] == pytest.approx(0, abs=1e-6)
    assert held.at(100).prices[2] == pytest.approx(100)
    assert (np.abs(held.last.values) > 100).all()


def test_an_option_is_worth_its_price_and_takes_a_series_moves_scaled_to_its_term(config):
    def vega(volatility, data=()):
        book = books(config(f"{PUT}6M,{volatility},4.1\n", data)).last
        assert book.values == pytest.approx(410)
        return gain(book, VIX=1e-4, V6=1e-4)

    own = vega("VIX", {"series": DATA["series"] | {"VIX": {"term": "own"}}})
    assert vega("VIX") / own == pytest.approx(0.5, abs=0.02)
    assert vega("TERMS", SURFACE) == pytest.approx(own)
    assert vega("V6", {"series": DATA["series"] | {"V6": {"term": "6M"}}}) == pytest.approx(own)


@pytest.mark.parametrize(
    "rest, words",
    [
        ("6M,VIX,410", "no volatility gives"),
        ("6M,VIX,15", "far from the 20%"),
        ("6M,VIX,1", "far from the 20%"),
        ("6M,,4.1", "the risk of that is missing"),
        ("6M,V6,", "assumed to be for 30 days"),
    ],
)
def test_a_doubtful_volatility_is_named(config, rest, words):
    assert words in checked(config(f"{PUT}{rest}\n"))[1]


def test_a_symbol_and_a_price_are_an_american_option_on_100(config):
    text = "Symbol,Quantity,Last Price,Market Value\nAAA240920P00060000,-10,10.6,-10600\n"
    book = books(config(text, DISCOUNT)).last
    (put,) = book.portfolio.positions
    assert (put.type, put.asset, put.strike, put.multiplier) == ("option", "AAA", 60, 100)
    assert put.term("exercise") == "american" and book.values == pytest.approx(-10_600)


def test_an_option_on_a_contract_is_blacks_and_a_doubt_is_named(config):
    text = "type,asset,quantity,right,strike,maturity,volatility,rate,dividend_yield\n"
    call = "option,{},1,call,80,2024-11-15,30%,5%,{}\n"
    inferred, stated = (books(config(text + call.format("CLZ4", q))).last for q in ("", "5%"))
    assert inferred.values == pytest.approx(stated.values)
    said = checked(config(f"{text}{call.format('USD', '')}future,USD,1,,,,,,\n"))[1]
    assert "underlying_type" in said


def test_an_instruments_own_column_is_a_tag_on_other_rows(config):
    text = "type,asset,quantity,curve,duration,start\nasset,AAA,10,,long,May\n"
    table, _ = checked(config(text + "sensitivity,pool,500,UST,4.5,June\n"))
    assert table[["duration", "start"]].to_numpy().tolist() == [["long", "May"], ["", "June"]]
    assert table["value"].tolist() == pytest.approx([500, 500])


def test_a_maturity_settles_the_order_of_a_start_date(config):
    text = "type,quantity,curve,coupon,start,maturity\nswap,1,UST,4%,05/03/2025,20/03/2030\n"
    (swap,) = books(config(text)).last.portfolio.positions
    assert str(swap.term("start")) == "2025-03-05"


def test_a_swaps_side_is_in_its_own_words_and_its_value_is_no_size(config):
    text = "id,type,Notional,side,coupon,maturity,curve,spread,Market Value\n"
    text += "r,swap,1000000,Receive,3%,5Y,UST,,-68000\np,swap,1000000,Pay,3%,5Y,UST,,68000\n"
    table, _ = checked(config(text + "c,cds,1000000,Buy,1%,5Y,UST,HY,87000\n"))
    assert table["quantity"].tolist() == [1e6, -1e6, -1e6]
    with pytest.raises(InputError, match="which way round"):
        checked(config(text.replace(",68000", ",-68000")))


@pytest.mark.parametrize(
    "text, data, words",
    [
        ("forward,1,1Y,currency=EUR,strike=1.1", {}, "nothing discounts EUR"),
        ("forward,1,1Y,currency=USD,strike=1.1", DISCOUNT, "Fill in against"),
        ("swap,1,5Y,curve=UST,coupon=par,start=5Y", {}, "start 1Y and maturity 6Y"),
        ("swap,1,5Y,curve=UST,coupon=par,side=buy", {}, "Write receive or pay"),
        ("swap,1,5Y,curve=UST,coupon=par,strt=1Y", {}, "Did you mean 'start'"),
        ("cds,1,5Y,coupon=100,spread=HY", DISCOUNT, "a coupon of 100 means"),
        ("cds,1,5Y,coupon=1%,spread=HY,recovery=40", DISCOUNT, "like 40%"),
        ("cds,1,5Y,coupon=1%,spread=HY", {}, "nothing discounts its payments"),
        ("bond,1,5Y,curve=UST,coupon=floating", {}, "the margin is missing"),
        ("bond,1,5Y,curve=UST,coupon=1%,multiplier=0.01", {}, "its index ratio"),
        ("sensitivity,1,,curve=UST,duration=long", {}, "'long' is not a number"),
        ("cash,1,", {"discount": {"EUR": 2}}, "write 2%"),
        ("cash,1,", {"discount": {"EUR": "UST"}}, "'UST' is in USD"),
        ("cash,1,", {"surfaces": {"S": {"terms": {"VIX": 30}}}}, "30D, 3M"),
        ("cash,1,", {"surfaces": {"S": {"terms": {"VIX": "1M", "V6": "1M"}}}}, "same term"),
    ],
)
def test_a_mistake_is_refused_with_its_fix(config, text, data, words):
    cells = text.split(",")
    row = dict(zip(("type", "quantity", "maturity"), cells, strict=False))
    row |= dict(each.split("=") for each in cells[3:])
    with pytest.raises(InputError, match=words):
        checked(config(pd.DataFrame([row]).to_csv(index=False), data))


def test_a_strike_the_other_way_up_is_named(config):
    text = "type,quantity,currency,maturity,strike\nforward,1000,EUR,3M,{}\n"
    assert "other way up" in checked(config(text.format(0.93), DISCOUNT))[1]
    assert not checked(config(text.format(1.09), DISCOUNT))[1]


def test_a_hedge_is_grouped_with_its_foreign_currency_whichever_it_buys(config):
    text = "type,quantity,currency,against,maturity,strike\n"
    text += "forward,-1000,EUR,,3M,1.25\nforward,1250,USD,EUR,3M,0.8\n"
    table, _ = checked(config(text, DISCOUNT))
    assert table["currency"].tolist() == ["EUR", "EUR"]
    assert table["value"].iloc[0] == pytest.approx(table["value"].iloc[1])


def test_a_shock_names_only_the_solved_inputs_that_it_cannot_move(config):
    book = books(config(BOND + "94.5,\n")).last
    assert [book.fixed_inputs(kind) for kind in ("price", "rate", "spread")] == [(), (), ("b",)]


def test_a_shock_to_rates_names_what_is_discounted_at_a_number(config):
    text = (
        "id,type,asset,quantity,maturity,currency,strike,right,volatility,coupon,spread\n"
        "hedge,forward,,1000,1Y,EUR,100%\ncall,option,EURUSD,1000,1Y,,100%,call,9%\n"
        "euros,cds,,1000,5Y,EUR,,,,1%,HY\ndollars,cds,,1000,5Y,USD,,,,1%,HY\n"
    )
    assert books(config(text, DISCOUNT)).last.fixed_inputs("rate") == ("hedge", "call", "euros")


def test_a_sensitivity_is_its_formula(config):
    text = "type,amount,curve,duration,convexity,spread,spread_duration\n"
    book = books(config(text + "sensitivity,1000000,UST,4,-150,HY,5\n")).last
    found = gain(book, Y2=0.01, Y10=0.02, HY=np.log(3.5 / 3.2))
    assert found == pytest.approx(1e6 * (-4 * 0.0125 - 75 * 0.0125**2 - 5 * 0.003))


def test_a_bond_funds_export_has_its_own_value_and_duration(config):
    lines = bond_fund.holdings(300)
    made = config(bond_fund.export(lines), read={"defaults": {"curve": "UST"}})
    book, stated = books(made).last, lines["Market Value"]
    assert book.values == pytest.approx(stated, rel=0.002)
    duration = -1e4 * gain(book, Y2=1e-4, Y10=1e-4) / book.base
    # These are zero rates, whose duration is half a year's yield longer than a vendor's.
    assert duration == pytest.approx(stated @ lines["Duration"] / stated.sum(), rel=0.03)
    assert "held as a sensitivity" in " ".join(notice.text for notice in book.notices)
    moves = np.random.default_rng(1).normal(0, 0.02, (20, len(book.columns)))
    by_position = np.hstack(list(book.parts(moves, 14.0))).sum(axis=1)
    assert book.returns(moves, 14.0) == pytest.approx(by_position, abs=1e-12)


@pytest.mark.parametrize("zeros", [[0.05, 0.04, 0.045], [1.0, 0.7, 0.9], [-0.02, 0.0, 0.3]])
def test_condensed_payments_are_worth_the_same(zeros):
    rng, tenors = np.random.default_rng(2), np.array([0.25, 3.0, 10.0])
    payments = rng.uniform(0, 40, 5000), rng.uniform(0, 1 / 2500, 5000)
    fewer = condensed(tenors, *payments)
    worth = [amounts @ np.exp(-t * np.interp(t, tenors, zeros)) for t, amounts in (payments, fewer)]
    assert len(fewer[0]) < 300 and worth[1] == pytest.approx(worth[0], abs=1e-12)


@pytest.mark.long
def test_the_example_holds_every_new_type(tmp_path):
    table, said = checked(load_config(ROOT / "configs" / "derivatives.yaml", {"output": tmp_path}))
    assert {"forward", "swap", "cds", "sensitivity"} < set(table["type"])
    assert table.loc["S&P 500 put", "value"] == pytest.approx(84_000)
    assert said.count("\n") == 0 and "'Protection sold'" in said


def test_a_surface_is_shocked_by_its_name(config):
    path = config(f"{PUT}3M,TERMS,\n", SURFACE).path
    shocks = {"named": {"TERMS": "+50%"}, "kind": {"volatility": "+50%"}}
    found = stages.forecast(load_config(path, {"shocks": shocks}), jobs=1)
    # At the money, a price is all but proportional to its volatility.
    gains = found["shocks"]["amount"] / found["positions"]["value"].sum()
    assert gains.tolist() == pytest.approx([0.5, 0.5], abs=0.002)


def test_basis_points_are_read_beside_an_amount_and_a_price(config):
    text = "type,amount,coupon,margin,curve,maturity,price\nbond,1000,floating,-10bp,UST,3Y,99\n"
    (floater,) = books(config(text)).last.portfolio.positions
    assert floater.term("margin") == pytest.approx(-0.001)


NOTE = {"type": "bond", "quantity": 1000, "maturity": "5Y", "coupon": "4%", "curve": "UST"}
CALL = {"type": "option", "asset": "AAA", "quantity": 10, "right": "call", "strike": 50}
CALL |= {"maturity": "1M", "volatility": "20%"}


SWAP = {"type": "swap", "quantity": 1000, "maturity": "5Y", "coupon": "4%", "curve": "UST"}
CDS = SWAP | {"type": "cds", "spread": "HY"}


@pytest.mark.parametrize(
    "row, quantity, words",
    [
        (SWAP | {"Pay/Receive": "Pay"}, 1000, "is held as receive"),
        (SWAP | {"Pay/Receive": "Receive", "quantity": -1000}, -1000, "is held as pay"),
        (SWAP | {"Pay/Receive": "Pay", "quantity": -1000}, -1000, ""),
        (SWAP | {"side": "Pay"}, -1000, ""),
        (SWAP | {"side": "Long"}, 1000, "is taken as receive"),
        (CDS | {"Protection": "Bought"}, 1000, "is held as sell"),
        (CDS | {"side": "Short"}, -1000, "is taken as buy"),
        (CDS | {"rating": "B"}, 1000, ""),
    ],
)
def test_a_swap_that_may_be_the_other_way_round_is_named(config, row, quantity, words):
    table, said = checked(config(pd.DataFrame([row]).to_csv(index=False)))
    assert table["quantity"].item() == quantity
    assert words in said if words else not said


@pytest.mark.parametrize(
    "row, more, words",
    [
        (NOTE, {"margin": "yes"}, ""),
        (NOTE, {"margin": 50}, ""),
        (NOTE, {"margins": "none"}, ""),
        (NOTE | {"coupon": "par"}, {"price": 95}, "makes the price 100"),
        (NOTE, {"price": 0}, "valued without it"),
        (CALL, {"price": 0}, "valued without it"),
        (CALL, {"exercise": "at expiry"}, "Write european or american"),
        (CALL | {"rate": "4%", "dividend_yield": "4%"}, {"underlying_type": "future"}, ""),
        (CALL | {"rate": "4%", "underlying_type": "future"}, {"dividend_yield": "1%"}, "not used"),
        (CALL, {"exercised": "no"}, ""),
        (CALL, {"Underlying Type": "Index"}, ""),
    ],
)
def test_a_column_that_is_no_term_of_its_row_changes_no_value(config, row, more, words):
    plain, _ = checked(config(pd.DataFrame([row]).to_csv(index=False)))
    table, said = checked(config(pd.DataFrame([row | more]).to_csv(index=False)))
    assert table["value"].tolist() == plain["value"].tolist() and words in said


POOL = {"type": "sensitivity", "quantity": 1000, "curve": "UST", "duration": 5}


@pytest.mark.parametrize("row, price", [(NOTE, 0.97), (POOL, 0.97), (POOL, 970), (POOL, 97)])
def test_a_price_that_is_hardly_per_100_is_named(config, row, price):
    table, said = checked(config(pd.DataFrame([row | {"price": price}]).to_csv(index=False)))
    assert table["value"].item() == pytest.approx(10 * price)
    assert ("price is per 100" in said) == (price != 97)


def test_a_swaps_price_that_is_not_ours_is_named(config):
    text = "type,quantity,curve,coupon,maturity,price\nswap,1000,UST,par,5Y,{}\n"
    assert "by its terms alone" in checked(config(text.format(104)))[1]
    assert "states a price" not in checked(config(text.format(100.2)))[1]


def test_an_export_with_bare_coupons_and_no_prices_runs_as_it_comes(config):
    text = (
        "Name,Coupon,Par Value,Market Value,Local Currency,Maturity\n"
        "NOTE,0.125,1000,900,USD,06/28/2026\nMOTORS,4.75,1000,770,USD,06/28/2033\n"
        "FN POOL 1,4,1000,950,USD,06/28/2033\nGOV MONEY MARKET,5.2,500,500,USD,12/31/2030\n"
    )
    made = config(text, read={"defaults": {"curve": "UST"}})
    table, said = checked(made)
    assert table["type"].tolist() == ["bond", "bond", "bond", "cash"]
    assert table["value"].tolist() == pytest.approx([900, 770, 950, 500], abs=0.5)
    assert books(made).last.portfolio.positions[0].coupon == 0.00125
    assert "FN POOL 1 may be mortgages" in said
    text = text.replace("Maturity", "Maturity,duration").replace(
        "950,USD,06/28/2033", "950,USD,06/28/2033,3"
    )
    table, said = checked(config(text, read={"defaults": {"curve": "UST"}}))
    assert table["type"]["FN POOL 1"] == "sensitivity" and "mortgages" not in said


EXPORT = "Name,Asset Class,Market Value,Par Value,Price,Duration,Maturity,Coupon (%)\n"
EXPORT += "NOTE,Fixed Income,1000,1000,100,4.5,2029-06-28,4.5\n"


def test_a_line_that_is_written_off_is_worth_nothing(config):
    text = f"{EXPORT}ESCROW,Fixed Income,0,9000,0,0,2029-06-28,0\n"
    book = books(config(text, read={"defaults": {"curve": "UST"}})).last
    assert book.values == pytest.approx([1000, 0])


def test_a_mortgage_yet_to_settle_has_its_stated_value_and_no_spread_from_that_date(config):
    text = f"{EXPORT}TBA,Fixed Income,1023,1000,102,3.2,2024-07-22,6\n"
    book = books(config(text, read={"defaults": {"curve": "UST"}})).last
    assert book.values == pytest.approx([1000, 1023])
    carry = next(book.parts(np.zeros((1, len(book.columns))), 10.0))[0, -1] * book.base
    assert carry == pytest.approx(1023 * 0.046 * 10 / 365.25, rel=0.1)
