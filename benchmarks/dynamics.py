"""What time-varying dependence buys on real prices, and what it costs.

python -m benchmarks.dynamics [--only scores|cost] [--jobs N] [--days N]
"""

import argparse
import time
from typing import Any

import pandas as pd

from benchmarks.common import config_of, print_machine, print_table, runner_of
from benchmarks.datasets import backtest_last, books_of, data_section, mean_losses
from copulavar.evaluation.ranking import diebold_mariano

SETS = ("mena", "hac", "ecb-fx", "funds", "kes", "london", "us-shares", "option-indices")
STATIC: dict[str, dict[str, Any]] = {
    "rvine": {"copula": "rvine"},
    "factor": {"copula": "factor", "family": "t"},
    "gumbel": {"copula": "gumbel", "survival": True},
    "hac": {"copula": "hac", "family": "gumbel", "survival": True},
}
PAIRS = {name: (model, model | {"dynamic": True}) for name, model in STATIC.items()}
PAIRS["t, as dcc"] = {"copula": "t"}, {"copula": "dcc"}


def gains(name: str, days: int, jobs: int | None) -> list[dict[str, Any]]:
    """Each dynamic model against its static one, on one data set."""
    books = books_of(name)
    models = {
        f"{copula} {kind} {book}": model | {"portfolio": portfolio}
        for copula, pair in PAIRS.items()
        for kind, model in zip(("static", "dynamic"), pair, strict=True)
        for book, portfolio in books.items()
    }
    settings = {"refit_every": 5, "scenarios": 2048}
    sections = {"models": models, "backtest": settings, "evaluation": {"simulations": 200}}
    results = backtest_last("dynamics", name, days, jobs, **sections)
    scores = results["copula_scores"].pivot(index="date", columns="model", values="log_score")
    losses = mean_losses(results).pivot(index="level", columns="model", values="loss")
    rows = []
    for copula in PAIRS:
        gain = (scores[f"{copula} dynamic long"] - scores[f"{copula} static long"]).dropna()
        row = {"set": name, "copula": copula, "gain": gain.mean()}
        row["p"] = diebold_mariano(gain.to_numpy())[1]
        for book in books:
            ratios = losses[f"{copula} dynamic {book}"] / losses[f"{copula} static {book}"]
            row[book] = ratios.mean() - 1
        rows.append(row)
    return rows


def print_gains(days: int, jobs: int | None) -> None:
    found = pd.DataFrame([row for name in SETS for row in gains(name, days, jobs)])

    def spread(values: pd.Series, style: str) -> str:
        return f"{values.mean():{style}} ({values.min():{style}} to {values.max():{style}})"

    def line(own: pd.DataFrame) -> list[str]:
        clear = own.loc[own["p"] < 0.05, "gain"]
        losses = [spread(own[book], "+.1%") for book in ("long", "long-short")]
        return [spread(own["gain"], "+.3f"), f"{sum(clear > 0)}, {sum(clear < 0)}", *losses]

    headers = ["copula", "log score", "sets better, worse", "loss, long", "loss, long-short"]
    print_table(headers, ([name, *line(own)] for name, own in found.groupby("copula", sort=False)))


def cpu_per_day(model: dict[str, Any], horizon: int, days: int) -> float:
    """Seconds for each day of a block with daily refits, the selection aside."""
    settings = {"horizons": [horizon]}
    runner = runner_of(
        config_of(data=data_section("london"), models={"m": model}, backtest=settings)
    )
    first = runner.schedule.first
    runner.forecast(first, first + 1)
    started = time.process_time()
    runner.forecast(first, first + days)
    return (time.process_time() - started) / days


def print_costs() -> None:
    rows = []
    for name, pair in PAIRS.items():
        cells = []
        for horizon, days in ((1, 25), (10, 4)):
            static, dynamic = (cpu_per_day(model, horizon, days) for model in pair)
            cells.append(f"{dynamic / static:.1f} ({1000 * dynamic:,.0f} ms)")
        rows.append([name, *cells])
    print_table(["copula", "CPU over the static model's, one day", "ten days"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["scores", "cost"])
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--days", type=int, default=1000)
    given = parser.parse_args()
    print_machine()
    if given.only != "cost":
        print_gains(given.days, given.jobs)
    if given.only != "scores":
        print_costs()


if __name__ == "__main__":
    main()
