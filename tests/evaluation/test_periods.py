"""Which rows of another system's file are tested."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from copulavar.evaluation.external import read_forecasts
from copulavar.evaluation.suite import evaluate_forecasts

EVERY_DAY = pd.date_range("2001-01-01", "2020-12-31")
WEEKDAYS = EVERY_DAY[EVERY_DAY.day_of_week < 5]
TRADING = WEEKDAYS.difference(USFederalHolidayCalendar().holidays("2001", "2021"))
SUNDAY_TO_THURSDAY = TRADING - pd.Timedelta(days=1)


def first_of(unit, days=TRADING):
    return days[~days.to_period(unit).duplicated()]


def with_holes(dates):
    return dates[np.random.default_rng(0).random(len(dates)) > 0.15]


@pytest.fixture
def evaluate(tmp_path):
    def run(horizon, **dates):
        outcome = pd.Series(np.random.default_rng(0).standard_normal(len(EVERY_DAY)), EVERY_DAY)
        pd.concat(
            pd.DataFrame({"date": days, "model": model, "realized": outcome[days].to_numpy()})
            for model, days in dates.items()
        ).assign(var=1.6, horizon=horizon).to_parquet(tmp_path / "desk.parquet", index=False)
        return evaluate_forecasts(read_forecasts(tmp_path / "desk.parquet", 0.95), simulations=5)

    return run


CLEAR = {
    "monthly": (first_of("M"), 21),
    "monthly, called 22 days": (first_of("M"), 22),
    "monthly with holes": (with_holes(first_of("M")), 21),
    "calendar month ends": (EVERY_DAY[EVERY_DAY.is_month_end], 21),
    "calendar months of 30 days": (first_of("M", EVERY_DAY), 30),
    "quarterly": (first_of("Q"), 63),
    "weekly": (first_of("W")[:300], 5),
    "weekly with holes": (with_holes(first_of("W")[:300]), 5),
    "seven-day market": (EVERY_DAY[:2400:10], 10),
    "seven-day market, weekly": (EVERY_DAY[:700:7], 7),
    "six-day market": (EVERY_DAY[EVERY_DAY.day_of_week != 4][:2000:10], 10),
    "ten days with holes": (with_holes(TRADING[:2000:10]), 10),
    "daily": (TRADING[:300], 1),
}
OVERLAPPING = {
    "daily": (TRADING[:600], 10, 10),
    "daily over two days": (TRADING[:600], 2, 2),
    "daily, seven-day market": (EVERY_DAY[:600], 10, 10),
    "daily, Sunday to Thursday": (SUNDAY_TO_THURSDAY[:600], 10, 10),
    "every third day": (TRADING[:900:3], 5, 2),
    "weekly over ten days": (first_of("W")[:300], 10, 2),
    "weekly over a month": (first_of("W")[:300], 21, 5),
    "monthly over a quarter": (first_of("M"), 63, 3),
    "calendar months over a quarter": (first_of("M", EVERY_DAY), 63, 3),
    "monthly over a year": (first_of("M"), 252, 12),
}


@pytest.mark.parametrize(("dates", "horizon"), CLEAR.values(), ids=CLEAR)
def test_rows_that_do_not_overlap_are_all_used(evaluate, caplog, dates, horizon):
    result = evaluate(horizon, desk=dates)
    assert result.tests["n"].max() == result.scores["n"].item() == len(dates)
    assert not caplog.messages


@pytest.mark.parametrize(("dates", "horizon", "step"), OVERLAPPING.values(), ids=OVERLAPPING)
def test_overlapping_rows_are_thinned_and_it_is_said(evaluate, caplog, dates, horizon, step):
    result, kept = evaluate(horizon, desk=dates), len(dates[::step])
    overall = result.tests.set_index("test").loc["overall"]
    assert overall["n"] == result.scores["n"].item() == kept
    assert f"{len(dates) - kept} overlapping left out" in overall["note"]
    assert f"{len(dates) - kept} of {len(dates)} rows are left out" in caplog.text


def test_a_file_may_change_its_frequency_or_have_a_stray_row(evaluate):
    changing = TRADING[:500].append(TRADING[500:1500:10])
    stray = first_of("M").union(pd.to_datetime(["2010-03-10"]))
    assert evaluate(10, desk=changing).scores["n"].item() == 150
    assert evaluate(21, desk=stray).scores["n"].item() == 240


@pytest.mark.parametrize(
    ("periods", "horizon"), [(TRADING[3:900:10], 10), (first_of("M")[:40], 21)]
)
def test_daily_and_per_period_models_are_ranked_on_every_period(evaluate, periods, horizon):
    scores = evaluate(horizon, daily=TRADING[:900], sparse=periods).scores
    assert list(scores["n"]) == [len(periods)] * 2


def test_a_backtest_is_tested_on_every_hth_row_whatever_its_dates():
    dates = with_holes(TRADING[:300])
    losses = np.where(np.arange(len(dates)) % 10, 0.5, -2)
    table = pd.DataFrame({"date": dates, "realized": losses, "var": 1.0})
    tests = evaluate_forecasts(table.assign(model="m", horizon=10, level=0.9), simulations=5).tests
    assert set(tests["n"]) == set(tests["breaches"]) == {len(dates[::10])}
