"""How often volatilities and spreads pass their forecast 1% and 99% points. `make stress`."""

import argparse
import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.common import config_of, print_table, real_prices, runner_of
from copulavar.forecasters.copula_forecast import CopulaForecast
from copulavar.scenarios.sampling import Sampling

SERIES = {
    "VIX": ("spx_vix.csv", {"kind": "volatility", "percent": True}),
    "HY": ("derivatives/us_credit_oas.csv", {"kind": "spread", "percent": True}),
    # These had no part in the choice of the constants.
    "vhsi": ("derivatives/vol_indices.csv", {"kind": "volatility", "percent": True}),
    "rvx": ("derivatives/vol_indices.csv", {"kind": "volatility", "percent": True}),
    "AAA": ("derivatives/us_credit_oas.csv", {"kind": "spread", "percent": True}),
}
MODELS = ("t", "adaptive")
HORIZONS = (10, 20)
WINDOW, SCENARIOS, EVERY = 1000, 2048, 2
HIGH = 0.85


def passes(name: str) -> pd.DataFrame:
    """Return whether each forecast's points were passed, with the level that it started from."""
    file, kind = SERIES[name]
    config = config_of(
        data={"source": real_prices(file), "assets": [name], "series": {name: kind}},
        portfolio={"positions": [{"type": "future", "asset": name, "amount": 1}]},
        models={model: model for model in MODELS},
        backtest={"window": WINDOW, "refit_every": 20, "horizons": HORIZONS},
    )
    runner, rows = runner_of(config), []
    levels = np.append(0.0, runner.history.returns[:, 0].cumsum())
    days = range(WINDOW, len(runner.history) - max(HORIZONS))
    for day, fits in zip(days, runner.fits(days.start, days.stop), strict=True):
        for model, forecast in fits.items() if day % EVERY == 0 else ():
            assert isinstance(forecast, CopulaForecast)
            paths = forecast.model.scenarios(max(HORIZONS), Sampling(SCENARIOS, (day,)))
            for horizon in HORIZONS:
                low, high = np.quantile(paths.moves(step=horizon), [0.01, 0.99])
                move = levels[day + horizon] - levels[day]
                rows.append((model, horizon, levels[day], move < low, move > high))
    return pd.DataFrame(rows, columns=["model", "horizon", "level", "below", "above"])


def rows_of(name: str) -> Iterator[list[str]]:
    found = passes(name)
    for model, own in found.groupby("model", sort=False):
        row = [name, f"`{model}`", f"{len(own) // len(HORIZONS):,}"]
        for part in own, own[own["level"] > own["level"].quantile(HIGH)]:
            rates = part.groupby("horizon")[["below", "above"]].mean()
            row += [f"{below:.1%}, {above:.1%}" for below, above in rates.to_numpy()]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", nargs="+", choices=list(SERIES), default=list(SERIES))
    names = parser.parse_args().series
    logging.getLogger("copulavar").setLevel(logging.ERROR)
    days = [f"{horizon} days" for horizon in HORIZONS]
    headers = ["series", "model", "forecasts", *days, *(f"{each}, from high" for each in days)]
    print_table(headers, (row for name in names for row in rows_of(name)))


if __name__ == "__main__":
    main()
