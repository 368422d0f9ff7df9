"""What highs, lows and the VIX add to `adaptive`, one index at a time. `make leaderboard`."""

import logging
from collections.abc import Iterator
from typing import Any

from benchmarks.common import ROOT, print_table, real_prices, write_config
from benchmarks.datasets import RESULTS
from copulavar import load_config, stages
from copulavar.market.fetch.download import cache_folder

SPAN = {"start": "2008-06-01", "end": "2018-05-31"}
CLOSES = {"ranges": False, "implied": False}


def change_of_loss(name: str, data: dict[str, Any], **uses: dict[str, bool]) -> list[str]:
    """Against the model on closes alone, averaged over the levels."""
    margins = {"closes": CLOSES} | {label: CLOSES | keys for label, keys in uses.items()}
    models = {label: {"preset": "adaptive", "margins": keys} for label, keys in margins.items()}
    backtest = {"refit_every": 5, "scenarios": 512}
    path = write_config(
        RESULTS / "outside" / name,
        data=data,
        models=models,
        backtest=backtest,
        evaluation={"simulations": 200},
    )
    results = stages.backtest(load_config(path))
    loss = results["scores"].pivot(index="level", columns="model", values="quantile_loss")
    changes = (f"{(loss[label] / loss['closes'] - 1).mean():+.1%}" for label in uses)
    return [f"{results.facts('backtest')['days']:,}", *changes]


def vendor_files() -> dict[str, str]:
    """The G20 indices that `make data` takes from one file of open, high, low and close."""
    fetch = load_config(ROOT / "configs" / "data" / "g20.yaml").fetch
    assert fetch is not None
    single = {name: pieces[0].file for name, pieces in fetch.series.items() if len(pieces) == 1}
    return {
        name: str(cache_folder(fetch) / f) for name, f in single.items() if f and f.endswith(".csv")
    }


def with_ranges(files: dict[str, str]) -> Iterator[list[str]]:
    for name, file in files.items():
        data = {"source": {name: file}, "duplicates": "last"} | SPAN
        yield [name, *change_of_loss(name, data, ranges={"ranges": True})]


def main() -> None:
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    files = vendor_files()
    print_table(["index", "days", "highs and lows"], with_ranges(files))
    source = {"SPX": files["SPX"], "VIX": {"file": real_prices("spx_vix.csv"), "name": "VIX"}}
    data = (
        {"source": source, "series": {"SPX": {"implied": "VIX"}}} | SPAN | {"start": "1990-01-02"}
    )
    uses = {
        "ranges": {"ranges": True},
        "vix": {"implied": True},
        "both": {"ranges": True, "implied": True},
    }
    print_table(
        ["index", "days", "highs and lows", "VIX", "both"],
        [["SPX", *change_of_loss("VIX", data, **uses)]],
    )


if __name__ == "__main__":
    main()
