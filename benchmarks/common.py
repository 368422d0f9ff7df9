"""What the studies share."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import psutil

from copulavar import load_config
from copulavar.config.schema import Config
from copulavar.rolling.runner import Model, Runner
from copulavar.study.models import request_of
from copulavar.study.study import Study

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("COPULAVAR_DATA", ROOT / "data"))
CURRENCIES = ["USD", "GBP", "JPY", "AUD", "SEK", "NOK"]


class NoCache:
    def get(self, key: str) -> None:
        return None

    def put(self, key: str, arrays: dict[str, Any]) -> None:
        pass


def write_config(folder: Path, **sections: Any) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps({"output": "."} | sections, default=str))
    return folder / "config.yaml"


def config_of(**sections: Any) -> Config:
    with tempfile.TemporaryDirectory() as folder:
        return load_config(write_config(Path(folder), **sections))


def runner_of(config: Config) -> Runner:
    """The product's own runner, in this process, saving nothing."""
    study = Study(config)
    names, request = config.single_models, request_of(config, config.backtest.horizons)
    models = {
        name: Model(study.models.forecaster(name), study.books[name].snapshot) for name in names
    }
    return Runner(study.history, study.days.schedule, request, models, NoCache())


def located(file: str) -> Path | None:
    """Find a price file that may not be redistributed; docs/evidence/leaderboard.md lists them."""
    shared = Path(os.environ.get("COPULAVAR_SHARED", ROOT.parent / "shared"))
    paths = (
        folder / file for folder in (DATA, shared / "markets", shared / "markets" / "derivatives")
    )
    return next((path.absolute() for path in paths if path.exists()), None)


def real_prices(file: str) -> str:
    if not (path := located(file)):
        sys.exit(f"{DATA / file} is absent. Run `make data`, or see docs/evidence/leaderboard.md.")
    return str(path)


def timed_command(*words: object, cluster: bool = False, **environment: str) -> tuple[float, float]:
    """Wall seconds of a copulavar command, and the peak megabytes of it and its workers.

    With `cluster`, those are this process's own children.
    """
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "copulavar", *map(str, words)]
    with tempfile.TemporaryFile() as log:
        run = psutil.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        while True:
            try:
                code = run.wait(0.25)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, _resident(psutil.Process() if cluster else run))
        if code:
            log.seek(0)
            sys.exit(log.read().decode())
    return time.perf_counter() - started, peak / 1e6


def import_seconds() -> float:
    """A yardstick for the machine: the best of three imports of the main libraries."""

    def once() -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import pandas, numba, scipy.special"], check=True)
        return time.perf_counter() - started

    return min(once() for _ in range(3))


def in_imports(seconds: float, imports: float) -> str:
    return f"{seconds:.1f} s, {seconds / imports:.1f} imports"


def _resident(run: psutil.Process) -> int:
    try:
        return sum(each.memory_info().rss for each in [run, *run.children(recursive=True)])
    except psutil.Error:
        return 0


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(headers) + " |\n" + "| --- " * len(headers) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def print_machine() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
