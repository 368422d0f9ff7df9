"""Law 9: a settled outcome changes only when a price between its own two dates is revised.

A fund with every instrument is driven through its nights. No true price is ever revised, so each
outcome must be the plain arithmetic of the book that was held, whatever the files have become.
"""

import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import strategies as st

from copulavar.book.instruments.registry import INSTRUMENTS
from tests.laws.fund import CLOSES, ROWS, Fund, true_profit
from tests.laws.runs import law
from tests.nightly.desk import Desk, killed_at

HOWS = ["declared", "adjusted", "declared late", "adjusted late"]
EVENTS = st.one_of(
    st.tuples(
        st.just("split"),
        st.sampled_from(["NY", "TECH"]),
        st.sampled_from([2, 0.1]),
        st.sampled_from(HOWS),
    ),
    st.tuples(st.just("trade"), st.sampled_from(list(ROWS)[1:]), st.sampled_from([0, 0, 1.5])),
    st.tuples(st.just("miss"), st.sampled_from([1, 3])),
    st.tuples(st.just("kill"), st.integers(0, 12)),
    st.sampled_from(
        [
            ("roll", 3.0),
            ("roll", -8.0),
            ("new_name", "NEW"),
            ("in_pounds", True),
            ("is_inverted", True),
            ("is_tidy", True),
            ("tenors", ("2Y", "10Y")),
        ]
    ),
)


class Nights:
    def __init__(self, folder):
        self.fund, self.books = Fund(), {}
        self.desk = Desk(folder, models={"m": "historical"}, nightly={"history": 0})
        self.run([])

    def run(self, events):
        fund, death = self.fund, None
        fund.night += 1 + sum(event[1] for event in events if event[0] == "miss")
        for name, *details in events:
            if name == "split":
                fund.split(*details)
            elif name == "trade":
                size = details[1] * ROWS[details[0]]["quantity"]
                fund.book = {n: x for n, x in (fund.book | {details[0]: size}).items() if x}
            elif name == "kill":
                death = details[0]
            elif name != "miss":
                setattr(fund, name, details[0])
        self.books[fund.today] = fund.book
        before = self.desk.record
        with killed_at(death) as is_dead:
            portfolio = {"positions": fund.positions(), "currency": "USD"}
            result = self.desk.night(fund.prices(), data=fund.data(), portfolio=portfolio)
        self._check_nothing_was_edited(before)
        if not is_dead:
            assert result.exit_code == 0, result.output
            if not fund.hides_a_split:
                self._check_outcomes()

    def _check_nothing_was_edited(self, before):
        now, settled = self.desk.record, before.ledger.dropna(subset="realized")
        pd.testing.assert_frame_equal(now.ledger.loc[settled.index], settled, check_exact=True)
        # Only a split that was told late makes an outcome wrong, and only across its own date.
        late = [day for day, _, how in self.fund.splits.values() if "late" in how]
        for row in now.amendments.itertuples():
            end = CLOSES[CLOSES.get_loc(row.cutoff) + row.horizon]
            assert row.reason == "prices" and any(row.cutoff < day <= end for day in late)

    def _check_outcomes(self):
        rows, today = self.desk.record.in_force.sort_values("cutoff"), self.fund.night
        owed = CLOSES[CLOSES.get_loc(rows["cutoff"].min()) : today + 1]
        for horizon, own in rows.groupby("horizon"):
            assert list(own["cutoff"]) == list(owed)
            last_issued = own["cutoff"].where(own["origin"] == "issued").ffill()
            for row, night in zip(own.itertuples(), last_issued, strict=True):
                # On a London holiday, outcomes wait a day for its price.
                if pd.notna(row.realized) or CLOSES.get_loc(row.cutoff) + horizon < today:
                    expected = true_profit(self.books[night], row.cutoff, horizon, night)
                    assert row.realized * row.base == pytest.approx(expected, abs=0.01), row.cutoff


def the_past_is_fixed(nights):
    with tempfile.TemporaryDirectory() as folder:
        driver = Nights(Path(folder, "desk"))
        # The last nights let the ten-day forecasts settle.
        for events in [*nights, [], [("miss", 9)]]:
            driver.run(events)


def test_the_fund_holds_every_instrument():
    assert {row.get("type", "asset") for row in ROWS.values()} == set(INSTRUMENTS)


pytestmark = pytest.mark.analyses("groups", "relative", "breaches")
EVERYTHING = [
    [("split", "TECH", 2, "adjusted late"), ("roll", 3.0)],
    [("trade", "london", 0), ("is_tidy", True), ("miss", 1), ("is_inverted", True)],
    [("split", "NY", 0.1, "declared late"), ("kill", 4)],
    [("new_name", "NEW"), ("trade", "coin", 0), ("tenors", ("2Y", "10Y"))],
    [("trade", "london", 1.5), ("in_pounds", True), ("trade", "oil", 0)],
]
test_a_funds_nights, test_any_nights = law(
    [{"nights": EVERYTHING}], nights=st.lists(st.lists(EVENTS, max_size=3), min_size=6, max_size=9)
)(the_past_is_fixed)
