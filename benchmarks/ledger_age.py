"""A night on a ten-year ledger of 3,000 positions, against one on a new ledger. `make scale`.

The prices are SIMULATED. Each past night has a book of its own, as when quantities change daily.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_machine, print_table, timed_command, write_config
from copulavar import load_config, stages
from copulavar.store.books import name_of, read_book, write_books
from copulavar.store.ledger import read_ledger, write_ledger

SERIES, WINDOW, REPEATS = 50, 250, 3
# The real nights that end each ledger, so that ten-day forecasts are coming due in both.
RECENT = 11


def write_files(folder: Path, days: pd.DatetimeIndex, positions: int) -> None:
    moves = np.random.default_rng(1).normal(0, 0.01, (len(days), SERIES))
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days).add_prefix("S")
    prices.round(4).to_csv(folder / "prices.csv", index_label="date")
    rows = "".join(f"p{i},S{i % SERIES},{100 + i}\n" for i in range(positions))
    (folder / "positions.csv").write_text(f"id,asset,quantity\n{rows}")


def ledger_of(folder: Path, days: pd.DatetimeIndex, history: int) -> Path:
    """Fill a ledger with so many settled nights, give each its own book, and return its config."""
    path = write_config(
        folder,
        output="out",
        data={"source": "../prices.csv"},
        portfolio={"positions": "../positions.csv", "currency": "USD"},
        models={"historical": "historical"},
        backtest={"window": WINDOW, "levels": [0.99]},
        nightly={"history": history},
    )
    stages.nightly(load_config(path), days[-4].date(), jobs=1)
    ledger, names = read_ledger(folder / "out"), {}
    document = json.loads(read_book(folder / "out", ledger["book"].iloc[-1]) or "")
    for number, cutoff in enumerate(ledger["cutoff"].unique()):
        document["positions"][0]["id"] = f"night {number}"
        names[cutoff] = name_of(text := json.dumps(document))
        write_books(folder / "out", {names[cutoff]: text})
    write_ledger(folder / "out", ledger.assign(book=ledger["cutoff"].map(names)))
    return path


def night(config: Path, day: pd.Timestamp) -> np.ndarray:
    """Return the least seconds and megabytes of one night, which is undone after each run."""
    out, kept, found = config.parent / "out", config.parent / "kept", []
    shutil.copytree(out, kept, ignore=shutil.ignore_patterns("books"))
    for _ in range(REPEATS):
        found.append(timed_command("nightly", config, "--as-of", day.date(), "--jobs", 1))
        shutil.rmtree(out / ".copulavar")
        shutil.copytree(kept, out, dirs_exist_ok=True)
    shutil.rmtree(kept)
    return np.min(found, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=2500)
    parser.add_argument("--positions", type=int, default=3000)
    options = parser.parse_args()
    days, rows = pd.bdate_range(end="2024-06-28", periods=options.nights + WINDOW + 5), []
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), days, options.positions)
        new = ledger_of(Path(name, "new"), days, RECENT)
        old = ledger_of(Path(name, "old"), days, options.nights)
        for label, day in {"the next night": days[-3], "after a missed night": days[-2]}.items():
            young, aged = night(new, day), night(old, day)
            sizes = (f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (young, aged))
            rows.append([label, *sizes, *(f"{ratio:.2f}" for ratio in aged / young)])
    print_machine()
    print_table(
        ["", f"{RECENT} nights old", f"{options.nights:,} nights old", "time", "memory"], rows
    )


if __name__ == "__main__":
    main()
