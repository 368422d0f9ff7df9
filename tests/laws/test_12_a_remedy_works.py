"""Law 12: following the fix that a message offers gives the right number.

Each fix is taken from the message's own text wherever it spells one out.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import strategies as st

from copulavar.errors import InputError
from copulavar.market.builtin import builtin_data
from copulavar.study.study import Study
from tests.desk import DAYS, checked, config_for, market, walk
from tests.laws.runs import law


def outcome(positions, prices=None, **keys):
    """Return the book, its P&L on each past day's moves, and what the run said."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            config = config_for(Path(folder), positions, prices, **keys)
            table, said = checked(config)
        except InputError as error:
            return None, None, str(error)
        study = Study(config)
        book = study.books["historical"].last
        return table, book.base * book.returns(study.history.returns[:, book.columns], 1.0), said


def offered(said, before):
    """Return the YAML mapping that follows these words in a message."""
    text, depth = said[re.search(rf"{re.escape(before)}:? (?=\{{)", said).end() :], 0
    for end, character in enumerate(text, 1):
        depth += {"{": 1, "}": -1}.get(character, 0)
        if not depth:
            return yaml.safe_load(text[:end])


def simple_returns(prices):
    return prices.pct_change().to_numpy()[1:]


def a_spin_off_is_undone(fall, dropped):
    true, day = walk(60, 7), DAYS[-9]
    true[day:] *= true[DAYS[-10]] / true[day]
    prices = market(PAR=true.where(true.index >= day, true / (1 - fall)))
    book, data = "ticker,quantity\nPAR,100\n", {"drop": {"PAR": [day.date()]}} if dropped else {}
    said = outcome(book, prices, data=data)[2]
    if dropped:
        fix = offered(said, "data.splits")
    else:
        assert "spin-off" in said
        fix = {"PAR": {day.date(): float(re.search(r"new price is ([\d.]+\d)", said)[1])}}
    _, pnl, said = outcome(book, prices, data={"splits": fix})
    assert pnl == pytest.approx(100 * true.iloc[-1] * simple_returns(true), abs=0.5) and not said


test_spin_off, test_any_spin_off = law(
    [{"fall": 0.18, "dropped": True}, {"fall": 0.25, "dropped": False}],
    fall=st.sampled_from([0.22, 0.27, 0.4]),
    dropped=st.booleans(),
)(a_spin_off_is_undone)


def roll_gaps_are_declared(gap, first, changes):
    moves, rolls = np.log(walk(90, 3)).diff().fillna(0.0), np.arange(first, len(DAYS), 21)
    moves.iloc[rolls] = gap * (-1) ** np.arange(len(rolls))
    prices = market(HOGS=90 * np.exp(moves.cumsum() - moves.sum()))
    book = "type,asset,quantity,multiplier\nfuture,HOGS,-10,400\n"
    data = {"series": {"HOGS": {"changes": changes}}}
    fix = offered(outcome(book, prices, data=data)[2], "data.rolls")
    table, pnl, said = outcome(book, prices, data=data | {"rolls": fix})
    hogs = prices["HOGS"]
    expected = -4000 * (90 * simple_returns(hogs) if changes == "log" else np.diff(hogs))
    expected[rolls - 1] = 0
    assert pnl == pytest.approx(expected, abs=1e-6) and not said
    assert table["exposure"]["HOGS"] == pytest.approx(-4000 * 90)


test_rolls, test_any_rolls = law(
    [{"gap": 0.07, "first": 9, "changes": changes} for changes in ("log", "absolute")],
    gap=st.sampled_from([0.06, -0.1]),
    first=st.integers(2, 20),
    changes=st.sampled_from(["log", "absolute"]),
)(roll_gaps_are_declared)


def an_exchange_rate_is_declared_as_it_is(code, power, units):
    euros = builtin_data("ecb-fx").figures.reindex(DAYS).ffill().bfill()
    dollars = euros[code] / euros["USD"]
    prices, book = market(RATE=units * dollars**power), f"type,currency,quantity\ncash,{code},1e6\n"
    series = {"RATE": {"kind": "fx", "pair": f"{code}/USD"}}
    said = outcome(book, prices, data={"series": series}, currency="USD")[2]
    series = {"RATE": offered(said, "write it as")}
    table, _, said = outcome(book, prices, data={"series": series}, currency="USD")
    assert table["value"].sum() == pytest.approx(1e6 * dollars.iloc[-1]) and "Central" not in said


test_rates, test_any_rates = law(
    [{"code": "CHF", "power": -1, "units": 1}, {"code": "JPY", "power": 1, "units": 100}],
    code=st.sampled_from(["GBP", "JPY", "CHF", "SEK"]),
    power=st.just(-1),
    units=st.sampled_from([1, 100]),
)(an_exchange_rate_is_declared_as_it_is)

PUT = "type,asset,quantity,right,strike,maturity,volatility,market value\n"
PUT += "option,AAA,-10,put,60,2024-06-29,0.2,-10000\n,BBB,5,,,,,\n"
CALLS = "Symbol,Type,Quantity,DTE\nAAA   240629C00040000,Equity Option,-2,1\n"


@pytest.mark.parametrize(
    "book, key, column, expected",
    [
        (PUT, "defaults", "value", -10 * 100 * (60 - 50) + 5 * 20),
        ("Symbol,Quantity\nAAA 29JUN24 40 C,3\n", "defaults", "value", 3 * 100 * (50 - 40)),
        ("Type,Symbol,Lots,Buy/sell\nOpen,AAA,0.2,Sell\n", "defaults like", "exposure", -1e6),
    ],
)
def test_a_default_completes_the_rows(book, key, column, expected):
    fix = offered(outcome(book)[2], f"portfolio.read.{key}")
    assert outcome(book, read={"defaults": fix})[0][column].sum() == pytest.approx(expected)


@pytest.mark.parametrize(
    "book, words, keys, expected",
    [
        (CALLS, "read.defaults.volatility", {"read": {"defaults": {"volatility": "20%"}}}, -2000),
        (
            "Symbol,Antal\nAAA,7\n",
            "read.columns",
            {"read": {"columns": {"quantity": "Antal"}}},
            350,
        ),
        ("ISIN,Units\nXX01,7\n", "portfolio.identifiers", {"identifiers": {"XX01": "AAA"}}, 350),
        ("Symbol,Units,Value\nAAA,900,30\n", "read.column", {"read": {"column": "Value"}}, 30),
        ("Symbol,Units,Value\nAAA,900,30\n", "reconcile: warn", {"reconcile": "warn"}, 45_000),
        (
            "Symbol,Units,Value\nAAA,900,450\n",
            "currency: GBp",
            {"data": {"series": {"AAA": {"currency": "GBp"}}}},
            450,
        ),
    ],
)
def test_a_refusal_names_the_key_that_reads_the_file(book, words, keys, expected):
    table, _, said = outcome(book)
    assert table is None and words in said
    assert outcome(book, **keys)[0]["value"].sum() == pytest.approx(expected)


def test_counts_from_before_a_split_are_multiplied():
    book = "date,ticker,quantity\n2024-04-01,AAA,{}\n2024-06-10,AAA,1300\n"
    ratio = float(re.search(r"earlier counts by (\d+)", outcome(book.format(130))[2])[1])
    assert 130 * ratio == 1300 and not outcome(book.format(130 * ratio))[2]
