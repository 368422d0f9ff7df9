"""The few numbers in the papers' tables that no ordinary stage stores."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.config.schema import Config
from copulavar.market.load import load_market
from copulavar.rolling.workers import one_thread
from copulavar.study.study import Study
from copulavar.study.weights import model_weights

_TRIALS = 10


def capitalisation(config: Config) -> pd.DataFrame:
    """Each asset's figure in the file of weights, on average over the days forecast."""
    study = Study(config, load_market(config.data))
    table = pd.DataFrame({"asset": study.history.assets, "capitalisation": np.nan})
    if isinstance(config.portfolio.weights, Path):
        portfolio = config.portfolio.model_copy(update={"normalize": False})
        raw = config.model_copy(update={"portfolio": portfolio})
        values = model_weights(raw, config.single_models[0], study.history, study.known_on).values
        if values is not None:
            table["capitalisation"] = values[study.backtest_days()].mean(axis=0)
    return table


def simulation_times(config: Config) -> pd.DataFrame:
    """The mean CPU seconds that each copula model takes to draw one day's returns."""
    study, rows = Study(config, load_market(config.data)), []
    day, count = study.whole_sample, len(study.history.assets)
    weights = np.full(count, 1 / count)
    with one_thread():
        for name in config.copula_models:
            model = study.copula_forecaster(name)
            fit = model.fit(day, weights, model.select(day, weights), None, True)
            # The first draw loads compiled code.
            fit.scenarios(1, day.seed(1))
            started = time.process_time()
            for trial in range(_TRIALS):
                fit.scenarios(1, day.seed(1, trial + 1))
            rows.append({"model": name, "seconds": (time.process_time() - started) / _TRIALS})
    return pd.DataFrame(rows)


EXTRAS: dict[str, Callable[[Config], pd.DataFrame]] = {
    "g20": capitalisation,
    "hac": simulation_times,
}
"""By paper; each is computed for every run that has a backtest."""
