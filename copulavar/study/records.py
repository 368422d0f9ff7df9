"""From a backtest's daily records to the parameters, copula_scores and covar tables."""

import json
from functools import cache

import numpy as np
import pandas as pd

from copulavar.evaluation.copula_ranking import rank_copulas
from copulavar.evaluation.covar_coverage import covar_tests
from copulavar.forecasters.covar import FIGURES, Distress
from copulavar.forecasters.estimates import LABELS, VALUES
from copulavar.market.timeline import as_timestamps
from copulavar.numerics.arrays import Floats
from copulavar.study.forecasts import Forecasts
from copulavar.study.study import Study

COVAR_COLUMNS = ["model", "date", "cutoff", "level", "given", *FIGURES]


def distress_of(study: Study) -> Distress | None:
    """Return what the config's `covar:` asks for."""
    return Distress(study.given, study.config.covar.quantile) if study.config.covar else None


def record_tables(forecasts: Forecasts) -> dict[str, pd.DataFrame]:
    """Return parameters, the copulas' scores and ranking, and any CoVaR with its tests."""
    config = forecasts.study.config
    if not config.copula_models:
        return {}
    makers = {"parameters": _parameters, "copula_scores": _scores}
    makers |= {"covar": _covar} if config.covar else {}
    tables = {
        name: pd.concat([make(forecasts, m) for m in config.copula_models], ignore_index=True)
        for name, make in makers.items()
    }
    tables["copula_ranking"] = rank_copulas(tables["copula_scores"], _same_transforms(forecasts))
    if config.covar:
        tables["covar_tests"] = covar_tests(tables["covar"], config.covar.quantile)
    return tables


def _same_transforms(forecasts: Forecasts) -> dict[str, str]:
    """Label each copula model with the first that is scored at the same probability transforms.

    Those have the same margins, `pooling` and `feedback`, and the same series on every day.
    """
    study, firsts, labels = forecasts.study, dict[object, str](), {}
    for name in study.config.copula_models:
        model = study.models.copula_forecaster(name)
        series = forecasts.arrays[name]["modelled"].tobytes()
        labels[name] = firsts.setdefault((model.margins, model.covariance, series), name)
    return labels


def _days(forecasts: Forecasts, model: str) -> pd.DataFrame:
    """Return the model, date and cutoff of each day with a forecast, indexed by its number."""
    when = {"date": as_timestamps(forecasts.dates), "cutoff": as_timestamps(forecasts.cutoffs)}
    return pd.DataFrame({"model": model} | when)[forecasts.known(model)]


def _parameters(forecasts: Forecasts, model: str) -> pd.DataFrame:
    arrays, days = forecasts.arrays[model], _days(forecasts, model)
    numbers: dict[tuple[object, ...], int] = {}

    @cache
    def numbered(text: bytes) -> list[int]:
        return [numbers.setdefault(tuple(row), len(numbers)) for row in json.loads(text)]

    by_day = [numbered(arrays["parameter_labels"][day]) for day in days.index]
    # A day at a time, as decades of Python's own numbers would take several times the table's room.
    rows = (row for day in days.index for row in json.loads(arrays["parameter_values"][day]))
    values = np.fromiter(rows, (float, len(VALUES)))
    parts = [
        days.loc[days.index.repeat([len(each) for each in by_day])],
        pd.DataFrame(list(numbers), columns=LABELS).take([n for each in by_day for n in each]),
        pd.DataFrame(values, columns=VALUES),
    ]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)


def _scores(forecasts: Forecasts, model: str) -> pd.DataFrame:
    days = _days(forecasts, model)
    return days.assign(log_score=forecasts.arrays[model]["log_score"][days.index])


def covar_rows(study: Study, days: pd.DataFrame, figures: Floats) -> pd.DataFrame:
    """Return a row for each of `days`, factor and level, from (days, given, figures, levels).

    A threshold is in the unit of the factor's moves: a log return, or a change of level.
    """
    names = [study.history.assets[column] for column in study.given]
    keys = [days.index, names, study.config.backtest.levels]
    index = pd.MultiIndex.from_product(keys, names=["day", "given", "level"])
    rows = pd.DataFrame(figures.swapaxes(2, 3).reshape(-1, len(FIGURES)), index, FIGURES)
    return days.join(rows.reset_index(["given", "level"]))[COVAR_COLUMNS]


def _covar(forecasts: Forecasts, model: str) -> pd.DataFrame:
    study, days = forecasts.study, _days(forecasts, model)
    rows = covar_rows(study, days, forecasts.arrays[model]["covar"][days.index])
    columns = pd.Index(study.history.assets).get_indexer(rows["given"])
    move = study.history.returns[np.asarray(forecasts.days)[rows.index], columns]
    realized = forecasts.held(model).realized[1][rows.index]
    is_distress = move <= rows["threshold"].to_numpy()
    breach = is_distress & (realized < -rows["covar"].to_numpy())
    outcomes = {"move": move, "realized": realized, "distress": is_distress, "breach": breach}
    return rows.assign(**outcomes).dropna(subset="covar")
