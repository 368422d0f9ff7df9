"""The few numbers in the papers' tables that no ordinary stage stores."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.analytics.margin_tables import whole_sample_margins
from copulavar.config.paper_runs import PlannedRun
from copulavar.config.schema import Config
from copulavar.evaluation.coverage import binomial, kupiec
from copulavar.evaluation.outcome import Track
from copulavar.forecasters.margin_set import MarginSet
from copulavar.margins.margin import select_margin
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats
from copulavar.rolling.workers import one_thread
from copulavar.scenarios.sampling import Importance, Sampling
from copulavar.study.outcomes import held_days
from copulavar.study.study import Study

_TRIALS = 10
_HISTORIES = 128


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


def fits_both_ways(config: Config) -> pd.DataFrame:
    """Fit each asset's filter to its own sessions' returns in percent, in each order of days.

    There is a row for each asset, order and parameter; `aic_per_day` is among the parameters.
    """
    study, rows = Study(config), []
    window = study.whole_sample.window
    specs = study.models.margin_specs[config.copula_models[0]].only(window.columns).specs
    for asset, own, spec in zip(window.assets, window.own, specs, strict=True):
        for order, step in (("oldest first", 1), ("newest first", -1)):
            returns = 100 * own.returns[::step]
            if (choice := select_margin(spec, returns)).x:
                fit = choice.estimate(returns)
                found = fit.parameters | {"aic_per_day": fit.criterion("aic") / len(returns)}
                rows += [(asset, order, *each) for each in found.items()]
    return pd.DataFrame(rows, columns=["asset", "order", "parameter", "estimate"])


def in_sample_backtests(config: Config) -> pd.DataFrame:
    """Test one VaR for the whole sample against the returns that the model was fitted to.

    As in Sampid and Hasim (2018, Eqs. 24 to 27), copula draws take each day's fitted mean and
    volatility, and VaR is a quantile of all the days' simulated returns together. They draw one
    such history; many are pooled here. There is a row for each static copula and level.
    """
    study, rows = Study(config), []
    day = study.whole_sample
    window = day.window
    for name in config.copula_models:
        if config.models[name].copula == "dcc":
            continue
        model = study.models.copula_forecaster(name)
        margins = whole_sample_margins(study, model.margins)
        copula = model.copula_spec(day).select(model.data(margins))
        drivers = sobol.uniforms(_HISTORIES * len(window), copula.n_drivers, config.backtest.seed)
        moves = _simulated_histories(margins, copula.transform(drivers))
        book = study.books_of(name).at(len(window) - 1) or model.portfolio.book(window)
        held = [window.place_of[column] for column in book.columns]
        simulated, realized = (book.returns(each[:, held], 1.0) for each in (moves, window.returns))
        for level in config.backtest.levels:
            var = -float(np.quantile(simulated, 1 - level))
            track = Track(level, realized, np.full(len(realized), var))
            row = {"model": name, "level": level, "var": var}
            row |= {"n": track.n, "breaches": track.breaches}
            for test in (kupiec, binomial):
                outcome = test(track)
                row[test.__name__] = outcome.statistic
                row[f"{test.__name__}_p"] = outcome.p_asymptotic
            rows.append(row)
    return pd.DataFrame(rows)


def _simulated_histories(margins: MarginSet, u: Floats) -> Floats:
    """Turn copula draws (draws, series) into moves, giving each day of the sample an equal run."""
    days, columns = len(margins.day.window), []
    for margin, series, draws in zip(margins.margins, margins.series, u.T, strict=True):
        sigmas = margin.sigmas[:-1] * series.scales
        means = series.returns * series.scales - sigmas * margin.standardised
        mean = np.bincount(series.rows, means, days)
        sigma = np.sqrt(np.bincount(series.rows, sigmas**2, days))
        z = margin.distribution.quantile(np.ascontiguousarray(draws)).reshape(days, -1)
        columns.append((mean[:, None] + sigma[:, None] * z).ravel())
    return np.column_stack(columns)


# By paper: each function, and the stage of the runs that it is wanted for.
_EXTRAS: dict[str, dict[Callable[[Config], pd.DataFrame], str]] = {
    "banks": {in_sample_backtests: "copulas"},
    "g20": {capitalisation: "backtest"},
    "hac": {simulation_times: "backtest", fits_both_ways: "copulas"},
}


def extra_tables(paper: str, run: PlannedRun) -> dict[str, pd.DataFrame]:
    """Return the tables that a paper needs of one run, by the names of their functions."""
    wanted = (table for table, stage in _EXTRAS.get(paper, {}).items() if stage in run.stages)
    with one_thread():
        return {table.__name__: table(run.config) for table in wanted}
