"""Thirty nights, and what can go wrong in one."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.store.folder import Folder
from copulavar.store.ledger import read_ledger
from tests.commands import invoke, launch
from tests.prices import quick_config, simulated_prices, write_config

PRICES = simulated_prices(310)
NIGHTS = PRICES.index[-30:]
SETTINGS = {
    "portfolio": {"value": 1e6},
    "backtest": {"window": 200, "scenarios": 256},
    "nightly": {"history": 20, "max_stale_days": 1, "limits": {"var": "6%"}},
}
ISSUED = [
    "date",
    "cutoff",
    "model",
    "horizon",
    "level",
    "var",
    "es",
    "issued_at",
    "origin",
    "weights",
]


def night(path, day, *words):
    return invoke("nightly", path, "--as-of", day.date(), "--quiet", "--jobs", 1, *words)


def contents(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.name != "lock"}


@pytest.mark.long
@pytest.mark.few_scenarios
def test_thirty_nights(tmp_path):
    prices, out, codes = PRICES.copy(), tmp_path / "out", {}
    prices.loc[NIGHTS[27] :] *= 0.85
    path, before = write_config(tmp_path, **SETTINGS), read_ledger(out)
    for number, day in enumerate(NIGHTS):
        if number == 5:
            continue
        if number == 10:
            prices.loc[NIGHTS[7], "B"] *= 1.01
        feed = prices.loc[:day].iloc[number if number > 20 else 0 :].copy()
        if number in (15, 16):
            feed.loc[NIGHTS[15] :, "C"] = np.nan
        feed.to_csv(tmp_path / "prices.csv")
        result = night(path, day, *["--set", "backtest.seed=2"] * (number > 23))
        codes[number], ledger = result.exit_code, read_ledger(out)
        latest = json.loads((out / "latest.json").read_text())
        assert latest["status"] == {0: "ok", 3: "limit", 4: "stale"}[result.exit_code]
        assert not result.stdout and bool(result.stderr) == bool(result.exit_code)
        if len(before):
            pd.testing.assert_frame_equal(ledger[ISSUED][: len(before)], before[ISSUED])
            done = before["realized"].dropna()
            assert ledger["realized"][done.index].equals(done)
        if result.exit_code == 4:
            assert len(ledger) == len(before) and "C (" in result.stderr
        else:
            page = (out / "report.html").read_text()
            assert (
                latest["cutoff"] == str(day.date()) and (out / latest["report"]).read_text() == page
            )
            assert ("B was revised on 2 days" in page) == (number == 10)
        before = ledger
    assert {n: code for n, code in codes.items() if code} == {16: 4, 27: 3, 28: 3, 29: 3}
    rows = ledger.query("model == 'vine' and horizon == 1 and level == 0.99").set_index("cutoff")
    assert rows.index.tolist() == PRICES.index[-50:].tolist()
    assert rows["origin"].value_counts().to_dict() == {"issued": 28, "backfill": 20, "catch_up": 2}
    assert rows.index[rows["origin"] == "catch_up"].tolist() == NIGHTS[[5, 16]].tolist()
    assert rows["breach"][NIGHTS[26]] and rows["realized"].isna().tolist() == [False] * 49 + [True]
    ten = ledger.query("model == 'vine' and horizon == 10 and level == 0.99").set_index("cutoff")
    expected = (prices.shift(-10) / prices - 1).mean(axis=1)[NIGHTS[17:]]
    np.testing.assert_allclose(ten["realized"][NIGHTS[17:]], expected)
    assert ledger["config_hash"].nunique() == 2


@pytest.fixture(scope="module")
def after_two_nights(tmp_path_factory):
    models = {"t": "t", "ewma": "ewma", "pool": {"ensemble": "all", "weighting": "loss"}}
    path = write_config(tmp_path_factory.mktemp("nights"), PRICES, models=models, **SETTINGS)
    assert [night(path, day).exit_code for day in NIGHTS[:2]] == [0, 0]
    return path, shutil.copytree(path.with_name("out"), path.with_name("kept"))


@pytest.fixture
def two_nights(after_two_nights):
    path, kept = after_two_nights
    shutil.rmtree(out := path.with_name("out"))
    return path, shutil.copytree(kept, out)


@pytest.mark.long
def test_a_second_run_or_a_replay_changes_nothing(two_nights):
    path, out = two_nights
    before = contents(out)
    assert night(path, NIGHTS[1]).exit_code == 0 and contents(out) == before
    assert night(path, NIGHTS[0]).exit_code == 0
    added = contents(out).keys() - before.keys()
    assert [p.name for p in added if p.suffix != ".npz"] == [f"{NIGHTS[0].date()}-replay.html"]
    assert before.items() <= contents(out).items()


def test_a_damaged_ledger_is_reported_and_left(two_nights):
    path, out = two_nights
    whole = (out / "ledger.parquet").read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\0" * 9 + whole[middle + 9 :]):
        (out / "ledger.parquet").write_bytes(damaged)
        result = night(path, NIGHTS[2], "--force")
        assert result.exit_code == 1 and "ledger.parquet is damaged" in result.stderr
        assert (out / "ledger.parquet").read_bytes() == damaged


@pytest.mark.no_page
@pytest.mark.long
def test_a_night_agrees_with_the_backtest_of_that_day(two_nights, tmp_path):
    rows = stages.backtest(
        quick_config(tmp_path / "b", PRICES, models={"t": "t"}, **SETTINGS), jobs=1
    )
    both = read_ledger(two_nights[1]).merge(
        rows["forecasts"], on=["date", "model", "horizon", "level"]
    )
    assert len(both) == 2 * 22
    # The two nights and the first one's eve are refined.
    plain, refined = both[:-6], both[-6:]
    assert plain["es_x"].tolist() == plain["es_y"].tolist()
    np.testing.assert_allclose(refined["es_x"], refined["es_y"], rtol=0.05)
    settings = SETTINGS | {"nightly": SETTINGS["nightly"] | {"refine": False}}
    config = quick_config(tmp_path / "n", PRICES, models={"t": "t"}, **settings)
    issued = stages.nightly(config, refined["cutoff_x"].iloc[-1].date(), jobs=1).ledger
    unrefined = issued.merge(rows["forecasts"], on=["date", "model", "horizon", "level"])
    assert len(unrefined) > 6 and unrefined["es_x"].tolist() == unrefined["es_y"].tolist()
    np.testing.assert_allclose(
        both["realized_x"].dropna(), both.dropna(subset="realized_x")["realized_y"]
    )


@pytest.mark.no_page
@pytest.mark.long
def test_limits_on_es_money_and_the_zone(tmp_path):
    prices = PRICES.copy()
    for day in NIGHTS[[0, 9, 18]]:
        prices.loc[day:] *= 0.8
    limits = {"es_amount": 100, "var": 0.9, "zone": "yellow"}
    settings = SETTINGS | {"nightly": {"history": 30, "limits": limits}}
    config = quick_config(tmp_path, prices, models={"h": "historical"}, **settings)
    alerts = stages.nightly(config, NIGHTS[-1].date(), jobs=1).alerts
    assert len(alerts) == 2 and "99% ES is" in alerts[0] and "traffic light is yellow" in alerts[1]


def test_a_stand_in_and_a_busy_folder_are_refused(tmp_path):
    path = write_config(tmp_path, PRICES, data={"source": "real.csv", "stand_in": "prices.csv"})
    result = night(path, NIGHTS[0])
    assert result.exit_code == 2 and "SIMULATED" in result.stderr
    with Folder(tmp_path / "out"):
        assert night(path, NIGHTS[0]).exit_code == 5


@pytest.mark.long
def test_under_cron_with_a_bare_environment(two_nights, tmp_path):
    path, out = two_nights
    shutil.rmtree(out / "reports")
    run = launch("nightly", path, "--quiet", "--as-of", NIGHTS[2].date(), env={}, cwd="/")
    assert run.communicate() == ("", "") and run.returncode == 0
    assert (out / "reports" / f"{NIGHTS[2].date()}.html").exists()
    assert invoke("nightly", path, "--quiet").exit_code == 4
