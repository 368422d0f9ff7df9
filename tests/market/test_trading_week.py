"""The book's trading week goes by exposure, and the user is told where it misleads.

The prices are simulated.
"""

import pandas as pd
import pytest

from copulavar.market.timeline import history_of
from copulavar.market.trading_days import following_dates
from copulavar.study.notices import holdings_notices
from copulavar.study.study import Study
from tests.market.test_voting import (
    DAYS,
    FRIDAY,
    PRICES,
    dates_of,
    market_of,
    positions,
    walk,
    weights,
)
from tests.nightly.desk import Desk
from tests.prices import quick_config

THURSDAY = FRIDAY - pd.Timedelta(days=1)
GULF_DAYS = PRICES["GULF"].dropna().index
MORE = PRICES.assign(
    GULF2=walk(GULF_DAYS.delete([100, 101]), 0.01, 6),
    GULF3=walk(GULF_DAYS.delete([100, 101]), 0.01, 7),
    RIYAL=PRICES["ABROAD"] / 400,
)[:FRIDAY]
# A market's week is not known until its first weekend has passed.
SETTLED = DAYS[14]


def settled_dates(market):
    return [day for day in dates_of(market) if day >= SETTLED]


@pytest.mark.parametrize("book", [positions, weights])
@pytest.mark.parametrize(
    "large, small",
    [("SHARE", ["GULF"]), ("SHARE", ["GULF", "GULF2", "GULF3"]), ("GULF", ["SHARE", "ABROAD"])],
)
def test_smaller_holdings_on_another_week_leave_the_grid_alone(tmp_path, book, large, small):
    prices = MORE[: THURSDAY - pd.Timedelta(days=1)]
    alone = market_of(tmp_path, book(**{large: 1e6}), prices)
    both = market_of(tmp_path, book(**{large: 1e6}, **dict.fromkeys(small, 1e5)), prices)
    assert set(small) < set(both.universe.material)
    assert settled_dates(both) == settled_dates(alone)


def test_an_exchange_rate_does_not_tip_the_week(tmp_path):
    series = {"GULF": {"currency": "SAR"}, "RIYAL": {"pair": "SAR/USD"}}
    book = positions(GULF=1e6, SHARE=8e5) | {"currency": "USD"}
    market = market_of(tmp_path, book, MORE, series=series)
    assert "RIYAL" in market.universe.material
    assert set(market.moves[SETTLED:THURSDAY].index) == set(GULF_DAYS[GULF_DAYS >= SETTLED][:-1])


def test_equal_weights_leave_holidays_to_the_count(tmp_path):
    prices = MORE[["SHARE", "ABROAD", "GULF"]].assign(TWIN=MORE["SHARE"] * 2).dropna(how="all")
    market = market_of(tmp_path, {"weights": "equal"}, prices)
    assert market.moves.index.tolist() == prices.index[prices.count(axis=1) >= 2][1:].tolist()


def test_the_expected_date_is_the_grids_while_prices_tip_the_week_to_and_fro(tmp_path):
    prices = PRICES[["ABROAD", "GULF"]].dropna(how="all").iloc[-100:].copy()
    prices["GULF"] = prices["GULF"] * 0 + 100
    # The weekday share is the larger holding from every other Friday, for a week.
    prices["ABROAD"] = prices["ABROAD"] * 0 + 95 + 10 * ((prices.index - FRIDAY).days // 7 % 2)
    book = {"positions": [{"asset": name, "quantity": 100} for name in prices]}
    history = history_of(market_of(tmp_path, book, prices))
    assert {4, 6} < set(pd.DatetimeIndex(history.dates[20:]).day_of_week)
    for row in range(20, len(history) - 1):
        window = history.rows(0, row)
        assert following_dates(window, window.cutoff, 1, "majority")[0] == history.dates[row]


@pytest.mark.parametrize("gulf, mails", [(1e6, 1), (2e4, 0)])
@pytest.mark.long
def test_a_holding_with_no_session_is_mailed_once(tmp_path, gulf, mails):
    desk = Desk(tmp_path, portfolio=positions(SHARE=1e6, GULF=gulf), nightly={"history": 0})
    prices = PRICES[["SHARE", "GULF"]].dropna(how="all")
    for day, name in ((THURSDAY, "GULF"), (FRIDAY, "SHARE")):
        said = "".join(desk.night(prices[:day], on=day).stderr for _ in range(2))
        assert said.count(f"no session expected for {name}") == mails
    assert sum("no session expected" in text for text in desk.latest["warnings"]) == mails


def dated(*held):
    return {"positions": [{"date": day.date(), "asset": name, "amount": 1e6} for day, name in held]}


def study_of(folder, book, prices=PRICES[:FRIDAY], **data):
    sections = {"models": {"h": "historical"}, "backtest": {"window": 250}}
    return Study(quick_config(folder, prices, portfolio=book, data=data, **sections))


def week_warning(study):
    found = (each for each in holdings_notices(study) if each.kind == "window_week")
    return " ".join(each.text for each in found if not each.routine)


@pytest.mark.parametrize(
    "first, then, effect",
    [("COIN", "SHARE", "too low"), ("SHARE", "COIN", "too high"), ("GULF", "SHARE", "far off")],
)
def test_a_window_on_an_earlier_books_week_is_named_with_a_remedy(tmp_path, first, then, effect):
    book = dated((DAYS[0], first), (FRIDAY, then))
    said = week_warning(study_of(tmp_path, book))
    assert "250 of the 250 rows" in said and effect in said
    assert ("data.calendar: weekdays" in said) == (then == "SHARE")
    assert not week_warning(study_of(tmp_path, book, calendar="weekdays"))

    latest = study_of(tmp_path, dated((FRIDAY, then)))
    assert not week_warning(latest)
    assert (
        latest.next_window.digest()
        == study_of(tmp_path, positions(**{then: 1e6})).next_window.digest()
    )


def test_no_warning_for_other_holidays_an_old_change_or_a_markets_new_weekend(tmp_path):
    assert not week_warning(study_of(tmp_path, dated((DAYS[0], "ABROAD"), (FRIDAY, "SHARE"))))
    assert not week_warning(study_of(tmp_path, dated((DAYS[0], "COIN"), (DAYS[100], "SHARE"))))
    moved = walk(GULF_DAYS[:300].union(pd.bdate_range(GULF_DAYS[300], FRIDAY)), 0.01, 8)
    prices = moved.rename_axis("date").to_frame("MOVED")
    assert not week_warning(study_of(tmp_path, positions(MOVED=1e6), prices))
