"""A results folder and a ledger in format 1 stay readable, whole, and can be carried on."""

import json
import re
import shutil
from collections import defaultdict
from datetime import date

import pandas as pd
import pytest

from copulavar import load_config, load_results, stages
from copulavar.market.builtin import builtin_data
from copulavar.store.last_night import LastNight
from copulavar.store.latest import LATEST
from copulavar.store.ledger import LIMIT_HISTORY, SCHEMAS, read_ledger
from copulavar.store.positions_log import read_positions_log
from tests.shared import ROOT

STORED = ROOT / "tests" / "store" / "format_1"
ANSWERS = STORED.with_name("format_1_answers")
MARKETS = STORED.with_name("format_1_markets")


@pytest.mark.parametrize(
    ("stored", "counts"), [(STORED, (27, 22, 12)), (ANSWERS, (27, 13, 6))], ids=["first", "answers"]
)
def test_every_table_opens_whole(stored, counts):
    results = load_results(stored / "results")
    assert results.manifest["format_version"] == 1
    assert set(results) == {path.stem for path in (stored / "results").glob("*.parquet")}
    for name, table in results.items():
        on_disk = pd.read_parquet(stored / "results" / f"{name}.parquet")
        pd.testing.assert_frame_equal(table[on_disk.columns], on_disk)
    assert (len(results), len(results["forecasts"]), len(results["ledger"])) == counts


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_nightly_record_opens_whole(name):
    paths = list(STORED.parent.glob(f"format_*/results/{name}"))
    assert MARKETS / "results" / name in paths
    for path in paths:
        on_disk = pd.read_parquet(path)
        pd.testing.assert_frame_equal(read_ledger(path.parent, name)[on_disk.columns], on_disk)


@pytest.mark.long
@pytest.mark.few_scenarios
@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("conditions", "forecast"),
        ("dependence", "copulas backtest forecast"),
        ("funds", "forecast"),
        ("stress", "forecast"),
        ("study", "backtest tables"),
    ],
)
def test_later_tables_keep_their_columns_and_types(tmp_path, name, commands):
    stored = STORED.with_name(f"format_1_{name}")
    edits = {"data.end": "2018-02-05"} if name == "funds" else {}
    config = load_config(stored / "config.yaml", edits, out=tmp_path)
    for command in commands.split():
        getattr(stages, command)(config, jobs=1)
    for path in (stored / "results").glob("*.parquet"):
        if path.name not in SCHEMAS:
            then, now = pd.read_parquet(path), pd.read_parquet(tmp_path / path.name)
            assert len(then) and len(now), path.name
            kinds = [[rows[column].dtype.kind for column in then] for rows in (then, now)]
            assert kinds[0] == kinds[1], path.name


@pytest.mark.long
@pytest.mark.parametrize("keeps_quotes", [True, False])
def test_a_funds_ledger_with_its_markets_and_limits_is_carried_on(tmp_path, keeps_quotes):
    desk = shutil.copytree(MARKETS, tmp_path / "desk")
    folder = desk / "results"
    before = {name: read_ledger(folder, name) for name in SCHEMAS}
    assert (before["ledger.parquet"][["book", "market", "closes"]] != "").all(axis=None)
    assert LastNight.read(folder).quotes is not None and read_positions_log(folder)
    if not keeps_quotes:
        # Every outcome is then valued again from its stored book and market.
        shutil.rmtree(folder / ".copulavar")
    config = desk / "config.yaml"
    funds = stages.nightly_funds([config], desk / "summary", date(2018, 2, 6), out=folder, jobs=1)
    night = funds.each[0].night
    for name, rows in before.items():
        kept = rows.dropna(subset="realized") if name == "ledger.parquet" else rows
        pd.testing.assert_frame_equal(read_ledger(folder, name).loc[kept.index], kept)
    added = night.amendments[len(before["amendments.parquet"]) :]
    assert added["kind"].tolist() == ["settled"]
    # Both versions held the same book, under values of 469,000 and 470,000.
    first = night.ledger.query("horizon == 1").iloc[-2]
    assert 469 * first["realized"] == pytest.approx(470 * added["realized"].item())
    ratio = read_ledger(folder, LIMIT_HISTORY).query("limit == 'var_ratio'")
    assert ratio["days_over"].tolist() == [1, 2, 3, 3, 4]
    period = stages.period_report(load_config(config, out=folder)).tables
    assert period["overshootings"]["cause"].tolist() == list(
        before["breach_causes.parquet"]["cause"]
    )
    assert set(pd.read_parquet(MARKETS / "summary" / "funds.parquet")) <= set(funds.table)
    for key, then in json.loads((MARKETS / "results" / LATEST).read_bytes()).items():
        now = night.summary[key]
        if isinstance(then, list) and then and now:
            then, now = then[0], now[0]
        assert not isinstance(then, dict) or then.keys() <= now.keys(), key


def stored_columns():
    columns = defaultdict(set)
    for path in STORED.parent.glob("format_*/results/*.parquet"):
        columns[path.stem] |= set(pd.read_parquet(path).columns)
    return columns


def test_every_table_in_the_manual_has_a_fixture():
    page = (ROOT / "docs/running/results.md").read_text(encoding="utf-8").partition("\n## ")[0]
    files = " ".join(line.split("|")[2] for line in page.splitlines() if line.startswith("|"))
    named = set(re.findall(r"`(\w+)`", files))
    assert len(named) > 30 and named <= set(stored_columns())


@pytest.mark.long
def test_every_table_that_is_written_has_a_fixture_and_keeps_its_columns(tmp_path):
    config, stored = load_config(ANSWERS / "config.yaml", out=tmp_path), stored_columns()
    stages.nightly(config, date(2018, 2, 2), jobs=1)
    for stage in (stages.whatif, stages.forecast, stages.copulas, stages.backtest):
        results = stage(config, jobs=1)
    assert {path.stem for path in tmp_path.glob("*.parquet")} <= set(stored)
    for name, table in results.items():
        # The columns of `returns` are the config's series.
        assert name == "returns" or stored[name] <= set(table.columns), name
    summaries = (json.loads((f / LATEST).read_bytes()) for f in (ANSWERS / "results", tmp_path))
    assert next(summaries).keys() <= next(summaries).keys()


@pytest.mark.long
def test_a_night_follows_one_that_answered_questions(tmp_path):
    folder = shutil.copytree(ANSWERS / "results", tmp_path / "results")
    before, last = load_results(folder)["ledger"], LastNight.read(folder)
    assert last.returns.shape == (273, 7) and last.conditions is not None
    # That release did not scale a volatility's moves to the option's term.
    edits = {"data.end": "2018-02-05", "data.series.VIX.term": "own"}
    config = load_config(ANSWERS / "config.yaml", edits, out=folder)
    night = stages.nightly(config, date(2018, 2, 5), jobs=1)
    issued = before.columns.difference(["realized", "pit", "breach", "settled_date"])
    pd.testing.assert_frame_equal(night.ledger[issued][: len(before)], before[issued])
    # The stored book settles as the backtest values the same positions.
    settled = night.ledger.query("horizon == 1")["realized"].iloc[-2]
    assert settled == pytest.approx(
        stages.backtest(config, jobs=1)["forecasts"]["realized"].iloc[-1]
    )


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


@pytest.mark.parametrize("is_redeclared", [False, True])
def test_books_with_no_stored_market_are_settled_corrected_and_never_rewritten(
    tmp_path, is_redeclared
):
    folder = shutil.copytree(STORED.with_name("format_1_shares"), tmp_path / "desk")
    before = pd.read_parquet(folder / "results" / "ledger.parquet")
    prices = builtin_data("us-markets")[0].loc["2017-08":"2018-02"].copy()
    # The vendor has since split the shares, rolled the future and revised one close.
    prices.loc["2018-01-30", "SP500"] += 10
    prices.assign(SP500=prices["SP500"] / 4, WTI=prices["WTI"] + 3).to_csv(folder / "prices.csv")
    edits = {
        "data.series.VIX.kind": "price",
        "portfolio.positions": [{"asset": "SP500", "amount": 1}],
    }
    config = load_config(folder / "config.yaml", edits if is_redeclared else {}, folder / "results")
    night = stages.nightly(config, date(2018, 2, 6), jobs=1)
    settled = before.dropna(subset="realized")
    pd.testing.assert_frame_equal(night.ledger.loc[settled.index, before.columns], settled)
    if is_redeclared:
        assert night.amendments.empty and "earlier release" in " ".join(night.summary["warnings"])
        return
    changes = night.amendments.merge(settled, on=["cutoff", "horizon"], suffixes=("", "_before"))
    gains = (changes["realized"] - changes["realized_before"]) * changes["base"]
    assert list(gains) == pytest.approx([1000, -1000]) and len(night.amendments) == 2
    prices.to_csv(folder / "prices.csv")
    found = night.ledger.query("horizon == 1").set_index("cutoff")
    # What that release issued is judged as it was made, with no scaling of the VIX's moves.
    for cutoff, edits in {"2018-02-02": {"data.series.VIX.term": "own"}, "2018-02-05": {}}.items():
        fresh = stages.backtest(
            load_config(folder / "config.yaml", edits, tmp_path / "new"), jobs=1
        )
        rows = found.loc[cutoff], fresh["forecasts"].set_index("cutoff").loc[cutoff]
        ours, expected = (row["realized"] * row["base"] for row in rows)
        assert ours == pytest.approx(expected)
