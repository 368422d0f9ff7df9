"""A trade that changes the calendar leaves each forecast its own period."""

import numpy as np
import pandas as pd
import pytest

from tests.nightly.desk import HEADLINE, Desk
from tests.prices import simulated_prices

PRICES = simulated_prices(200, ["SHARE", "COIN"])
PRICES.index = pd.date_range(end="2020-08-12", periods=200, name="date")
PRICES.loc[PRICES.index.day_of_week > 4, "SHARE"] = np.nan
FRIDAY, SATURDAY, MONDAY, TUESDAY = (pd.Timestamp(2020, 8, day) for day in (7, 8, 10, 11))
PRICES.loc[MONDAY:] *= 0.8
BOTH, COIN = {"SHARE": 0.5, "COIN": 0.5}, {"COIN": 1}


@pytest.mark.parametrize("last_night", [FRIDAY, MONDAY], ids=["waiting", "settled"])
@pytest.mark.parametrize(
    ("before", "after", "close"),
    [(BOTH, COIN, MONDAY), (COIN, BOTH, SATURDAY)],
    ids=["sell", "buy"],
)
@pytest.mark.long
def test_fridays_forecast_is_judged_on_the_day_that_it_was_for(
    tmp_path, last_night, before, after, close
):
    desk = Desk(tmp_path, data={"universe": "changing"}, nightly={"history": 8})
    for day in dict.fromkeys([FRIDAY, last_night]):
        desk.night(PRICES[:day], portfolio={"weights": before})
    earlier = desk.record.ledger
    desk.night(PRICES[:TUESDAY], portfolio={"weights": after})
    record = desk.record
    row = record.in_force.query(HEADLINE).set_index("cutoff").loc[FRIDAY]
    growth = (PRICES.loc[close] / PRICES.loc[FRIDAY] - 1)[list(before)] @ pd.Series(before)
    assert row["settled_date"] == close and row["realized"] == pytest.approx(growth)
    assert row["breach"] == (close == MONDAY)
    assert record.amendments.empty and not desk.latest["revisions"]
    past = record.ledger[record.ledger["cutoff"] <= last_night]
    assert len(past) == len(earlier)
