"""Whatever stops a run, the same command finishes it with bit-identical results."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from copulavar import atomic, load_results, stages
from copulavar.errors import CopulavarError
from tests.commands import invoke, launch, wait_for
from tests.prices import quick_config, simulated_prices, write_config
from tests.shared import ROOT

PRICES = simulated_prices(475)
VINE = {"copula": "cvine", "families": ["gaussian", "gumbel"]}
LONG = {"backtest": {"scenarios": 1024}, "models": {"vine": VINE, "adaptive": "adaptive"}}
pytestmark = pytest.mark.skipif(os.name != "posix", reason="it uses POSIX signals")


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.parquet")}


def blocks(folder):
    return {path.name: path.stat().st_ino for path in folder.glob(".copulavar/blocks/*.npz")}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    config = quick_config(tmp_path_factory.mktemp("whole"), PRICES, **LONG)
    return tables(stages.backtest(config, jobs=1).folder)


def workers_of(run):
    return [p for p in psutil.Process(run.pid).children() if "popen_loky" in " ".join(p.cmdline())]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.long
@pytest.mark.parametrize("stop", ["kill", "interrupt"])
def test_a_stopped_run_leaves_no_workers_and_resumes(tmp_path, undisturbed, stop):
    path, out = write_config(tmp_path, PRICES, **LONG), tmp_path / "out"
    # Tests that a script starts in the background inherit an ignored Ctrl-C.
    heeds_ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    run = launch("backtest", path, "--jobs", 2, prelude=heeds_ctrl_c)
    wait_for(lambda: len(blocks(out)) >= 6)
    children = psutil.Process(run.pid).children(recursive=True)
    assert len(workers_of(run)) == 2
    if stop == "kill":
        run.kill()
    else:
        os.killpg(run.pid, signal.SIGINT)
    errors = run.communicate()[1]
    if stop == "interrupt":
        assert run.returncode == 130 and "resume" in errors and "Traceback" not in errors
    wait_for(lambda: all(map(is_gone, children)))
    saved = blocks(out)
    assert not tables(out) and len(saved) < 20
    assert invoke("backtest", path, "--jobs", 1).exit_code == 0
    assert tables(out) == undisturbed and saved.items() <= blocks(out).items()


@pytest.mark.long
def test_two_workers_with_one_killed_match_one(tmp_path, undisturbed):
    run = launch("backtest", write_config(tmp_path, PRICES, **LONG), "--jobs", 2)
    wait_for(lambda: len(blocks(tmp_path / "out")) >= 6)
    workers_of(run)[0].kill()
    assert "A worker died" in run.communicate()[1] and run.returncode == 0
    assert tables(tmp_path / "out") == undisturbed


@pytest.mark.long
def test_a_dask_cluster_with_a_worker_killed_matches_a_local_run(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    path = write_config(tmp_path, PRICES, **LONG)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(**options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        workers = [subprocess.Popen(command, env=environment, cwd="/") for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=240)
            run = launch("backtest", path, "--scheduler", cluster.scheduler_address)
            wait_for(lambda: len(blocks(tmp_path / "out")) >= 6 or run.poll() is not None)
            assert len(blocks(tmp_path / "out")) < 20
            workers[0].kill()
            errors = run.communicate()[1]
            assert run.returncode == 0 and "Traceback" not in errors, errors
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert tables(tmp_path / "out") == undisturbed


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A finished backtest's folder, a copy of it, and the tables of a clean run on 240 days."""
    folder = stages.backtest(quick_config(tmp_path_factory.mktemp("first")), jobs=1).folder
    changed = quick_config(tmp_path_factory.mktemp("clean"), backtest={"window": 240})
    clean = tables(stages.backtest(changed, jobs=1).folder)
    return folder, shutil.copytree(folder, folder.with_name("kept")), clean


@pytest.fixture
def finished(first_run):
    """The folder of a config whose backtest has just finished."""
    folder, kept, _ = first_run
    shutil.rmtree(folder)
    return shutil.copytree(kept, folder).parent


@pytest.mark.parametrize("writes", [3, 9])
@pytest.mark.long
def test_a_full_disk_keeps_the_last_results_and_resumes(first_run, finished, monkeypatch, writes):
    old = tables(finished / "out")
    changed, opened = quick_config(finished, backtest={"window": 240}), []

    def filling(path, mode):
        opened.extend([path] * (mode == "wb"))
        if len(opened) > writes:
            raise OSError(errno.ENOSPC, "No space left on device")
        return open(path, mode)

    monkeypatch.setattr(atomic, "open", filling, raising=False)
    with pytest.raises(CopulavarError, match="No space left on device"):
        stages.backtest(changed, jobs=1)
    monkeypatch.undo()
    assert tables(changed.folder) == old and len(load_results(changed.folder)["tests"])
    clean = first_run[2]
    assert tables(stages.backtest(changed, jobs=1).folder) == clean != old


@pytest.mark.parametrize("moves", [0, 2, 8])
def test_a_death_while_publishing_never_mixes_two_runs(finished, monkeypatch, moves):
    old = tables(finished / "out")
    changed, replace, moved = quick_config(finished, backtest={"window": 240}), Path.replace, []

    def dying(source, target):
        moved.extend([target] * (target.parent == changed.folder))
        if len(moved) > moves:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", dying)
    with pytest.raises(KeyboardInterrupt):
        stages.backtest(changed, jobs=1)
    monkeypatch.undo()
    halfway = tables(changed.folder)
    stages.prepare(changed)
    new = tables(changed.folder)
    assert halfway.items() <= new.items() and new.keys() == old.keys() and new != old


@pytest.mark.long
def test_damage_is_noticed_and_rebuilt(finished):
    config = quick_config(finished)
    good = tables(config.folder)
    for number, block in enumerate(sorted(config.folder.glob(".copulavar/blocks/*"))):
        content = bytearray(block.read_bytes())
        content[len(content) // 2] ^= 1
        block.write_bytes(content if number % 2 else content[:100])
    (config.folder / "forecasts.parquet").write_bytes(good["tests.parquet"])
    (config.folder / "scores.parquet").unlink()
    assert tables(stages.backtest(config, jobs=1).folder) == good
    (config.folder / "manifest.json").write_text('{"format_ver')
    assert tables(stages.backtest(config, jobs=1).folder) == good


@pytest.mark.long
def test_an_outsized_request_is_refused_under_a_memory_cap(tmp_path):
    path = write_config(tmp_path, backtest={"scenarios": 4_000_000, "horizons": [100]})
    cap = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))"
    run = launch("backtest", path, prelude=cap)
    assert "over the limit of 333,333" in run.communicate()[1] and run.returncode == 2
