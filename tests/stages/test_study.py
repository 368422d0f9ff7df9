"""Sub-periods, grids and the LaTeX document."""

import shutil
import subprocess

import pandas as pd
import pytest

from copulavar import load_config, stages
from copulavar.config.paper_runs import overruled, planned_runs
from copulavar.errors import InputError
from tests.commands import invoke
from tests.prices import simulated_prices, write_config
from tests.shared import ROOT

PRICES = simulated_prices(200)
QUICK = {
    "models": {"h": "historical", "e": "ewma"},
    "backtest": {"window": 120, "levels": [0.95], "start": "2020-07-20"},
}


@pytest.mark.long
def test_a_sub_period_is_a_backtest_of_those_days(tmp_path):
    periods = {"Late": {"from": "2020-08-03", "to": "2020-09-30"}, "Gone": {"to": "2019-01-01"}}
    path = write_config(tmp_path, PRICES, **QUICK, evaluation={"periods": periods})
    said = invoke("backtest", path, "--jobs", 1).output
    assert "'Gone' is left out" in said and "Late" in said and "turnover" in said
    whole = stages.backtest(load_config(path), jobs=1)
    dates = {"backtest.start": "2020-08-03", "backtest.end": "2020-09-30"}
    alone = stages.backtest(load_config(path, dates, tmp_path / "alone"), jobs=1)
    for name in ("tests", "scores"):
        pd.testing.assert_frame_equal(whole[f"period_{name}"].drop(columns="period"), alone[name])
    columns = ["days", "return", "volatility", "sharpe", "max_drawdown"]
    late, expected = whole["performance"].query("period == 'Late'"), alone["performance"][:1]
    assert list(late[columns].iloc[0]) == pytest.approx(list(expected[columns].iloc[0]))


@pytest.mark.long
def test_a_grid_is_its_runs_side_by_side_and_never_outlives_an_edit(tmp_path, caplog):
    path = write_config(tmp_path, PRICES, **QUICK)
    grid = {"data.source": PRICES, "paper.variants": [{"backtest.window": [100, 110]}]}
    results = stages.tables(load_config(path, grid), jobs=1)
    alone = stages.backtest(load_config(path, {"backtest.window": 110}, tmp_path / "b"), jobs=1)
    rows = results["variants"].query("variant == 'window_110'")
    assert list(rows["quantile_loss"]) == pytest.approx(list(alone["scores"]["quantile_loss"]))
    assert "window_100" in (results.folder / "tables" / "variants-1d-95.md").read_text()
    assert "variants" in stages.prepare(load_config(path, grid))
    grid["paper.variants"] = [{"backtest.window": [100]}]
    assert "variants" not in stages.prepare(load_config(path, grid))
    stages.tables(load_config(path, grid | {"backtest.window": 105}), jobs=1)
    assert "--set backtest.window outranks" in caplog.text


def test_a_grids_paths_start_from_its_file_and_its_mistakes_are_named(tmp_path):
    axes = [{"data.source": ["prices.csv"]}, {"backtest.window": [100, 110]}]
    path = write_config(tmp_path, PRICES, **QUICK, paper={"variants": axes})
    plan = planned_runs(load_config(path))
    assert [run.config.backtest.window for run in plan.values()] == [100, 110]
    assert plan["source_prices_csv", "window_100"].config.data.source == str(
        tmp_path / "prices.csv"
    )
    with pytest.raises(InputError, match="paper.variants: window_5: backtest.window"):
        stages.check(load_config(path, {"paper.variants": [{"backtest.window": [5]}]}))


def test_a_papers_paths_and_an_overrides_may_start_from_the_working_directory(
    tmp_path, monkeypatch
):
    def sources(paper, overrides=()):
        path = write_config(tmp_path / "configs", PRICES, **QUICK, paper=paper)
        (run,) = planned_runs(load_config(path, overrides)).values()
        return run.config.data.source

    monkeypatch.chdir(tmp_path)
    grid = {"variants": [{"own": {"set": {"data.source": "prices.csv"}}}]}
    beside, here = str(tmp_path / "configs" / "prices.csv"), str(tmp_path / "prices.csv")
    assert sources(grid | {"name": "kes"}) == beside
    PRICES.to_csv(here)
    assert sources(grid | {"name": "kes"}) == here
    assert sources(grid) == beside
    assert sources(grid, {"paper.variants": grid["variants"]}) == here


def test_a_variant_whose_key_is_set_again_gets_a_warning(tmp_path):
    def warnings(*axes, **overrides):
        path = write_config(tmp_path, PRICES, **QUICK, paper={"variants": list(axes)})
        return overruled(load_config(path, overrides))

    nested = {"short": {"set": {"backtest": {"window": 100}}}}
    assert warnings(nested, **{"backtest.window": 110}) == [
        "--set backtest.window outranks what paper.variants sets in short."
    ]
    assert not warnings(nested, **{"backtest.seed": 2})
    assert warnings({"backtest.seed": [1, 2]}, nested) == [
        "A later entry's backtest outranks what paper.variants sets in seed_1, seed_2."
    ]
    assert not warnings(nested, {"backtest.seed": [1, 2]})


def compiled(folder):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main.tex"]
    done = subprocess.run(words, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0 and "Float too large" not in done.stdout, done.stdout[-1500:]
    return subprocess.check_output(["pdftotext", "-layout", "main.pdf", "-"], cwd=folder, text=True)


@pytest.mark.long
def test_users_text_stays_text_and_simulated_data_is_labelled_on_every_exhibit(tmp_path):
    odd = r"\input{x} $5 & 10% #_[^~"
    prices = PRICES.set_axis([odd, "=1+1", "_Zürich 東"], axis=1)
    prices.attrs["simulated"] = True
    models = {odd: "gaussian", "_e": "ewma", "c": {"benchmark": "historical"}}
    models["c"] |= {"portfolio": {"weights": "min_cvar", "bounds": [-1, 2]}}
    keys = {
        "name": odd,
        "data.source": prices,
        "models": models,
        "backtest.levels": [n / 100 for n in range(80, 100)],
        "evaluation.periods": {odd: {"from": "2020-09-01"}},
    }
    config = load_config(write_config(tmp_path, **QUICK), keys)
    folder = stages.report(config, "latex", jobs=1).folder / "latex"
    text = compiled(folder)
    assert "input{x} $5 & 10%" in text and "(continued)" in text
    tables = [path.read_text() for path in (folder / "tables").iterdir()]
    assert len(tables) > 20 and all("SIMULATED" in each for each in tables)
    assert "'=1+1" in (folder / "tables" / "descriptives.csv").read_text()
    for figure in (folder / "figures").glob("*.pdf"):
        assert b"SIMULATED" in subprocess.check_output(["pdftotext", figure, "-"])
        assert figure.with_suffix(".png").exists()


@pytest.mark.long
def test_the_worked_study_compiles(tmp_path):
    shorter = "--set", "backtest.start=2025-11-15", "--set", "data.start=2021-06-01"
    study = ROOT / "configs" / "study.yaml"
    done = invoke("report", study, "--format", "latex", "--out", tmp_path, "--jobs", 1, *shorter)
    assert done.exit_code == 0, done.output
    text = compiled(tmp_path / "latex")
    assert all(each in text for each in ("by sub-period", "by variant", "Portfolio performance"))
