"""Dated holdings that stop, come late, or are dated ahead."""

import pandas as pd
import pytest

from tests.nightly.desk import DAYS, LIMITS_ONLY, PRICES, Desk

T = 120
pytestmark = LIMITS_ONLY


class Feed:
    """A desk whose file has a book on each of some dates."""

    def __init__(self, folder, key="positions", **nightly):
        self.desk = Desk(folder, portfolio={key: "book.csv"}, nightly={"history": 0} | nightly)
        self.header = "date,asset,quantity" if key == "positions" else "date,asset,weight"

    def night(self, day, dates, more=""):
        """Run the night of DAYS[day], and return its mail."""
        rows = "".join(f"{date:%F},{asset},0.5\n" for date in dates for asset in "ABC")
        (self.desk.folder / "book.csv").write_text(f"{self.header}\n{rows}{more}")
        self.result = self.desk.night(PRICES[: day + 1])
        return " ".join(self.result.stderr.split())


@pytest.mark.long
def test_a_daily_file_that_stops_is_mailed_as_its_age_doubles(tmp_path):
    feed, dates = Feed(tmp_path), DAYS[T - 9 : T + 1]
    mailed = [age for age in range(5) if "is late" in feed.night(T + age, dates)]
    latest = feed.desk.latest
    assert mailed == [1, 2, 4] and latest["status"] == "ok"
    assert latest["positions_date"] == f"{DAYS[T]:%F}" and "4 trading days" in latest["warnings"][0]
    mail = feed.night(T + 5, DAYS[T - 9 : T + 6])
    assert "came after 4 nights" in mail and f"{DAYS[T + 1]:%F}" in mail and "is late" not in mail
    warnings = feed.desk.latest["warnings"]
    assert not feed.night(T + 5, DAYS[T - 9 : T + 6]) and feed.desk.latest["warnings"] == warnings
    assert not feed.night(T + 6, DAYS[T - 9 : T + 7]) and not feed.desk.latest["warnings"]


@pytest.mark.long
def test_a_file_that_always_lags_a_day_is_not_mailed_every_night(tmp_path):
    feed = Feed(tmp_path)
    mails = [feed.night(day, DAYS[T - 9 : day]) for day in range(T, T + 3)]
    assert "is late" in mails[0] and "came after" in mails[1] and not mails[2]


@pytest.mark.long
def test_weekly_weights_are_late_on_the_sixth_day_and_stale_past_the_limit(tmp_path):
    feed, dates = Feed(tmp_path, "weights", max_positions_age=6), DAYS[: T + 1 : 5]
    assert not feed.night(T + 5, dates) and "is late" in feed.night(T + 6, dates)
    ledger = feed.desk.record.ledger
    assert f"dated {DAYS[T]:%F}, 7 trading days before" in feed.night(T + 7, dates)
    assert feed.result.exit_code == 4 and feed.desk.latest["status"] == "stale"
    pd.testing.assert_frame_equal(feed.desk.record.ledger, ledger)


@pytest.mark.long
def test_a_file_that_is_overwritten_each_day_has_a_rhythm(tmp_path):
    feed = Feed(tmp_path)
    assert not any(feed.night(day, [DAYS[day]]) for day in range(T, T + 3))
    assert "is late" in feed.night(T + 3, [DAYS[T + 2]])


@pytest.mark.long
def test_a_book_that_is_dated_ahead_is_refused_only_on_its_day(tmp_path):
    feed, later = Feed(tmp_path), f"{DAYS[T + 10]:%F},IPO,1000\n"
    mail = feed.night(T, [DAYS[T]], later)
    assert feed.result.exit_code == 0 and "'IPO'" in mail and "not held yet" in mail
    assert f"as far ahead as {DAYS[T + 10]:%F}" in mail
    assert not feed.night(T + 9, [DAYS[T]], later)
    assert "'IPO'" in feed.night(T + 10, [DAYS[T]], later) and feed.result.exit_code == 2


@pytest.mark.parametrize("most, code", [(None, 0), (3, 2)])
def test_undated_positions_have_no_age(tmp_path, most, code):
    portfolio = {"positions": [{"asset": "A", "quantity": 1, "currency": "EUR"}]}
    desk = Desk(tmp_path, portfolio=portfolio, nightly={"history": 0, "max_positions_age": most})
    result = desk.night(PRICES[:T])
    assert result.exit_code == code
    if code:
        assert "nightly.max_positions_age" in result.stderr
    else:
        assert desk.latest["positions_date"] is None
        assert desk.latest["currency"] == desk.latest["risk"][0]["currency"] == "EUR"
