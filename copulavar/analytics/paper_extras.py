"""The few numbers in the papers' tables that no ordinary stage stores."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from copulavar.config.schema import Config
from copulavar.rolling.workers import one_thread
from copulavar.scenarios.sampling import Importance, Sampling
from copulavar.study.outcomes import held_days
from copulavar.study.study import Study

_TRIALS = 10


def capitalisation(config: Config) -> pd.DataFrame:
    """Return each asset's figure in the file of weights, on average over the days forecast."""
    portfolio = config.portfolio.model_copy(update={"normalize": False})
    study = Study(config.model_copy(update={"portfolio": portfolio}))
    means = pd.Series(dtype=float)
    if isinstance(portfolio.weights, Path) and study.books[config.single_models[0]].last:
        days = study.days.backtest()
        weights = held_days(study, config.single_models[0], days, (), None).weights
        means = weights.groupby("asset")["weight"].sum() / len(days)
    assets = study.whole_sample.window.assets
    return pd.DataFrame({"asset": assets, "capitalisation": means.reindex(assets).to_numpy()})


def simulation_times(config: Config) -> pd.DataFrame:
    """Return the mean CPU seconds that each copula model takes to draw one day's returns."""
    study, rows = Study(config), []
    day = study.whole_sample
    with one_thread():
        for name in config.copula_models:
            model = study.models.copula_forecaster(name)
            book = model.portfolio.book(day.window)
            fit = model.fit(day, book, model.select(day, book), None, True).model
            sampling = Sampling(day.request.scenarios, day.seed(1), 1, Importance.LOSSES, book)
            # The first draw loads compiled code.
            fit.scenarios(1, sampling).moves()
            started = time.process_time()
            for trial in range(_TRIALS):
                fit.scenarios(1, replace(sampling, seed=day.seed(1, trial))).moves()
            rows.append({"model": name, "seconds": (time.process_time() - started) / _TRIALS})
    return pd.DataFrame(rows)


EXTRAS: dict[str, Callable[[Config], pd.DataFrame]] = {
    "g20": capitalisation,
    "hac": simulation_times,
}
"""By paper; each is computed for every run that has a backtest."""
