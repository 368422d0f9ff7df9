"""Law 3: twice the positions give twice the money, and the way they are written is no matter."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from copulavar.analytics.registry import ANALYSES
from tests.laws.books import DERIVATIVES, HEDGED, LONDON, books, sized, times
from tests.laws.market import MARKET, data_section
from tests.laws.runs import VALUE, assert_equal, forecast, law, long, risk_of

_MONEY = {"var_amount", "es_amount", "base", "amount", "quantity", "value", "exposure"}
_MONEY |= {"local_value", "stated_value", "nav", "book_value", "gap_amount", "notionals"}
_MONEY |= {"short_sales", "hypothetical", "actual", "excess"}


def twice_the_book_is_twice_the_money(book):
    """In every analysis, a column is money and doubles, or is a fraction and stays."""
    once, twice = forecast(book), forecast(times(book, 2), portfolio={"value": 2 * VALUE})
    for name in ANALYSES:
        # An overshooting's cause is a sentence that quotes money.
        expected, found = (x[name].drop(columns="cause", errors="ignore") for x in (once, twice))
        money = list(_MONEY.intersection(expected))
        expected[money] *= 2
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-12, obj=name)


test_scale, test_any_scale = law([{"book": HEDGED}, long(book=DERIVATIVES)], book=books())(
    twice_the_book_is_twice_the_money
)


def rows_can_be_split_and_reordered(book, share):
    first, *others = book
    halves = [times([first], share)[0], times([first], 1 - share)[0] | {"id": "the rest"}]
    found = forecast([halves[0], *others[::-1], halves[1]])
    np.testing.assert_allclose(
        found["risk"][["var", "es"]], forecast(book)["risk"][["var", "es"]], 1e-6
    )


test_rows, test_any_rows = law(
    [{"book": HEDGED, "share": 0.3}, long(book=DERIVATIVES[::-1], share=0.3)],
    book=books(),
    share=st.sampled_from([0.3, 1.5]),
)(rows_can_be_split_and_reordered)


def the_same_prices_can_be_quoted_otherwise(book, columns, inverts, in_pounds):
    if not any(row.get("asset") == "BARC.L" for row in book):
        book = [*book, sized(LONDON, 5e5, "london")]
    prices, data = MARKET[columns].copy(), data_section()
    if inverts:
        prices["CABLE"], data["series"]["CABLE"]["pair"] = 1 / prices["CABLE"], "USD/GBP"
    if in_pounds:
        prices["BARC.L"], data["series"]["BARC.L"]["currency"] = prices["BARC.L"] / 100, "GBP"
    assert_equal(risk_of(forecast(book, prices=prices, data=data)), risk_of(forecast(book)))


test_quotes, test_any_quotes = law(
    [
        {"book": HEDGED, "columns": list(MARKET)[::-1], "inverts": True, "in_pounds": True},
        long(book=DERIVATIVES, columns=list(MARKET)[::-1], inverts=True, in_pounds=True),
    ],
    book=books(),
    columns=st.permutations(list(MARKET)),
    inverts=st.booleans(),
    in_pounds=st.booleans(),
)(the_same_prices_can_be_quoted_otherwise)
