"""Which holdings decide the calendar. The prices are simulated."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.holdings.positions import PositionsSource
from copulavar.holdings.trades import Trades
from copulavar.holdings.weights import WeightsSource
from copulavar.market.load import load_market
from copulavar.market.timeline import history_of
from copulavar.market.trading_days import expected_sessions, following_dates
from copulavar.study.requirements import requirements_of
from tests.prices import quick_config

DAYS = pd.date_range("2024-01-01", "2025-08-17", name="date")
FRIDAY, SATURDAY, SUNDAY = DAYS[-3:]
MONDAY = SUNDAY + pd.Timedelta(days=1)
CALENDARS = ["majority", "union", "common", "weekdays"]


def walk(days, volatility, seed):
    moves = np.random.default_rng(seed).normal(0, volatility, len(days))
    return pd.Series(100 * np.exp(moves.cumsum()), days)


WEEKDAYS = DAYS[DAYS.day_of_week < 5]
PRICES = pd.DataFrame(
    {
        "SHARE": walk(WEEKDAYS.delete([40, 200]), 0.01, 1),
        "COIN": walk(DAYS, 0.03, 2),
        "GULF": walk(DAYS[~DAYS.day_of_week.isin([4, 5])], 0.01, 3),
        "ABROAD": walk(WEEKDAYS.delete([70, 300]), 0.01, 4),
        "PEGGED": walk(DAYS, 0.0001, 5),
    }
)


def positions(**amounts):
    return {"positions": [{"asset": name, "amount": x} for name, x in amounts.items()]}


def weights(**amounts):
    return {"weights": {name: x / 1e6 for name, x in amounts.items()}}


def market_of(folder, portfolio, prices=PRICES, trades=None, as_of=None, **data):
    config = quick_config(folder, prices, portfolio=portfolio, data=data, models={"h": "ewma"})
    source = (PositionsSource if "positions" in portfolio else WeightsSource)(config, "h")
    if trades:
        (folder / "trades.csv").write_text(trades)
        trades = Trades(config, folder / "trades.csv").requirements
    return load_market(config.data, as_of, requirements_of(config, [source], trades=trades))


def dates_of(market, calendar="majority"):
    """The closes so far, and the next ten."""
    history = history_of(market)
    coming = following_dates(history, history.cutoff, 10, calendar)
    return pd.DatetimeIndex([*history.close_dates, *coming]).tolist()


def closed_warning(market):
    return " ".join(each.text for each in market.notices if each.kind == "no_session")


@pytest.mark.parametrize("book", [positions, weights])
@pytest.mark.parametrize("calendar", CALENDARS)
def test_negligible_and_unheld_series_leave_the_calendar_alone(tmp_path, calendar, book):
    lists = {"*": ["2025-08-19"], "SHARE": ["2025-08-21"]}
    prices = PRICES.assign(NEW=PRICES["ABROAD"].iloc[300:], ENDED=PRICES["ABROAD"].iloc[:400])
    prices.iloc[:2, 3] = np.nan
    keys = {"calendar": calendar, "holidays": lists}
    alone = market_of(tmp_path, book(SHARE=1e6), prices[["SHARE"]].dropna(), **keys)
    for others in ({}, dict.fromkeys(["COIN", "GULF", "ABROAD", "NEW", "ENDED"], 100)):
        market = market_of(tmp_path, book(SHARE=1e6, **others), prices, **keys)
        assert dates_of(market, calendar) == dates_of(alone, calendar)
        assert market.data_end == market.sample_end == FRIDAY
        pd.testing.assert_series_equal(market.moves["SHARE"], alone.moves["SHARE"])


def test_a_share_and_a_coin_of_any_size_have_the_shares_grid(tmp_path):
    alone = dates_of(market_of(tmp_path, positions(SHARE=1e6)))
    for coins in ({"COIN": 1e6}, {"COIN": 5e7, "PEGGED": 1e7}, {"PEGGED": 2e8}):
        market = market_of(tmp_path, positions(SHARE=1e6, **coins), PRICES[:FRIDAY])
        assert dates_of(market) == alone and not closed_warning(market)


def test_a_material_coin_starts_a_sundays_forecast_from_its_latest_price(tmp_path):
    market = market_of(tmp_path, positions(SHARE=1e6, COIN=1e6))
    assert dates_of(market)[-12:-9] == [FRIDAY, SUNDAY, MONDAY]


def test_coins_keep_seven_days_beside_a_negligible_share_or_a_weekly_fund(tmp_path):
    prices = PRICES.assign(FUND=PRICES["ABROAD"][DAYS.day_of_week == 2])
    for other in ({}, {"SHARE": 100}, {"FUND": 1e6}):
        dates = dates_of(market_of(tmp_path, positions(COIN=1e6, **other), prices))
        assert dates[-500:] == pd.date_range(end=dates[-1], periods=500).tolist()


def test_hundreds_of_equal_weights_all_count(tmp_path):
    prices = pd.DataFrame({f"S{i}": walk(WEEKDAYS[:30], 0.01, i) for i in range(150)})
    assert len(market_of(tmp_path, {"weights": "equal"}, prices).universe.material) == 150


def test_quantities_count_at_their_prices_and_exchange_rates(tmp_path):
    prices = PRICES.assign(YEN=PRICES["PEGGED"] * 1.5)
    series = {"GULF": {"currency": "JPY"}, "YEN": {"pair": "USD/JPY"}}
    for quantity, material in ((1_000, ["SHARE"]), (100_000, ["SHARE", "GULF", "YEN"])):
        rows = [{"asset": "SHARE", "quantity": 10_000}, {"asset": "GULF", "quantity": quantity}]
        book = {"positions": rows, "currency": "USD"}
        assert market_of(tmp_path, book, prices, series=series).universe.material == material


@pytest.mark.parametrize(
    "book, calendar",
    [(positions(SHARE=1e6, GULF=1e6), "majority"), (positions(SHARE=1e6, COIN=1e6), "union")],
)
def test_a_material_position_with_no_session_is_named(tmp_path, book, calendar):
    said = closed_warning(market_of(tmp_path, book, PRICES[:FRIDAY], calendar=calendar))
    assert "no session expected for SHARE," in said and "data.calendar: common" in said
    assert not closed_warning(market_of(tmp_path, book, PRICES[:FRIDAY], calendar="common"))


@pytest.mark.parametrize("first, then", [("COIN", "SHARE"), ("SHARE", "COIN")])
def test_the_calendar_follows_a_dated_book_without_look_ahead(tmp_path, first, then):
    bought = FRIDAY - pd.Timedelta(days=28)
    rows = [(DAYS[0], first), (bought, then)]
    book = {"positions": [{"date": day.date(), "asset": n, "amount": 1e6} for day, n in rows]}
    book["positions"] += [{"date": bought.date(), "asset": first, "amount": 100}]
    whole = market_of(tmp_path, book)
    closes = dates_of(whole)
    for cutoff in (bought, bought + pd.Timedelta(days=7)):
        cut, row = market_of(tmp_path, book, as_of=cutoff.date()), closes.index(cutoff)
        assert dates_of(cut) == closes[: row + 11]
        window = history_of(whole).rows(row - 250, row).only((1,))
        (target,) = targets = following_dates(window, window.cutoff, 1, "majority")
        assert target == closes[row + 1]
        assert len(expected_sessions(window, targets, "majority")[0]) == (target - cutoff).days


@pytest.mark.parametrize("book", [positions, weights])
@pytest.mark.parametrize("size", [100, 1e6])
def test_trades_vote_as_if_they_were_held(tmp_path, book, size):
    held = market_of(tmp_path, book(SHARE=1e6, GULF=size))
    traded = market_of(tmp_path, book(SHARE=1e6), trades=f"asset,weight\nGULF,{size / 1e6}\n")
    assert dates_of(traded) == dates_of(held)
    assert (SUNDAY in dates_of(held)) == (size == 1e6)


def test_a_daily_series_leaves_a_weekly_books_dates_alone(tmp_path):
    thursdays, fridays = (PRICES["ABROAD"][DAYS.day_of_week == day] for day in (3, 4))
    weekly = pd.DataFrame({"A": thursdays, "B": fridays * 2})
    keys = {"fx": "builtin:ecb-fx", "series": {"B": {"currency": "GBP"}}, "end": "2024-12-31"}
    home = {"currency": "USD"}
    alone = dates_of(market_of(tmp_path, positions(A=1e6, B=1e6) | home, weekly, **keys))
    assert np.median(np.diff(alone)).days == 7
    for tiny in ({}, {"COIN": 100}):
        book, prices = positions(A=1e6, B=1e6, **tiny) | home, PRICES[["COIN"]].join(weekly)
        assert dates_of(market_of(tmp_path, book, prices, **keys)) == alone


@pytest.mark.parametrize("night", [FRIDAY, SUNDAY])
@pytest.mark.long
def test_a_tiny_coin_leaves_a_weekends_night_alone(tmp_path, night):
    def summary(folder, book):
        nightly = {"history": 0, "max_stale_days": 1}
        sections = {"models": {"h": "historical"}, "backtest": {"levels": [0.99]}}
        config = quick_config(folder, PRICES, portfolio=book, nightly=nightly, **sections)
        return stages.nightly(config, night.date(), jobs=1).summary

    alone = summary(tmp_path / "alone", positions(SHARE=1e6))
    both = summary(tmp_path / "both", positions(SHARE=1e6, COIN=100))
    assert (both["cutoff"], both["date"]) == (f"{FRIDAY:%F}", f"{MONDAY:%F}")
    assert both["warnings"] == alone["warnings"]
    for ours, theirs in zip(both["risk"], alone["risk"], strict=True):
        assert ours["var_amount"] == pytest.approx(theirs["var_amount"], rel=0.002)
