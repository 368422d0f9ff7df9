"""Backtests of real books. `make books`."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import DATA, ROOT, NoCache, located, print_table, write_config
from copulavar import load_config, stages
from copulavar.config.schema import Config
from copulavar.evaluation.suite import evaluate_forecasts
from copulavar.evaluation.verdict import overview
from copulavar.market.settings import builtin_in
from copulavar.rolling.tasks import forecast_arrays
from copulavar.study.rolling import Resources, pooled, runner_for
from copulavar.study.study import Study

BOOKS: tuple[str, ...] = ("funds", "london", "ladder", "steepener", "butterfly", "short_put")
BOOKS += ("hedged", "swaps", "credit")
YEAR = 252
MONTH, SCENARIOS = 20, 1024


def present(name: str) -> Path | None:
    if (found := located(name)) is None:
        print(f"{DATA / name} is absent, so what needs it is left out.")
    return found


def backtest(name: str, jobs: int | None) -> pd.DataFrame | None:
    """Return a book's verdicts by model, horizon and level; None if its prices are absent."""
    config = load_config(path := ROOT / "configs" / "books" / f"{name}.yaml")
    overrides: dict[str, Any] = {"backtest.scenarios": SCENARIOS}
    files = [table.file for table in config.data.tables]
    sources = [file if builtin_in(file) else present(Path(file).name) for file in files]
    if not all(sources):
        return None
    overrides["data.source"] = list(map(str, sources))
    results = stages.backtest(load_config(path, overrides), jobs=jobs)
    monthly = by_month(load_config(path, overrides | {"backtest.refit_every": MONTH}))
    facts = results.facts("backtest")
    tables = overview(results["tests"], results["scores"]), monthly
    return pd.concat(tables).assign(book=name, years=f"{facts['first'][:4]}-{facts['last'][:4]}")


def by_month(config: Config) -> pd.DataFrame:
    """Return the verdicts over 20 days, from only the periods that do not overlap.

    Those are all that a verdict uses, and a twentieth of a backtest's paths.
    """
    study, parts = Study(config), []
    runner, days = runner_for(study, Resources(NoCache()), (MONTH,)), study.days.backtest()
    for day, fits in zip(days, runner.fits(days.start, days.stop), strict=True):
        if (day - days.start) % MONTH == 0:
            snapshots = {name: books.snapshot(day) for name, books in study.books.items()}
            arrays = forecast_arrays([fits], snapshots, runner.request)
            parts.append(pooled(study, runner, range(day, day + 1), arrays).tables())
    # As one period follows another, the tests take each for a day.
    forecasts, distributions = (
        pd.concat(part[name] for part in parts).assign(horizon=1)
        for name in ("forecasts", "distributions")
    )
    found = dict(evaluate_forecasts(forecasts, distributions).items())
    return overview(found["tests"], found["scores"]).assign(horizon=MONTH)


def print_verdicts(table: pd.DataFrame) -> None:
    """Print each model's breach rates and verdicts, and the test behind each failure."""

    def cell(rows: pd.DataFrame) -> str:
        return "; ".join(f"{r.breaches / r.n:.1%} {r.verdict}" for r in rows.itertuples())

    for horizon, rows in table.groupby("horizon"):
        print(f"\nOver {horizon} days, at 95% and at 99%:")
        models, books = list(rows["model"].unique()), rows.groupby(["book", "years"], sort=False)
        print_table(
            ["book", "years", *(f"`{model}`" for model in models)],
            ([*book, *(cell(own[own["model"] == m]) for m in models)] for book, own in books),
        )
    print("\nFailures:")
    tests = ["kupiec_p", "independence_p", "es_p"]
    failed = table[(table["verdict"] == "fail") & (table["model"] != "historical")]
    print_table(
        ["model", "book", "days", "level", "Kupiec, independence, ES p"],
        (
            [*row[["model", "book", "horizon", "level"]], ", ".join(f"{p:.3f}" for p in row[tests])]
            for _, row in failed.sort_values("model", kind="stable").iterrows()
        ),
    )


def daily_returns(data: dict[str, Any], positions: list[dict[str, Any]]) -> pd.Series:
    """The outcomes that a backtest of these positions is judged on."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(positions).to_csv(Path(folder, "positions.csv"), index=False)
        path = write_config(
            Path(folder),
            output="out",
            data=data,
            portfolio={"positions": "positions.csv", "currency": "USD"},
            models={"m": "normal"},
            backtest={"window": 100, "levels": [0.99]},
            evaluation={"simulations": 200},
        )
        return stages.backtest(load_config(path))["forecasts"].set_index("date")["realized"]


def tracking(name: str, ours: pd.Series, theirs: pd.Series) -> list[str]:
    """On the dates that both have."""
    levels = pd.concat([(1 + ours).cumprod(), theirs], axis=1, sort=True).dropna()
    daily, years = levels.pct_change().dropna().to_numpy(), len(levels) / YEAR
    monthly = levels.resample("ME").last().pct_change().dropna().to_numpy()
    return [
        name,
        f"{levels.index[0].year}-{levels.index[-1].year}",
        *(f"{np.corrcoef(each.T)[0, 1]:.3f}" for each in (daily, monthly)),
        " and ".join(f"{value:.1%}" for value in daily.std(axis=0) * YEAR**0.5),
        " and ".join(f"{x ** (1 / years) - 1:.1%}" for x in levels.iloc[-1] / levels.iloc[0]),
    ]


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", nargs="+", choices=BOOKS, default=BOOKS)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    started = time.perf_counter(), time.process_time()
    tables = [backtest(name, options.jobs) for name in options.books]
    if tables := [table for table in tables if table is not None]:
        print_verdicts(pd.concat(tables, ignore_index=True))
    wall, cpu = time.perf_counter() - started[0], time.process_time() - started[1]
    print(f"\nThe backtests took {wall:,.0f} s, and {cpu:,.0f} s of this process's CPU.")


if __name__ == "__main__":
    main()
