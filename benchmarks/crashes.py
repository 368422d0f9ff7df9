"""Conditional stress against three real crashes, from the data before each. `make stress`."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.common import NoCache, config_of, print_table, real_prices
from copulavar.analytics.run import RiskRun
from copulavar.study.rolling import Resources
from copulavar.study.study import Study

# The last close that the model sees, and the close that ends the crash.
CRASHES = {
    "October 2008": ("2008-09-30", "2008-10-10"),
    "March 2020": ("2020-02-28", "2020-03-16"),
    "April 2025": ("2025-03-31", "2025-04-08"),
}
IMPOSED = ["SPY", "TLT", "GLD"]
FOLLOWERS = ["QQQ", "IWM", "XLF", "XLE", "XLU", "VNQ", "EFA", "VWO", "IEF", "LQD", "SLV", "VIX"]
MODELS = ("adaptive", "t")


def compared(cutoff: str, end: str) -> pd.DataFrame:
    """Return each factor's real log move, and each model's mean and 1% and 99% points for it."""
    files = [real_prices("etf_adjclose.csv"), real_prices("spx_vix.csv")]
    names = IMPOSED + FOLLOWERS
    prices = pd.concat([pd.read_csv(file, index_col=0) for file in files], axis=1)[names]
    real = np.log(prices.loc[end] / prices.loc[cutoff])
    series = {"VIX": {"kind": "volatility", "percent": True}}
    config = config_of(
        data={"source": files, "assets": names, "series": series, "end": cutoff},
        portfolio={"positions": [{"type": "future", "asset": n, "amount": 1} for n in names]},
        models={model: model for model in MODELS},
        backtest={"window": 500},
    )
    run = RiskRun(Study(config), Resources(NoCache()))
    columns, found = run.study.timeline.factors.column_of, {("real", "mean"): real}
    for model, fit in run.copulas.items():
        given = fit.conditional({columns[name]: real[name] for name in IMPOSED}, {})
        moves = pd.DataFrame(given.scenarios.moves(), columns=fit.day.window.assets)
        found[model, "mean"] = moves.mean()
        found[model, "low"], found[model, "high"] = moves.quantile(0.01), moves.quantile(0.99)
    return pd.DataFrame(found).loc[names]


def summary(crash: str, table: pd.DataFrame) -> Iterator[list[str]]:
    table = table.loc[FOLLOWERS]
    real, funds = table["real", "mean"], table.index != "VIX"
    for model in MODELS:
        own = table[model]
        gap = (np.expm1(own["mean"]) - np.expm1(real))[funds]
        inside = real.between(own["low"], own["high"]).sum()
        sizes = np.expm1(real[funds]).abs().mean(), gap.abs().mean()
        yield [crash, f"`{model}`", *(f"{x:.1%}" for x in sizes), f"{gap.mean():+.1%}", f"{inside}"]


def main() -> None:
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    tables = {crash: compared(*dates) for crash, dates in CRASHES.items()}

    def cell(table: pd.DataFrame, name: str) -> str:
        real, mean = (np.expm1(table.loc[name, (whose, "mean")]) for whose in ("real", MODELS[0]))
        return f"{real:+.0%}" + ("" if name in IMPOSED else f" ({mean:+.0%})")

    rows = ([name, *(cell(t, name) for t in tables.values())] for name in IMPOSED + FOLLOWERS)
    print_table([f"real ({MODELS[0]})", *tables], rows)
    headers = ["crash", "model", "mean size", "mean error", "bias", f"inside, of {len(FOLLOWERS)}"]
    print_table(headers, (row for each in tables.items() for row in summary(*each)))


if __name__ == "__main__":
    main()
