import pytest
from click.testing import CliRunner

from copulavar import load_config, stages
from copulavar.cli.main import main
from copulavar.config.paper import PAPERS
from copulavar.config.paper_runs import planned_runs
from copulavar.errors import FolderBusyError, InputError
from copulavar.papers.outputs import paper_named
from copulavar.stages.fingerprints import stage_keys
from copulavar.store.folder import Folder
from tests.shared import ROOT

CONFIGS = ROOT / "configs" / "papers"
SHORT = CONFIGS / "short" / "kes.yaml"


@pytest.mark.long
def test_other_data_is_labelled_a_second_call_does_nothing_and_damage_is_mended(tmp_path):
    def run():
        arguments = ["--set", "data.assets=[USD, GBP]", "--out", str(tmp_path), "--jobs", "1"]
        done = CliRunner().invoke(main, ["tables", str(SHORT), *arguments])
        assert done.exit_code == 0, done.output
        files = (path for path in tmp_path.rglob("*.*") if ".copulavar" not in path.parts)
        return {path.relative_to(tmp_path).as_posix(): path.stat().st_mtime_ns for path in files}

    first = run()
    assert {"figures/returns.png", "figures/returns.pdf"} <= first.keys()
    assert "comparison.md" not in first
    tables = list((tmp_path / "tables").iterdir())
    assert len(tables) == 15
    assert all("NOT the paper's data" in path.read_text() for path in tables)
    assert run() == first
    (tmp_path / "tables" / "table5.csv").unlink()
    mended = run()
    assert mended.keys() == first.keys()
    assert all(mended[name] == first[name] for name in first if name.startswith("runs/"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("paper=", "no paper section"),
        ("data.source=absent.csv", "make data"),
        ("paper.name=kess", "Did you mean 'kes'"),
        ("paper.variants=[{other: {}}]", "whose last entry has main, lags"),
        ("paper.variants=[{main: {run: copulas}, lags: {}}]", "main must run backtest"),
        ("paper.variants=[{../up: {}}]", "paper.variants"),
        ("models={t: t}", "needs models named"),
        ("data.assets=[USD]", "two assets"),
    ],
)
def test_a_config_that_cannot_give_the_tables_is_refused_before_any_run(
    tmp_path, override, message
):
    with pytest.raises(InputError, match=message):
        stages.tables(load_config(SHORT, [override], tmp_path))
    assert not (tmp_path / "runs").exists()


def test_a_busy_folder_is_left_alone(tmp_path):
    with Folder(tmp_path), pytest.raises(FolderBusyError):
        stages.tables(load_config(SHORT, out=tmp_path))
    assert not (tmp_path / "runs").exists()


def test_the_paper_section_changes_no_other_stage():
    with_it, without = load_config(SHORT), load_config(SHORT, ["paper="])
    assert stage_keys(with_it, "data") == stage_keys(without, "data")


def test_variants_cross_and_the_command_line_outranks_them():
    plan = planned_runs(load_config(CONFIGS / "g20.yaml", ["backtest.window=700"]))
    assert len(plan) == 18
    config = plan["G7", "crisis", "forecasts"].config
    assert (len(config.data.assets), config.data.end.year, config.backtest.window) == (7, 2012, 700)


@pytest.mark.parametrize("paper", PAPERS)
def test_each_papers_config_has_what_its_tables_read(paper):
    for names, run in planned_runs(load_config(CONFIGS / f"{paper}.yaml")).items():
        needed_stages, models = paper_named(paper).needs[names[-1]]
        assert set(needed_stages) <= set(run.stages)
        assert set(models) <= set(run.config.models)
