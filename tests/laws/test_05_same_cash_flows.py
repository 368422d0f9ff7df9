"""Law 5: the same cash flows have the same P&L in every scenario, and so the same risk."""

from datetime import timedelta

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from copulavar.book.portfolio import bind
from copulavar.book.protocol import period_returns
from tests.book.samples import DAY, DISCOUNTED, TODAY, levels, position
from tests.laws.books import SHARE, sized
from tests.laws.market import MARKET, data_section
from tests.laws.runs import forecast, law, risk_of

# The closes of a 20-day horizon, in calendar days from a Friday.
CLOSES = np.array([day for day in range(1, 29) if day % 7 not in (1, 2)], float)
_DAYS = st.sampled_from([3, 9, 28, 100, 800, 4000])


def assert_same_pnl(one, other):
    """Compare the values, and the P&L over 1, 10 and 20 days on the same random paths."""
    books = [
        bind([position(str(n), **row) for n, row in enumerate(rows)], DISCOUNTED).at(DAY, levels())
        for rows in (one, other)
    ]
    sizes = [0.001 if factor.kind == "rate" else 0.02 for factor in DISCOUNTED.factors]
    paths = (np.random.default_rng(5).standard_normal((21, 50, len(sizes))) * sizes).cumsum(axis=0)
    paths -= paths[0]
    assert_allclose(*(book.values.sum() for book in books), atol=1e-7)
    for horizon in 1, 10, 20:
        found, expected = (
            book.base
            * period_returns(book, lambda k, b=book: paths[k][:, b.columns], CLOSES[:horizon])
            for book in books
        )
        assert expected.std() > 1e-4
        assert_allclose(found, expected, atol=1e-7)


def zero(curve, face, days):
    terms = {"curve": curve, "coupon": 0.0, "maturity": TODAY + timedelta(days)}
    return {"type": "bond", "quantity": face} | terms


def a_call_less_a_put_is_the_share_less_a_bond(strike, days, volatility):
    """An option that expires on the way leaves the market then, so these outlast the horizon."""
    terms = {"type": "option", "asset": "AAA", "strike": strike, "volatility": volatility}
    terms |= {"maturity": TODAY + timedelta(days), "curve": "UST"}
    options = [
        terms | {"right": "call", "quantity": 1e3},
        terms | {"right": "put", "quantity": -1e3},
    ]
    share = {"type": "asset", "asset": "AAA", "quantity": 1e3}
    assert_same_pnl(options, [share, zero("UST", -1e3 * strike, days)])


test_parity, test_any_parity = law(
    [{"strike": 48.0, "days": 100, "volatility": each} for each in ("VIX30", "SMILE")],
    strike=st.floats(20, 90),
    days=_DAYS.filter(lambda days: days >= 28),
    volatility=st.sampled_from([0.3, "VIX30", "IV", "SMILE"]),
)(a_call_less_a_put_is_the_share_less_a_bond)


def a_forward_is_two_bonds_and_its_own_inverse(strike, days):
    terms = {"type": "forward", "maturity": TODAY + timedelta(days)}
    bought = terms | {"currency": "GBP", "quantity": 1e5, "strike": strike}
    sold = terms | {"currency": "USD", "against": "GBP", "quantity": -1e5 * strike}
    assert_same_pnl([bought], [zero("GILT", 1e5, days), zero("UST", -1e5 * strike, days)])
    assert_same_pnl([bought], [sold | {"strike": 1 / strike}])


test_forward, test_any_forward = law(
    [{"strike": 1.3, "days": days} for days in (9, 800)], strike=st.floats(0.9, 1.6), days=_DAYS
)(a_forward_is_two_bonds_and_its_own_inverse)


def a_swap_is_a_bond_less_a_floater(coupon, days, frequency, curve):
    terms = {"maturity": TODAY + timedelta(days), "frequency": frequency, "curve": curve}
    bond = terms | {"type": "bond", "coupon": coupon, "quantity": 1e5}
    floater = bond | {"coupon": "floating", "margin": 0.0, "quantity": -1e5}
    assert_same_pnl([bond | {"type": "swap"}], [bond, floater])


test_swap, test_any_swap = law(
    [{"coupon": 0.04, "days": 739, "frequency": 2, "curve": "GILT"}],
    coupon=st.floats(0.001, 0.09),
    days=_DAYS.filter(lambda days: days > 28),
    frequency=st.sampled_from([1, 2, 4, 12]),
    curve=st.sampled_from(["UST", "ZERO", "GILT"]),
)(a_swap_is_a_bond_less_a_floater)


def a_back_adjusted_future_has_the_same_risk(gap, day):
    """One file splices two contracts and declares the roll; the other has shifted its past."""
    book = [
        sized(SHARE, 1e5, "share"),
        {"id": "oil", "type": "future", "asset": "OIL", "quantity": 1e4},
    ]
    adjusted, day = MARKET.copy(), pd.Timestamp(day)
    adjusted.loc[day:, "OIL"] -= adjusted["OIL"].dropna().diff()[day]
    spliced = adjusted.assign(OIL=adjusted["OIL"] - gap * (adjusted.index < day))
    models = {"historical": "historical", "normal": "normal"}
    data = data_section() | {"rolls": {"OIL": [day.date()]}}
    found = risk_of(forecast(book, prices=spliced, data=data, models=models))
    expected = risk_of(forecast(book, prices=adjusted, models=models))
    assert_allclose(found[["var", "es"]], expected[["var", "es"]], rtol=1e-9)


test_future, test_any_future = law(
    [{"gap": 9.0, "day": "2025-06-18"}],
    gap=st.sampled_from([-6.0, 9.0]),
    day=st.sampled_from(["2024-11-20", "2025-06-18", "2025-08-15"]),
)(a_back_adjusted_future_has_the_same_risk)
