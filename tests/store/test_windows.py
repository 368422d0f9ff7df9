"""What Windows does differently, imitated here."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from copulavar import atomic
from tests.commands import invoke, wait_for
from tests.prices import simulated_prices, write_config
from tests.shared import ROOT


def hold_open(monkeypatch, name):
    """As Excel does."""
    monkeypatch.setattr(atomic, "_PAUSES", (0,))
    for method, real in (("replace", Path.replace), ("unlink", Path.unlink)):

        def refusing(self, *others, original=real, **keys):
            if (path := Path((self, *others)[-1])).name == name and path.exists():
                error = PermissionError(13, "Access is denied")
                error.winerror = 32
                raise error
            return original(self, *others, **keys)

        monkeypatch.setattr(Path, method, refusing)


@pytest.mark.few_scenarios
@pytest.mark.long
def test_a_file_open_in_excel_stops_only_its_own_export(tmp_path, monkeypatch):
    def run(days, *words):
        path = write_config(tmp_path, simulated_prices(300)[:days], models={"e": "ewma"})
        return invoke(words[0], path, "--jobs", 1, *words[1:])

    run(255, "report", "--format", "xlsx")
    old = (workbook := tmp_path / "out" / "report.xlsx").read_bytes()
    with monkeypatch.context() as patches:
        hold_open(patches, "report.xlsx")
        result = run(256, "report", "--format", "xlsx")
        assert result.exit_code == 1 and "report.xlsx is open in another program" in result.output
        result = run(257, "forecast")
        assert result.exit_code == 0 and "out of date, but open" in result.output
        assert workbook.read_bytes() == old
    assert run(257, "report", "--format", "xlsx").exit_code == 0 and workbook.read_bytes() != old


def test_a_worker_exits_though_it_keeps_its_parents_number():
    worker = (
        "import os, time; from copulavar.rolling.workers import _follow_parent; "
        "parent = os.getppid(); os.getppid = lambda: parent; _follow_parent(parent); "
        "print(os.getpid(), flush=True); time.sleep(600)"
    )
    code = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {worker!r}])"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, cwd=ROOT) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert child.is_running()
        parent.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 60)


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_makefile_uses_scripts():
    words = ["make", "--dry-run", "demo", "lint", "OS=Windows_NT", "VENV=absent"]
    said = subprocess.check_output(words, cwd=ROOT, text=True, env=os.environ | {"MAKEFLAGS": ""})
    assert "absent/Scripts/copulavar" in said and "absent/bin" not in said
