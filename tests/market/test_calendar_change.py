"""A ledger whose calendar loses its weekends. The prices are simulated."""

import pandas as pd
import pytest

from tests.market.test_voting import PRICES, SUNDAY, positions
from tests.nightly.desk import Desk


@pytest.mark.long
def test_a_ledger_of_seven_day_weeks_goes_on_with_its_outcomes_intact(tmp_path):
    def night(day, **data):
        result = desk.night(PRICES[["SHARE", "COIN"]][:day], on=day, data=data)
        assert result.exit_code == 0, result.stderr
        return desk.record.in_force

    sunday = SUNDAY - pd.Timedelta(days=14)
    desk = Desk(tmp_path, portfolio=positions(SHARE=1e6, COIN=1e6), nightly={"history": 20})
    night(sunday, calendar="union")
    before = desk.record.in_force.dropna(subset="realized").set_index(["cutoff", "horizon"])
    assert (before["settled_date"].dt.day_of_week > 4).any()
    desk.sections["portfolio"] = positions(SHARE=1e6, COIN=100)
    night(sunday)
    after = night(SUNDAY).set_index(["cutoff", "horizon"])
    kept = before[before.index.get_level_values("cutoff") != sunday - pd.Timedelta(days=2)]
    pd.testing.assert_series_equal(after.loc[kept.index, "realized"], kept["realized"])
    assert desk.latest["date"] == f"{SUNDAY + pd.Timedelta(days=1):%F}"
