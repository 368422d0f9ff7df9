"""Small price files and configs for tests. The prices are simulated."""

import numpy as np
import pandas as pd
import yaml

from copulavar import load_config
from copulavar.rolling.tasks import forecast_arrays
from copulavar.study.rolling import Resources, pooled, runner_for
from copulavar.study.study import Study

ASSETS = ("A", "B", "C")


def simulated_prices(days=300, assets=ASSETS, seed=1):
    """GARCH returns with t shocks and a common factor, on weekdays from 2020."""
    rng = np.random.default_rng(seed)
    shocks = 0.7 * rng.standard_normal((days, 1)) + 0.7 * rng.standard_normal((days, len(assets)))
    shocks /= np.sqrt(rng.chisquare(8, (days, 1)) / 6)
    returns, variance = np.zeros_like(shocks), np.full(len(assets), 1e-4)
    for day in range(1, days):
        returns[day] = np.sqrt(variance) * shocks[day]
        variance = 5e-6 + 0.1 * returns[day] ** 2 + 0.85 * variance
    dates = pd.bdate_range("2020-01-01", periods=days, name="date")
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates, list(assets))


def write_config(folder, prices=None, **sections):
    """A quick config beside its prices; `sections` add to or replace keys."""
    folder.mkdir(exist_ok=True)
    (simulated_prices() if prices is None else prices).to_csv(folder / "prices.csv")
    config = {
        "output": "out",
        "data": {"source": "prices.csv"},
        "margins": {"ar": 0, "variance": "garch", "innovations": "t"},
        "backtest": {"window": 250, "scenarios": 512, "levels": [0.95, 0.99]},
        "evaluation": {"simulations": 200},
        "models": {"vine": {"copula": "cvine", "families": ["gaussian", "gumbel"]}, "ewma": "ewma"},
    }
    for name, value in sections.items():
        merges = name != "models" and isinstance(value, dict)
        config[name] = config.get(name, {}) | value if merges else value
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder / "config.yaml"


def quick_config(folder, prices=None, **sections):
    return load_config(write_config(folder, prices, **sections))


class Memory(dict):
    """A cache."""

    put = dict.__setitem__


def next_backtest_rows(config):
    """The day after the data ends, fitted as `forecast` fits it, on a backtest's scenarios.

    A backtest's row on longer files must have the same bits, where `forecast` itself draws more
    scenarios and so agrees only within Monte Carlo error.
    """
    study = Study(config)
    days = range(len(study.history), len(study.history) + 1)
    resources = Resources(Memory(), kept_fits=Memory())
    runner = runner_for(study, resources, config.backtest.horizons)
    snapshots = {name: books.snapshot(-1) for name, books in study.books.items()}
    arrays = forecast_arrays(runner.fits(days.start, days.stop), snapshots, runner.request)
    return pooled(study, runner, days, arrays).tables(config.backtest.horizons)["forecasts"]
