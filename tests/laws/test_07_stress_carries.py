"""Law 7: a factor's near twin follows it at any size of shock, and no shock gives no move."""

import numpy as np
import pytest
from hypothesis import strategies as st

from copulavar.book.grouping import KINDS
from tests.laws.books import DERIVATIVES, HEDGED, books, sized
from tests.laws.market import MARKET, data_section
from tests.laws.runs import VALUE, forecast, law, long

# By factor: what its twin is declared to be, and the size of a very large shock.
TWINS = {
    "NY": ({}, 0.4),
    "COIN": ({}, 0.6),
    "OIL": ({"changes": "absolute"}, 0.6),
    "VOL": ({"kind": "volatility", "percent": True}, 0.8),
    "3M": ({"kind": "rate", "percent": True}, 0.03),
    "2Y": ({"kind": "rate", "percent": True}, 0.03),
    "10Y": ({"kind": "rate", "percent": True}, 0.03),
}
SHARES = (0.0, 0.02, 0.1, 0.3, 1.0)


def a_twin_follows(factor, sign, book):
    declared, largest = TWINS[factor]
    own = MARKET[factor].dropna()
    # The twin's own daily noise is a thirtieth of the factor's move.
    noise = np.random.default_rng(1).normal(0, own.diff().std() / 30, len(own)).cumsum()
    prices = MARKET.assign(TWIN=own + noise - noise[-1])
    level = own.iloc[-1] / (100 if declared.get("percent") else 1)
    unit = 1.0 if declared.get("kind") == "rate" else 1 / level
    future = {"type": "future", "asset": "TWIN", "quantity": unit / 1e4, "multiplier": 1e4}
    # The rest of the book is too small to count, and is there to be modelled.
    others = [row | {"quantity": 1e-9 * row["quantity"]} for row in book]
    results = forecast(
        [sized(future, VALUE, "twin"), *others],
        prices=prices,
        data={"series": data_section()["series"] | {"TWIN": declared}},
        stress={str(share): {factor: f"{100 * sign * share * largest:.4f}%"} for share in SHARES},
    )
    rows = results["stress"]
    shocks = sign * largest * rows["scenario"].astype(float)
    daily = unit * own.diff().std() * level / own.iloc[-1]
    # The two means are fitted apart.
    allowed = 0.03 * shocks.abs() + 0.25 * daily
    assert ((rows["mean"] - shocks).abs() <= allowed).all(), rows.to_string()
    assert ((rows["var"] + shocks).abs() <= 0.2 * shocks.abs() + daily).all(), rows.to_string()


test_a_twin_follows, test_any_twin_follows = law(
    [
        {"factor": "NY", "sign": -1, "book": HEDGED[1:2]},
        {"factor": "10Y", "sign": 1, "book": []},
        long(factor="10Y", sign=-1, book=[HEDGED[3] | {"maturity": "5Y"}]),
        long(factor="OIL", sign=1, book=[*HEDGED[:2], HEDGED[2] | {"asset": "TECH"}]),
        long(factor="2Y", sign=-1, book=[HEDGED[3] | {"maturity": "5Y"}]),
    ],
    factor=st.sampled_from(list(TWINS)),
    sign=st.sampled_from([-1, 1]),
    book=books(),
)(a_twin_follows)


def no_shock_gives_no_move(book):
    still = dict.fromkeys(KINDS.values(), 0)
    results = forecast(book, models={"h": "historical"}, shocks={"none": still})
    assert results["shocks"]["amount"].item() == pytest.approx(0, abs=1e-6)


test_no_shock, test_no_shock_to_any_book = law(
    [{"book": HEDGED}, long(book=DERIVATIVES)], book=books()
)(no_shock_gives_no_move)
