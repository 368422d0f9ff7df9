"""Ten times the days, and up to a thousand assets, on SIMULATED prices. `make scale`."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_machine, print_table, timed_command, write_config

WINDOW, MENA_DAYS = 1000, 1607
PARTS = ["long", "wide", "widest"]
WIDE_MODELS = {
    "R-vine truncated at 2 trees": {"copula": "rvine", "truncation": 2},
    "one t factor": {"copula": "factor", "family": "t"},
    "two factors, of any family": {"copula": "factor", "factors": 2},
    "DCC": {"copula": "dcc"},
}
WIDEST_MODELS = {name: name for name in ("adaptive", "gaussian", "t", "dcc", "factor")}


def write_prices(path: Path, days: int, assets: int) -> None:
    """GJR-GARCH returns with t shocks, a market factor and five sectors."""
    rng = np.random.default_rng(1)
    market, sectors = rng.standard_normal((days, 1)), rng.standard_normal((days, 5))
    shocks = 0.6 * market + 0.4 * sectors[:, np.arange(assets) % 5]
    shocks += 0.69 * rng.standard_normal((days, assets))
    shocks /= np.sqrt(rng.chisquare(7, (days, 1)) / 5)
    returns, variance = np.zeros_like(shocks), np.full(assets, 1e-4)
    for day in range(1, days):
        returns[day] = move = np.sqrt(variance) * shocks[day]
        variance = 3e-6 + (0.03 + 0.08 * (move < 0)) * move**2 + 0.9 * variance
    dates = pd.bdate_range("1950-01-02", periods=days, name="date")
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates).add_prefix("asset")
    path.write_text("# SIMULATED prices\n" + prices.to_csv(float_format="%.8g"))


def measure(days: int, assets: int, models: dict[str, object]) -> list[object]:
    with tempfile.TemporaryDirectory() as name:
        write_prices(Path(name, "prices.csv"), WINDOW + days + 1, assets)
        config = write_config(Path(name), data={"source": "prices.csv"}, models=models)
        seconds, megabytes = timed_command("backtest", config)
    return [
        assets,
        f"{days:,}",
        f"{seconds:.0f} s",
        f"{1e3 * seconds / days:,.0f} ms",
        f"{megabytes:,.0f} MB",
    ]


def rows(parts: list[str]) -> Iterator[list[object]]:
    usual = {name: name for name in ("cvine", "ewma", "historical", "garch")}
    for days in (MENA_DAYS, 10 * MENA_DAYS) if "long" in parts else ():
        yield ["C-vine and three benchmarks", *measure(days, 6, usual)]
    for name, model in WIDE_MODELS.items() if "wide" in parts else ():
        yield [name, *measure(250, 100, {"model": model})]
    if "widest" in parts:
        yield [", ".join(WIDEST_MODELS), *measure(2, 1000, WIDEST_MODELS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS)
    only = parser.parse_args().only
    print_machine()
    headers = [
        "SIMULATED run",
        "assets",
        "days",
        "wall time",
        "a day",
        "peak memory, all processes",
    ]
    print_table(headers, rows([only] if only else PARTS))


if __name__ == "__main__":
    main()
