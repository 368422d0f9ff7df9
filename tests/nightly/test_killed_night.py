"""A night that dies after it has entered outcomes leaves no record of the prices they stand on."""

from unittest.mock import patch

import pytest

from copulavar.store.last_night import LastNight
from tests.nightly.desk import DAYS, HEADLINE, PRICES, Desk

pytestmark = [pytest.mark.few_scenarios, pytest.mark.no_page]


@pytest.mark.parametrize("bad_day", [102, 105], ids=["corrected_by_it", "settled_by_it"])
@pytest.mark.long
def test_a_bad_print_that_only_the_dead_night_saw_is_corrected(tmp_path, bad_day):
    desk = Desk(tmp_path, portfolio={"weights": {"A": 0.5, "B": 0.5}})
    desk.night(PRICES[:104])
    feed = PRICES[:108].copy()
    feed.loc[DAYS[bad_day], "B"] *= 1.1
    with patch.object(LastNight, "write"):
        desk.night(feed)
    assert desk.record.in_force["realized"].max() > 0.04

    desk.night(PRICES[:109])
    rows = desk.record.in_force.query(HEADLINE).set_index("cutoff")["realized"].dropna()
    expected = (PRICES.shift(-1) / PRICES - 1)[["A", "B"]].mean(axis=1)[rows.index]
    assert rows.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-12)
    assert not LastNight.read(desk.out).is_outdated
