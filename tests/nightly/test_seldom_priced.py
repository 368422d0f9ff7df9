"""A fund that is priced monthly, and statements whose prices are not renewed."""

import numpy as np
import pandas as pd
import pytest

from copulavar.market.carried import carried_prices
from tests.nightly.desk import DAYS, LIMITS_ONLY, PRICES, Desk

pytestmark = LIMITS_ONLY
PROXY = PRICES.columns[0]
NAV = (PRICES[PROXY] * np.exp(0.002 * np.arange(len(DAYS))))[::21]
FILES = PRICES.assign(FUND=NAV)
DATA = {"series": {"FUND": {"proxy": PROXY}}}


def test_a_fund_follows_its_proxy_from_each_price_and_no_later_one():
    found = carried_prices(FILES["FUND"], FILES[PROXY], 1.0)
    expected = (NAV / PRICES[PROXY]).ffill() * PRICES[PROXY]
    np.testing.assert_allclose(found[42:], expected[42:])
    for days in 10, 50, 64:
        cut = carried_prices(FILES["FUND"][:days], FILES[PROXY][:days], 1.0)
        pd.testing.assert_series_equal(cut, found[:days])
    doubled = carried_prices(FILES["FUND"], FILES[PROXY], 2.0).pct_change()
    assert doubled.iloc[70] == pytest.approx(2 * PRICES[PROXY].pct_change().iloc[70])


def test_a_daily_series_is_not_carried_and_nor_is_a_fund_that_has_stopped():
    daily = PRICES.iloc[:, 1].mask(DAYS.isin(DAYS[50:58]))
    pd.testing.assert_series_equal(carried_prices(daily, PRICES[PROXY], 1.0), daily)
    stopped = carried_prices(FILES["FUND"][:64].reindex(DAYS), FILES[PROXY], 1.0)
    assert (stopped.last_valid_index() - DAYS[63]).days in range(65, 70)


@pytest.mark.parametrize(
    "portfolio", [{"positions": [{"asset": "FUND", "quantity": 10}]}, {"weights": {"FUND": 1}}]
)
@pytest.mark.long
def test_its_nights_are_issued_flagged_and_settled_as_they_were_declared(tmp_path, portfolio):
    desk = Desk(tmp_path, portfolio=portfolio, nightly={"history": 0})
    refused = desk.night(FILES[:123])
    assert refused.exit_code == 4 and "needs a daily proxy" in refused.output
    assert desk.night(FILES[:123], data=DATA).exit_code == 0
    assert "carried by its proxy" in " ".join(desk.latest["warnings"])
    # Another proxy tomorrow does not change how tonight's forecast is judged.
    other = {"series": {"FUND": {"proxy": PRICES.columns[1]}}}
    assert desk.night(FILES[:124], data=other).exit_code == 0
    first = desk.record.in_force.query("horizon == 1").iloc[0]
    assert first["status"] == "carried:FUND"
    assert first["realized"] == pytest.approx(PRICES[PROXY].pct_change().iloc[123])


@pytest.mark.long
def test_yesterdays_stated_prices_are_named(tmp_path):
    put = {"type": "option", "asset": PROXY, "quantity": 1, "right": "put", "strike": "100%"}
    put |= {"maturity": "1Y", "price": round(0.08 * float(PRICES[PROXY].iloc[122]), 2)}
    desk = Desk(tmp_path, portfolio={"positions": [put]}, nightly={"history": 0})
    assert "same prices" not in desk.night(PRICES[:123]).output
    traded = [put | {"quantity": 2}, {"asset": PROXY, "quantity": 1}]
    stale = desk.night(PRICES[:124], portfolio={"positions": traded})
    assert "same prices as last night" in stale.output
    desk.night(PRICES[:125], portfolio={"positions": [put | {"price": put["price"] + 0.01}]})
    assert "same prices" not in " ".join(desk.latest["warnings"])
