"""A whole index: the time that it takes, and whether it is calibrated. `make width`."""

import argparse
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import LocalCluster

from benchmarks.common import (
    import_seconds,
    in_imports,
    print_machine,
    print_table,
    real_prices,
    timed_command,
    write_config,
)
from benchmarks.datasets import RESULTS
from copulavar import load_config, stages
from copulavar.evaluation.verdict import overview
from copulavar.reader.series import read_dated_table

FILE, WINDOW, DAYS, REBALANCED = "us_stocks.parquet", 1000, 750, 25
MODELS = {
    "adaptive": {"preset": "adaptive"},
    "t": {"copula": "t"},
    "dcc": {"copula": "dcc"},
    "factor": {"copula": "factor", "family": "t"},
}


def least_variance(returns: pd.DataFrame) -> pd.Series:
    """On the window's own sample matrix, which is what a model's errors flatter most.

    A late listing gets a token weight, so that every book has the same factors.
    """
    old = returns.dropna(axis=1)
    weights = pd.Series(np.linalg.solve(old.cov(), np.ones(old.shape[1])), old.columns)
    return (weights / weights.sum()).reindex(returns.columns, fill_value=1e-6)


def print_correlations(returns: pd.DataFrame) -> None:
    """An equal-weight book's variance is nearly proportional to the mean correlation."""
    old = returns.loc[:, returns[-DAYS - WINDOW :].notna().all()]
    scores = (old / np.sqrt((old**2).ewm(alpha=0.06).mean().shift())).clip(-5, 5)
    pairs = np.triu_indices(old.shape[1], 1)
    for start in range(len(scores) - DAYS, len(scores), 250):
        before, after = (
            np.nanmean(part.corr().to_numpy()[pairs])
            for part in (scores[start - WINDOW : start], scores[start : start + 250])
        )
        day = scores.index[start]
        print(
            f"Mean correlation: {before:.2f} in the window to {day:%F}, {after:.2f} the next year"
        )


def calibration() -> Iterator[list[object]]:
    prices = read_dated_table(real_prices(FILE)).dropna(thresh=100, axis=0)
    prices = prices.loc[:, prices.iloc[[-DAYS - 1, -1]].notna().all()]
    returns, folder, count = prices.pct_change(), RESULTS / "width", prices.shape[1]
    as_of_dates = range(len(prices) - DAYS - 1, len(prices) - 1, REBALANCED)
    folder.mkdir(parents=True, exist_ok=True)
    dated = {
        prices.index[row]: least_variance(returns[row - WINDOW + 1 : row + 1])
        for row in as_of_dates
    }
    pd.DataFrame(dated).T.rename_axis("date").to_csv(folder / "least.csv")
    books = {
        "equal": dict.fromkeys(prices, 1 / count),
        "long-short": {name: (-1) ** i * 2 / count for i, name in enumerate(prices)},
        "least variance": "least.csv",
    }
    models = {
        f"{model}, {book}": settings | {"portfolio": {"weights": weights, "normalize": False}}
        for model, settings in MODELS.items()
        for book, weights in books.items()
        if model in ("adaptive", "t") or book == "least variance"
    }
    data = {"source": real_prices(FILE), "assets": list(prices), "universe": "changing"}
    backtest = {"start": prices.index[-DAYS].date(), "refit_every": 5, "scenarios": 2048}
    results = stages.backtest(
        load_config(write_config(folder, data=data, models=models, backtest=backtest))
    )
    print_correlations(returns)
    print(f"{count} shares, {results.facts('backtest')['first']} to {prices.index[-1]:%F}")
    for name, rows in overview(results["tests"], results["scores"]).groupby("model", sort=False):
        cells = (f"{r.breaches / r.n:.1%} ({r.kupiec_p:.2f})" for r in rows.itertuples())
        yield [name, *cells, ", ".join(rows["verdict"])]


def timings(folder: Path) -> Iterator[list[str]]:
    """The forecast is at its slowest: it has a selection, and the day before ends a block."""
    dates = read_dated_table(real_prices(FILE)).index
    config = write_config(
        folder,
        data={"source": real_prices(FILE), "universe": "changing"},
        models={"adaptive": "adaptive"},
        backtest={"start": dates[-250].date()},
        nightly={"history": 0},
    )
    imports = import_seconds()
    yield ["importing pandas, numba and scipy.special", f"{imports:.2f} s", ""]
    for label, words in (
        ("a forecast with contributions", ["forecast"]),
        ("a first night, with no history", ["nightly", "--as-of", dates[-4].date()]),
        ("the next night", ["nightly", "--as-of", dates[-3].date()]),
        ("the night after, when a series stops", ["nightly", "--as-of", dates[-2].date()]),
        ("250 days with daily refits", ["backtest"]),
    ):
        seconds, megabytes = timed_command(words[0], config, *words[1:])
        yield [label, in_imports(seconds, imports), f"{megabytes:,.0f} MB"]
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        words = "--out", folder / "dask", "--scheduler", cluster.scheduler_address
        seconds, megabytes = timed_command("backtest", config, *words, cluster=True)
    yield ["the same on two Dask workers", in_imports(seconds, imports), f"{megabytes:,.0f} MB"]
    here, there = (
        pd.read_parquet(each / "forecasts.parquet") for each in (folder, folder / "dask")
    )
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["times", "calibration"])
    only = parser.parse_args().only
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    print_machine()
    if only != "times":
        print_table(["model and book", "95%", "97.5%", "99%", "verdicts"], list(calibration()))
    if only != "calibration":
        with tempfile.TemporaryDirectory() as folder:
            print_table(["adaptive", "wall time", "peak memory"], timings(Path(folder)))


if __name__ == "__main__":
    main()
