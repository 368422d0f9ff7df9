"""Law 1: a negligible position of any kind, or an unheld column, leaves every figure equal."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.laws.books import COIN, DERIVATIVES, HEDGED, NOTE, books, sized, units
from tests.laws.market import MARKET
from tests.laws.runs import KEY, REFIT, assert_equal, forecast, law, long, risk_of


def assert_same_figures(found, expected):
    assert found["risk"][["date", "cutoff"]].equals(expected["risk"][["date", "cutoff"]])
    risk = risk_of(expected)
    assert_equal(risk_of(found), risk, refit=True)
    # A contribution may be near zero, so it is held to the precision of the positions' own risks.
    parts = [
        each["contributions"].query("horizon == 1").set_index([*KEY, "asset"])
        for each in (found, expected)
    ]
    sizes = parts[1].groupby(KEY)["standalone_es"].transform("sum")
    for column in ("es", "standalone_es"):
        gaps = (parts[0][column] - parts[1][column]).loc[sizes.index]
        assert (gaps.abs() <= REFIT * sizes).all(), gaps / sizes
    for table, column in ("stressed", "es"), ("worst_days", "return"):
        np.testing.assert_allclose(found[table][column], expected[table][column], 1e-3)


def a_negligible_position_changes_nothing(book, unit, dollars):
    assert_same_figures(forecast([*book, sized(unit, dollars, "speck")]), forecast(book))


test_a_negligible_position, test_any_negligible_position = law(
    [
        {"book": HEDGED, "unit": COIN | {"asset": "GULF"}, "dollars": 1},
        {"book": HEDGED[3:], "unit": NOTE | {"maturity": "10Y"}, "dollars": 1},
        long(book=DERIVATIVES, unit=NOTE, dollars=1),
        *(long(book=HEDGED, unit=row, dollars=1e-6) for row in DERIVATIVES[1:]),
    ],
    book=books(),
    unit=units,
    dollars=st.sampled_from([1, -1]),
)(a_negligible_position_changes_nothing)


def an_unheld_column_changes_nothing(book, dates):
    other = pd.Series(50 + np.sin(np.arange(len(dates))), dates, name="UNHELD")
    prices = MARKET.join(other, how="outer").rename_axis("date")
    assert_same_figures(forecast(book, prices=prices), forecast(book))


_CALENDARS = [
    pd.date_range("2025-01-01", "2025-08-20"),
    pd.date_range("2020-01-01", "2025-03-01", freq="W-SUN"),
]
test_an_unheld_column, test_any_unheld_column = law(
    [{"book": HEDGED[3:], "dates": _CALENDARS[0]}], book=books(), dates=st.sampled_from(_CALENDARS)
)(an_unheld_column_changes_nothing)
