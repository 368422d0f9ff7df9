"""CPU per forecast day: copulavar against the plain loop, on the same windows. `make bench`.

copulavar forecasts all 250 days between two selections. The plain loop carries nothing from day to
day but its selection, so it is timed on evenly spaced days, with a 250th of the selection added.
The two take turns, block by block, as a shared machine's speed drifts within minutes.
The whole command is timed from its start to its exit, against as many days of the plain loop and
that loop's imports.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import plain_loop
from benchmarks.common import (
    CURRENCIES,
    DATA,
    config_of,
    print_machine,
    print_table,
    real_prices,
    runner_of,
    write_config,
)
from benchmarks.scale import write_prices
from copulavar.forecasters.day import Day
from copulavar.forecasters.margin_set import fit_margins, select_margins
from copulavar.rolling.runner import Runner
from copulavar.rolling.workers import one_thread

DAYS, WINDOW, SCENARIOS, LEVELS = 250, 1000, 8192, (0.95, 0.99)
COMMAND_DAYS = 500
SETTINGS = {
    "margins": {"clock": "grid"},
    "models": {"vine": {"copula": "cvine", "families": "all"}},
    "backtest": {"window": WINDOW, "scenarios": SCENARIOS, "levels": LEVELS},
}


def our_margins(runner: Runner) -> Iterator[None]:
    """The margins' share of a run, pausing after each block: one selection, a cold start in each
    block, and warm refits."""
    spec, choices = runner.models["vine"].forecaster.margins, None
    for block in runner.schedule.blocks(WINDOW, WINDOW + DAYS):
        fitted = None
        for row in block:
            day = Day(runner.history.rows(row - WINDOW, row), runner.request)
            choices = choices or select_margins(spec, day)
            fitted = fit_margins(spec, day, choices, fitted)
            fitted.copula_data("ifm")
        yield


@contextmanager
def cases() -> Iterator[dict[str, dict[str, object]]]:
    """The data sections by name."""
    start = {"start": "2010-01-01"}
    found = {"6 currencies": {"source": "builtin:ecb-fx", "assets": CURRENCIES} | start}
    if (DATA / "g20.csv").exists():
        yield found | {"19 G20 indices": {"source": real_prices("g20.csv")} | start}
        return
    with tempfile.TemporaryDirectory() as folder:
        write_prices(path := Path(folder, "prices.csv"), WINDOW + COMMAND_DAYS + 1, 19)
        yield found | {"19 SIMULATED": {"source": path}}


def vine_runner(data: dict[str, object]) -> Runner:
    return runner_of(config_of(data=data, **SETTINGS))


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def cpu_seconds(*words: object) -> float:
    """Of a fresh Python."""
    before = _children_seconds()
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)
    return _children_seconds() - before


def command_seconds(data: dict[str, object], last: np.datetime64) -> float:
    with tempfile.TemporaryDirectory() as folder:
        config = write_config(Path(folder), data=data | {"end": last}, **SETTINGS)
        return cpu_seconds("-m", "copulavar", "backtest", config, "--jobs", 1)


class Stopwatch:
    """CPU seconds, summed by name."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.seconds[name] += time.process_time() - started


def compare(name: str, data: dict[str, object], sampled: int) -> tuple[list[str], bool]:
    runner = vine_runner(data)
    returns = runner.history.returns
    # Imports and tables that are built once are kept out of both clocks.
    replace(runner).forecast(WINDOW, WINDOW + 1)
    plain_loop.Margin(returns[:WINDOW, 0])
    timing, margin_blocks, vine, gaps, noise = Stopwatch(), our_margins(runner), None, [], []
    days = np.linspace(0, DAYS - 1, sampled).astype(int).tolist()
    for block in runner.schedule.blocks(WINDOW, WINDOW + DAYS):
        with timing("ours"):
            ours = runner.forecast(block.start, block.stop)["vine"]["var"][:, 0]
        with timing("our margins"):
            next(margin_blocks)
        if vine is None:
            edges = runner.selections[WINDOW]["vine"].chosen["copula"]["edges"]
            roots = [
                *dict.fromkeys(e["variables"][1] for e in edges),
                edges[-1]["variables"][0],
            ]
            u = plain_loop.fit_margins(returns[:WINDOW])[1]
            with timing("selection"):
                vine = plain_loop.select_vine(u, roots)
        for day in (day for day in days if WINDOW + day in block):
            with timing("theirs"):
                with timing("their margins"):
                    margins, u = plain_loop.fit_margins(returns[day : day + WINDOW])
                vine.fit(u)
                theirs = plain_loop.value_at_risk(margins, vine, SCENARIOS, LEVELS, day)
            again = plain_loop.value_at_risk(margins, vine, SCENARIOS, LEVELS, DAYS + day)
            gaps.append(ours[block.index(WINDOW + day), -1] / theirs[-1] - 1)
            noise.append((again[-1] / theirs[-1] - 1) / np.sqrt(2))
    spent = timing.seconds
    our_day, our_margin = spent["ours"] / DAYS, spent["our margins"] / DAYS
    their_day = spent["theirs"] / sampled + spent["selection"] / DAYS
    their_margin = spent["their margins"] / sampled
    gap, error = (float(np.sqrt(np.mean(np.square(x)))) for x in (gaps, noise))
    row = [name]
    for plain, own in ((their_day, our_day), (their_margin, our_margin)):
        row += [f"{1e3 * plain:,.0f} ms", f"{1e3 * own:.1f} ms", f"**{plain / own:.1f}**"]
    plain = COMMAND_DAYS * their_day + cpu_seconds("-c", "import benchmarks.plain_loop")
    own = command_seconds(data, runner.history.dates[WINDOW + COMMAND_DAYS - 1])
    row += [f"{plain:,.0f} s", f"{own:.1f} s", f"**{plain / own:.0f}**"]
    return [*row, f"{np.mean(gaps):+.1%}", f"{gap:.1%}", f"{error:.1%}"], gap < 2 * error


def main() -> None:
    print_machine()
    with one_thread(), cases() as each:
        sampling = zip(each.items(), (25, 10), strict=True)
        found = [compare(name, data, sampled) for (name, data), sampled in sampling]
    headers = ["assets", "plain loop", "copulavar", "ratio", "plain margins", "ours", "ratio"]
    headers += [f"plain, {COMMAND_DAYS} days", "whole command", "ratio"]
    headers += ["99% VaR: mean gap", "rms gap", "plain loop's Monte Carlo error"]
    print_table(headers, [row for row, _ in found])
    if not all(agrees for _, agrees in found):
        sys.exit("The two disagree by more than twice the plain loop's Monte Carlo error.")


if __name__ == "__main__":
    main()
