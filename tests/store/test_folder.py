"""What is redone, what is kept, and what a folder may hold."""

import json
import zipfile

import pytest

from copulavar import load_results, stages
from copulavar.errors import InputError
from copulavar.rolling.tasks import Task
from tests.prices import quick_config, simulated_prices


@pytest.mark.long
def test_only_what_depends_on_a_change_is_redone(tmp_path, monkeypatch):
    first = stages.backtest(quick_config(tmp_path), jobs=1)["tests"]
    monkeypatch.setattr(Task, "run", None)
    again = quick_config(tmp_path, evaluation={"significance": 0.25}, portfolio={"value": 5})
    results = stages.backtest(again)
    assert not results["tests"].equals(first) and set(results["forecasts"]["base"]) == {5}
    with pytest.raises(TypeError):
        stages.backtest(again, force=True, jobs=1)


@pytest.mark.long
def test_a_models_results_do_not_depend_on_its_company(tmp_path):
    alone = stages.backtest(quick_config(tmp_path / "a", models={"m": "t"}), jobs=1)
    models = {"first": "rvine", "g": "garch", "m": "t"}
    among = stages.backtest(quick_config(tmp_path / "b", models=models), jobs=1)
    for name in ("forecasts", "tests"):
        assert among[name].query("model == 'm'").reset_index(drop=True).equals(alone[name])


def test_artifacts_of_other_data_are_removed_and_users_files_are_not(tmp_path):
    folder = stages.backtest(quick_config(tmp_path), jobs=1).folder
    (folder / "notes.txt").write_text("mine")
    stages.prepare(quick_config(tmp_path, simulated_prices(seed=2)))
    left = {path.stem for path in folder.iterdir()}
    assert left == {".copulavar", "manifest", "notes", "returns", "descriptives", "data_issues"}


def test_results_never_overwrite_an_input(tmp_path):
    simulated_prices().to_parquet(tmp_path / "returns.parquet")
    with pytest.raises(InputError, match="is an input"):
        stages.prepare(quick_config(tmp_path, data={"source": "returns.parquet"}, output="."))


def test_a_newer_or_foreign_manifest_is_refused(tmp_path):
    config = quick_config(tmp_path)
    config.folder.mkdir()
    for manifest, message in (({"format_version": 2}, "Upgrade"), ({"a": 1}, "another program")):
        (config.folder / "manifest.json").write_text(json.dumps(manifest))
        with pytest.raises(InputError, match=message):
            stages.prepare(config)


def test_nothing_stored_is_a_pickle(tmp_path):
    folder = stages.backtest(quick_config(tmp_path), jobs=1).folder
    assert {p.suffix for p in folder.rglob("*") if p.is_file()} <= {".parquet", ".json", ".npz", ""}
    for block in folder.rglob("*.npz"):
        with zipfile.ZipFile(block) as archive:
            assert all(b"'|O'" not in archive.read(name)[:128] for name in archive.namelist())


def test_a_stale_results_object_refuses_a_later_runs_table(tmp_path):
    old = load_results(stages.prepare(quick_config(tmp_path)).folder)
    stages.prepare(quick_config(tmp_path, simulated_prices(seed=2)))
    with pytest.raises(InputError, match="a later run has replaced it"):
        old["returns"]
