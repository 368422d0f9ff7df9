"""A results folder and a ledger in format 1 stay readable, whole, and can be carried on."""

import shutil
from datetime import date

import pandas as pd
import pytest

from copulavar import load_config, load_results, stages
from tests.shared import ROOT

STORED = ROOT / "tests" / "store" / "format_1"


def test_every_table_opens_whole():
    results = load_results(STORED / "results")
    assert results.manifest["format_version"] == 1
    assert set(results) == {path.stem for path in (STORED / "results").glob("*.parquet")}
    for name, table in results.items():
        on_disk = pd.read_parquet(STORED / "results" / f"{name}.parquet")
        pd.testing.assert_frame_equal(table[on_disk.columns], on_disk)
    assert (len(results), len(results["forecasts"]), len(results["ledger"])) == (27, 22, 12)


def test_the_ledger_is_settled_and_carried_on(tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    before, config = load_results(folder)["ledger"], load_config(STORED / "config.yaml", out=folder)
    after = stages.nightly(config, date(2023, 7, 12), jobs=1).ledger
    issued = before.columns.difference(["realized", "pit", "breach", "settled_date"])
    pd.testing.assert_frame_equal(after[issued][: len(before)], before[issued])
    assert after["origin"][len(before) :].tolist() == ["catch_up"] * 4 + ["issued"] * 4
    outcomes = stages.backtest(config, jobs=1)["forecasts"].set_index(["model", "date"])["realized"]
    settled = after.query("horizon == 1").set_index(["model", "date"])["realized"].dropna()
    assert len(settled) == 8 and settled.tolist() == pytest.approx(outcomes[settled.index].tolist())


def test_a_ledger_of_positions_with_an_amendment_is_carried_on(tmp_path):
    stored = STORED.with_name("format_1_books")
    folder = shutil.copytree(stored / "results", tmp_path / "results")
    before = pd.read_parquet(folder / "amendments.parquet")
    night = stages.nightly(
        load_config(stored / "config.yaml", out=folder), date(2023, 7, 12), jobs=1
    )
    pd.testing.assert_frame_equal(night.amendments[before.columns][: len(before)], before)
    last = "horizon == 1 and '2023-07-10' < cutoff < '2023-07-12'"
    first, reissued = night.ledger.query(last).iloc[0], night.amendments.query(last).iloc[-1]
    # The reissue held 200,000 more pounds, which went from 1.0989 / 0.8511 to 1.1022 / 0.85378.
    gain = reissued["realized"] * reissued["base"] - first["realized"] * first["base"]
    assert gain == pytest.approx(200_000 * (1.1022 / 0.85378 - 1.0989 / 0.8511), abs=0.01)
