"""Law 11: a backtest's row is what `forecast` gives on the files cut at its cutoff."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from copulavar import stages
from tests.laws.books import COIN, DERIVATIVES, HEDGED, books, sized
from tests.laws.market import MARKET
from tests.laws.runs import KEY, assert_equal, config_of, law, long, risk_of
from tests.prices import next_backtest_rows

BACKTEST = {"start": "2025-08-07", "end": "2025-08-12", "horizons": [1, 2], "refit_every": 2}
# What only later rows show: that one series was merely padded, and that another began.
PRICES = MARKET.assign(PADDED=MARKET["TECH"].mask(MARKET.index < "2025-08-13").bfill())
PRICES.loc[:"2025-03-03", "BARC.L"] = np.nan
PRICES.loc["2025-08-13":, "COIN"] *= 1000


def a_row_is_a_forecast_on_the_files_cut_there(book, cutoff, jobs):
    # Whether a stated duration stands in for a bond is decided once: undated, at the last close.
    if any(row["type"] == "bond" and "duration" in row for row in book):
        book = [row | {"date": "2025-08-03"} for row in book]
    rows = stages.backtest(config_of(book, PRICES, backtest=BACKTEST), jobs=jobs)["forecasts"]
    rows = rows[rows["cutoff"] == cutoff].set_index(KEY)
    cut = config_of(book, PRICES[:cutoff], backtest=BACKTEST)
    columns = ["var", "es", "status", "base"]
    again = next_backtest_rows(cut).set_index(KEY)
    pd.testing.assert_frame_equal(again[columns], rows[columns], check_exact=True)
    # `forecast` has more scenarios. A night that is not refined has the row's, and their error.
    unrefined = {"refine": False, "history": 0}
    night = config_of(book, PRICES[:cutoff], backtest=BACKTEST, nightly=unrefined)
    issued = stages.nightly(night, pd.Timestamp(cutoff).date(), jobs=1).summary["risk"]
    found = risk_of({"risk": pd.DataFrame(issued)}).loc[rows.index]
    np.testing.assert_allclose(found[["var", "es"]], rows[["var", "es"]].mul(rows["base"], axis=0))
    assert_equal(found, risk_of(stages.forecast(cut, jobs=1)))


test_a_row, test_any_row = law(
    [
        {"book": [*HEDGED[:2], sized(COIN, 100, "coin")], "cutoff": "2025-08-08", "jobs": 1},
        long(book=DERIVATIVES, cutoff="2025-08-08", jobs=1),
        long(book=[HEDGED[0], DERIVATIVES[2] | {"duration": 2}], cutoff="2025-08-08", jobs=1),
    ],
    book=books(),
    cutoff=st.sampled_from(["2025-08-07", "2025-08-08", "2025-08-11"]),
    jobs=st.sampled_from([1, 2]),
)(a_row_is_a_forecast_on_the_files_cut_there)
