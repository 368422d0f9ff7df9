import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from copulavar.book.portfolio import bind
from copulavar.book.positions import MAX_POSITIONS, Position, from_json, to_json
from copulavar.book.weights import WeightsBook
from copulavar.errors import InputError
from copulavar.factors import Factor, Factors, conversion, major_currency
from copulavar.notices import texts
from tests.book.samples import (
    DAY,
    FACTORS,
    NAMES,
    PUT,
    RATES,
    TENORS,
    book_of,
    levels,
    money,
    random_moves,
)


def held(asset, **terms):
    return Position(asset, asset=asset, **terms)


def bond(maturity, coupon, curve="UST", **terms):
    terms |= {"maturity": maturity, "coupon": coupon, "curve": curve}
    return Position(f"{maturity} {coupon}", "bond", quantity=1.0, **terms)


def test_hundredths():
    codes = ["GBp", "GBX", "ZAc", "ILA", "GBP", "gbp"]
    expected = [("GBP", 0.01)] * 2 + [("ZAR", 0.01), ("ILS", 0.01)] + [("GBP", 1.0)] * 2
    assert list(map(major_currency, codes)) == expected


def test_the_shortest_chain_converts():
    cable, yen, krona = map(NAMES.index, ("CABLE", "YEN", "GBPSEK"))
    chains = [conversion(FACTORS, code) for code in ("USD", "GBP", "JPY", "SEK", "CHF")]
    assert chains == [(), ((cable, 1),), ((yen, -1),), ((krona, -1), (cable, 1)), None]
    direct = replace(FACTORS, factors=(*FACTORS.factors, Factor("X", "fx", pair=("USD", "SEK"))))
    assert conversion(direct, "SEK") == ((len(NAMES), -1),)


def test_foreign_profits_are_plain_arithmetic():
    book = book_of(
        held("BARC.L", quantity=1e4),
        held("SONY", quantity=-300.0),
        held("VOLVO", quantity=500.0),
        Position("yen", "cash", quantity=2e6, currency="JPY"),
        Position("future", "future", "SONY", quantity=2.0, multiplier=100.0),
    )
    after = {"BARC.L": 171, "SONY": 12650, "VOLVO": 281, "CABLE": 1.3, "YEN": 147, "GBPSEK": 13.4}
    moves = {name: np.log(level / levels()[NAMES.index(name)]) for name, level in after.items()}
    expected = [
        1e4 * (1.71 * 1.3 - 1.65 * 1.26),
        -300 * (12650 / 147 - 13000 / 150),
        500 * (281 / 13.4 * 1.3 - 290 / 13.1 * 1.26),
        2e6 * (1 / 147 - 1 / 150),
        200 * (12650 - 13000) / 147,
    ]
    assert_allclose(money(book, moves, 1)[0], expected, rtol=0, atol=1e-8)
    table = book.table()
    assert table["price"].tolist() == [165, 13000, 290, 1, 13000]
    totals = table.groupby("currency")["local_value"].sum().to_dict()
    assert totals == pytest.approx({"GBP": 16500, "JPY": -1.9e6, "SEK": 145000})


def test_an_asset_on_a_pair_is_its_first_currency():
    book = book_of(held("YEN", quantity=100.0), held("CABLE", quantity=100.0))
    assert_allclose(book.values, [100, 126])
    assert_allclose(money(book, {"YEN": 0.1, "CABLE": np.log(2)}, 1), [[0, 126]], atol=1e-12)


@pytest.mark.parametrize("shift", [0.0, -0.052, 0.1])
@pytest.mark.parametrize("curve, frequency", [("UST", 2), ("GILT", 1)])
def test_a_par_bond_is_worth_par(shift, curve, frequency):
    rates = {name: rate + shift for name, rate in zip(TENORS, RATES, strict=True)}
    bonds = [bond(t, rate, curve, frequency=frequency) for t, rate in rates.items() if rate > 0]
    bonds += [bond(term, "par", curve, spread=0.01) for term in ("45D", "8Y", "10Y", "40Y")]
    assert_allclose(book_of(*bonds, changed=rates).prices, 100, rtol=0, atol=1e-10)


def test_a_par_coupon_is_fixed_through_the_scenario():
    book = book_of(bond("10Y", "par"), bond("10Y", 0.043))
    first, second = money(book, random_moves(book), 30).T
    assert first.std() > 0.005
    assert_allclose(first, second, atol=1e-13)


def test_only_quoted_tenors_within_reach_are_columns():
    book = book_of(bond("2Y", 0.04), changed={"2Y": np.nan, "1M": np.nan})
    assert [NAMES[column] for column in book.columns] == ["3M", "9M", "5Y"]
    assert [NAMES[column] for column in book_of(bond("3M", 0.04)).columns] == ["1M", "3M"]


@pytest.mark.parametrize("days", [0, 10, 200])
def test_put_call_parity_in_every_scenario(days):
    terms = PUT | {"asset": "AAA", "strike": 48.0, "curve": "UST", "volatility": "IV"}
    book = book_of(
        Position("call", quantity=1.0, **terms | {"right": "call"}),
        Position("put", quantity=-1.0, **terms),
        held("AAA", quantity=-1.0),
        replace(bond("3M", 0.0), quantity=48.0),
    )
    moves = random_moves(book, 500, 10)
    assert (moves[:, book.columns.index(NAMES.index("IV"))] < -0.25).any()
    assert book.nonlinear and abs(book.values.sum()) < 1e-12
    assert_allclose(book.returns(moves, days) * book.base, 0, atol=1e-11)


def test_a_relative_strike_is_set_each_day():
    put = Position("put", asset="AAA", quantity=1.0, strike=0.95, relative_strike=True, **PUT)
    book = book_of(put, changed={"AAA": 200.0})
    assert book.values == pytest.approx(4 * book_of(put).values)
    assert money(book, {"AAA": -50.0}, 100) + book.values == pytest.approx(190)


def test_a_positive_amount_is_long_at_a_negative_price():
    future = Position("future", "future", "OIL", amount=3700.0, multiplier=10.0)
    book = book_of(held("OIL", amount=3700.0), future, changed={"OIL": -37.0})
    assert_allclose(money(book, {"OIL": 47.0}, 1), [[4700, 4700]])
    assert bind([future], FACTORS).unpriced(levels({"OIL": 0.0})) == ["future"]


@pytest.mark.parametrize("size", ["quantity", "amount", "weight"])
def test_a_dead_listing_is_worthless_and_riskless(size):
    position = held("BARC.L", **{size: 2.0})
    alive = book_of(position)
    assert money(alive, {"BARC.L": -50.0}, 1)[0] == pytest.approx(-alive.values)
    dead = book_of(position, changed={"BARC.L": 0.0, "CABLE": np.nan})
    assert (dead.columns, dead.values.tolist(), dead.base) == ((), [0], 1)
    assert dead.returns(np.empty((2, 0)), 1).tolist() == [0, 0]
    assert "BARC.L" in dead.notices[0].text


def test_what_has_matured_is_riskless_and_needs_no_data():
    put = Position("put", asset="AAA", quantity=1.0, strike=60.0, **PUT)
    portfolio = bind([replace(put, maturity=date(2024, 3, 1))], FACTORS)
    book = portfolio.at(DAY, levels() * np.nan)
    assert book.columns == () and not book.nonlinear
    assert portfolio.unpriced(levels() * np.nan, DAY) == portfolio.expired(DAY) == []
    with pytest.raises(InputError, match="'put'.* matured on 2024-03-01, before 2024-03-02"):
        portfolio.refuse_expired(DAY + np.timedelta64(1, "D"))


@pytest.mark.parametrize(
    "sizes, value, expected",
    [
        ([{"amount": 600.0}, {"amount": -400.0}], None, (200, "net")),
        ([{"amount": 599.0}, {"amount": -401.0}], None, (1000, "gross")),
        ([{"amount": -600.0}, {"amount": -400.0}], None, (1000, "gross")),
        ([{"amount": 600.0}, {"weight": 0.1}], 5000.0, (5000, "value")),
        ([{"weight": 0.5}, {"weight": -0.5}], None, (1, "unit")),
        ([{"quantity": 0.0}], None, (1, "unit")),
        ([], None, (1, "unit")),
    ],
)
def test_the_base(sizes, value, expected):
    positions = [Position(str(i), "cash", **size) for i, size in enumerate(sizes)]
    book = book_of(*positions, value=value)
    assert (book.base, book.base_kind) == expected
    assert len(book.table()) == len(sizes)
    assert book.returns(np.empty((1, 0)), 1) == 0


def test_weights_are_the_same_book_either_way():
    weights, ids = np.array([0.7, -0.2]), ("AAA", "BBB")
    factors = Factors(tuple(map(Factor, ids)))
    positions = [held(name, weight=weight) for name, weight in zip(ids, weights, strict=True)]
    full, plain = (
        bind(positions, factors).at(DAY, np.array([5.0, 9.0])),
        WeightsBook(weights, (0, 1), ids),
    )
    moves = random_moves(plain)
    assert np.array_equal(plain.returns(moves, 1), np.expm1(moves) @ weights)
    assert np.array_equal(replace(plain, aggregate="log").returns(moves, 1), moves @ weights)
    assert_allclose(money(full, moves, 1), money(plain, moves, 1), atol=1e-15)
    assert list(full.table()) == list(plain.table())


def test_everything_without_a_price_or_rate_is_named_at_once():
    positions = [held(f"X{i}", quantity=1.0, place=f"p.csv, line {i}") for i in range(30)]
    positions += [Position("francs", "cash", quantity=1.0, currency="CHF"), held("aaa", amount=1.0)]
    with pytest.raises(InputError) as refusal:
        bind(positions, FACTORS)
    message = str(refusal.value)
    assert all(f"'{position.id}'" in message for position in positions[:-1])
    assert "p.csv, line 3" in message and "CHF to USD" in message and "aaa" not in message


@pytest.mark.parametrize(
    "positions, message",
    [
        ([bond("5Y", 0.04, "USTT")], "no curve 'USTT'. Did you mean 'UST'"),
        ([bond("5Y", 0.04, currency="GBP")], "currency is GBP, but the curve 'UST' is in USD"),
        ([bond("5Y", 0.04, spread="AAA")], "kind: spread"),
        ([held("AAA", quantity=1.0, currency="GBP")], "'AAA' is in USD"),
        ([held("VIX", quantity=1.0)], "cannot be bought outright"),
        ([held("OIL", quantity=1.0, strike=70.0, **PUT)], "absolute changes"),
        ([held("SONY", quantity=1.0, strike=1e4, curve="UST", **PUT)], "priced in JPY"),
        ([held("AAA", amount=1.0, strike=5.0, **PUT)], "next to nothing"),
        ([held("AAA", weight=0.5), held("OIL", amount=1.0)], "Set portfolio.value"),
        ([held("AAA", weight=60.0), held("OIL", weight=40.0)], "look like percentages"),
        ([held("AAA", amount=1.0)] * 2, "another position has this id"),
        ([held("AAA", amount=1.0)] * (MAX_POSITIONS + 1), "limit of 50,000"),
    ],
)
def test_refusals(positions, message):
    with pytest.raises(InputError, match=message):
        book_of(*positions)


def test_data_left_in_percent_is_caught():
    with pytest.raises(InputError, match="'VIX' is 20 on 2024-03-01.*percent: true"):
        book_of(held("AAA", quantity=1.0, strike=50.0, **PUT), changed={"VIX": 20.0})
    assert "2Y at 40%" in book_of(bond("2Y", 0.01), changed={"2Y": 0.4}).notices[0].text


def test_pence_taken_for_pounds_are_caught():
    undeclared = Factors((Factor("BARC.L"),), currency="GBP")
    position = held("BARC.L", quantity=1.0, currency="GBP", quoted_price=1.6)
    assert book_of(position).notices == ()
    for stated in (position, replace(position, currency="GBp", quoted_price=160.0)):
        assert "103 times" in bind([stated], undeclared).at(DAY, np.array([165.0])).notices[0].text
    with pytest.raises(InputError, match="not declared in hundredths"):
        bind([held("BARC.L", quantity=1.0, currency="GBp")], undeclared)


@pytest.mark.parametrize(
    "position, message",
    [
        (held("AAA", quantity=1.0, quoted_price=200.0), "0.25 times"),
        (held("AAA", quantity=1.0, strike=0.95, **PUT), "strike of 0.95 on a price of 50"),
        (held("VIX", type="future", quantity=1.0, multiplier=1e3), "multiplier to 100000"),
        (bond("50Y", 0.04), "ends at 30 years"),
        (bond("5Y", 0.04, frequency=0), "coupon is not paid"),
    ],
)
def test_warnings(position, message):
    (warning,) = texts(book_of(position).notices)
    assert message in warning


def test_an_unnamed_currency_is_the_only_one_stated():
    factors, euros = Factors((Factor("AAA"),)), Position("c", "cash", amount=1.0, currency="EUR")
    assert bind([held("AAA", amount=1.0, currency="EUR"), euros], factors).warnings == ()
    assert "taken to be in EUR" in bind([held("AAA", amount=1.0), euros], factors).warnings[0]
    with pytest.raises(InputError, match="holds USD, EUR. Set portfolio.currency"):
        bind([held("AAA", amount=1.0, currency="USD"), euros], factors)


def test_tags_never_replace_a_result():
    table = book_of(held("AAA", quantity=2.0, tags=(("exposure", "high"), ("desk", "007")))).table()
    assert table.loc[0, ["exposure", "tag_exposure", "desk"]].tolist() == [100, "high", "007"]


def test_the_digest_follows_the_numbers_only():
    position = held("BARC.L", quantity=1.0)
    digest = bind([position], FACTORS).digest
    assert bind([replace(position, tags=(("a", "b"),), place="x")], FACTORS).digest == digest
    pounds = tuple(replace(factor, unit=1.0) for factor in FACTORS.factors)
    others = [
        bind([replace(position, quantity=2.0)], FACTORS),
        bind([replace(position, type="future")], FACTORS),
        bind([position], FACTORS, 10.0),
        bind([position], replace(FACTORS, currency="JPY")),
        bind([position], replace(FACTORS, factors=pounds)),
    ]
    assert len({digest, *(other.digest for other in others)}) == 6


def test_the_stored_format_stays():
    stored = (
        '{"format":1,"positions":[{"coupon":0.04,"curve":"UST","frequency":1,"id":"b",'
        '"maturity":"2034-05-15","quantity":1.0,"tags":[["desk","007"]],"type":"bond"}]}'
    )
    position = bond(date(2034, 5, 15), 0.04, frequency=1, tags=(("desk", "007"),), place="x")
    position = replace(position, id="b", quantity=1)
    assert to_json([position]) == stored
    assert from_json(stored) == (position,)


def test_plain_data_loads_no_kernels():
    code = (
        "import sys, copulavar.factors, copulavar.book.positions, copulavar.book.protocol;"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
