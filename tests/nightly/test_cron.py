"""What cron mails, and what latest.json says when a night goes wrong."""

import errno
import os
import signal

import numpy as np
import pandas as pd
import pytest

from copulavar.market import load
from copulavar.store.folder import Folder
from tests.commands import launch
from tests.nightly.desk import DAYS, FRIDAY, LIMITS_ONLY, PRICES, Desk, fallen
from tests.prices import simulated_prices, write_config

T = 119

pytestmark = pytest.mark.few_scenarios


@pytest.mark.long
def test_a_dead_feed_is_mailed_from_its_first_night(tmp_path):
    desk = Desk(tmp_path)
    assert not desk.night(PRICES[:T]).stderr
    for day in DAYS[T : T + 3]:
        result = desk.night(PRICES[:T], on=day)
        assert result.exit_code == 0 and f"some were due on {day:%F}" in result.stderr
        assert "The prices end early" in desk.latest["warnings"][-1]
    assert desk.night(PRICES[:T], on=DAYS[T + 3]).exit_code == 4
    assert desk.latest["status"] == "stale"


@pytest.mark.long
def test_a_weekend_a_morning_and_a_listed_holiday_are_no_dead_feed(tmp_path):
    desk, prices = Desk(tmp_path), PRICES[: FRIDAY + 1]
    assert not desk.night(prices, on=DAYS[FRIDAY] + pd.Timedelta(days=2)).stderr
    assert not desk.night(prices, on=DAYS[FRIDAY + 1], hour=6).stderr
    holidays = dict.fromkeys("ABC", f"{DAYS[FRIDAY + 1]:%F}")
    assert not desk.night(prices, on=DAYS[FRIDAY + 1], data={"holidays": holidays}).stderr


@pytest.mark.long
def test_a_standing_condition_is_on_the_page_and_a_new_one_is_mailed_once(tmp_path):
    desk, prices = Desk(tmp_path, page=True, models={"m": "gaussian"}), PRICES.assign(CASH=1.0)
    for end in (T, T + 1):
        assert not desk.night(prices[:end]).stderr
        assert "flagged for CASH" in (desk.out / "report.html").read_text()
    prices.iloc[T + 1 :, -1] = 0.7
    assert "regime_break:CASH" in desk.night(prices[: T + 2]).stderr
    assert not desk.night(prices[: T + 3]).stderr


@pytest.mark.long
def test_doubtful_weights_are_mailed_once(tmp_path):
    desk = Desk(tmp_path, portfolio={"weights": {"A": 20, "B": 15}})
    assert "35 times leverage" in desk.night(PRICES[:T]).stderr
    assert not desk.night(PRICES[: T + 1]).stderr
    assert "35 times leverage" in desk.latest["warnings"][0]


@pytest.mark.parametrize("mistake", ["windw: 3", "models: [", "\tname: x"])
@LIMITS_ONLY
def test_a_config_error_is_published(desk, mistake):
    desk.path.write_text(desk.path.read_text() + mistake)
    with Folder(desk.out):
        assert desk.run(DAYS[T]).exit_code == 2 and desk.latest["status"] == "ok"
    assert desk.run(DAYS[T], "--as-of", DAYS[T - 5].date()).exit_code == 2
    assert desk.latest["status"] == "ok"
    assert desk.run(DAYS[T]).exit_code == 2
    assert desk.latest["status"] == "failed" and "config.yaml, line" in desk.latest["alerts"][0]


@pytest.mark.long
def test_a_full_disk_is_published_and_the_next_night_recovers(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    desk = Desk(tmp_path)
    desk.night(PRICES[:T])
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        assert desk.night(PRICES[: T + 1]).exit_code == 1
    assert desk.latest["status"] == "failed" and "No space" in desk.latest["alerts"][0]
    assert desk.night(PRICES[: T + 2]).exit_code == 0 and desk.latest["status"] == "ok"


@LIMITS_ONLY
@pytest.mark.long
def test_a_killed_run_does_not_leave_ok(desk):
    prelude = (
        "import os, copulavar.market.load as m; m.MarketFiles.market = lambda *_: os.kill(0, 9)"
    )
    run = launch("nightly", desk.path, prelude=prelude)
    run.communicate()
    assert run.returncode == -signal.SIGKILL and desk.latest["status"] == "running"


@LIMITS_ONLY
def test_prices_that_change_while_they_are_read_are_read_again(tmp_path, monkeypatch):
    read, late = load.MarketFiles.market, fallen(T)[: T + 1]

    def overtaken(*arguments):
        market = read(*arguments)
        late.to_csv(tmp_path / "prices.csv")
        return market

    desk = Desk(tmp_path)
    monkeypatch.setattr(load.MarketFiles, "market", overtaken)
    desk.night(PRICES[: T + 1])
    assert desk.latest["traffic_light"]["breaches"] == 1


@pytest.mark.parametrize("lacking", ["AB", "A"])
@LIMITS_ONLY
@pytest.mark.long
def test_a_missing_close_is_mailed_where_a_holiday_is_unlikely(tmp_path, lacking):
    data = {"holidays": {"A": "XNYS"}} if lacking == "A" else {}
    desk, prices = Desk(tmp_path, data=data), PRICES[: T + 1].assign(C=1.0)
    desk.night(prices[:T])
    prices.loc[DAYS[T], list(lacking)] = None
    assert "A has no price since" in desk.night(prices).stderr


@pytest.mark.parametrize("slip", [" output:", "ouput:"])
@LIMITS_ONLY
def test_a_slip_in_the_line_that_names_the_folder_does_not_leave_ok(desk, slip):
    desk.path.write_text(desk.path.read_text().replace("output:", slip))
    assert desk.run(DAYS[T]).exit_code == 2 and desk.latest["status"] == "failed"


@LIMITS_ONLY
def test_an_implausible_forecast_is_not_within_its_limit(tmp_path):
    prices = simulated_prices(1100)
    prices.iloc[-20:] *= np.exp(np.resize([0.3, 0], (20, 1)))
    backtest, nightly = {"window": 1050}, {"history": 0, "limits": {"var": "50%"}}
    result = Desk(tmp_path, models={"m": "normal"}, backtest=backtest, nightly=nightly).night(
        prices
    )
    assert result.exit_code == 3 and "flagged implausible" in result.stderr


@pytest.mark.long
def test_a_night_imports_no_library_that_it_does_not_use(tmp_path):
    slow = "{'arch', 'statsmodels', 'matplotlib', 'scipy.stats'}"
    prelude = f"import atexit, sys; atexit.register(lambda: print({slow} & set(sys.modules)))"
    config = write_config(tmp_path, nightly={"history": 30})
    words = "nightly", config, "--as-of", "2021-02-15", "--quiet", "--jobs", 1
    assert launch(*words, prelude=prelude).communicate()[0].strip() == "set()"
