"""The next day's VaR and ES, with their Monte Carlo errors and their size in money."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY, KEY_COLUMNS, MEASURES, numbers, table_of
from copulavar.analytics.contributions import standalone_risks
from copulavar.analytics.run import RiskRun
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json

_DETAILS = KEY_COLUMNS | numbers("var_error", "es_error", "var_alone", "es_alone")
_NOISY = 0.05


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model, horizon and level, and a warning for a very noisy ES."""
    risk = run.issued.current[["date", "cutoff", *KEY, *MEASURES, "status"]]
    risk = risk.merge(table_of(_DETAILS, _details(run)), "left", KEY)
    books = [run.book(model) for model in risk["model"]]
    bases = np.array([book.base for book in books])
    for measure in MEASURES:
        risk[f"{measure}_amount"] = risk[measure] * bases
        risk[f"{measure}_diversification"] = risk.pop(f"{measure}_alone") - risk[measure]
    kinds = [book.base_kind for book in books]
    risk = risk.assign(base=bases, base_kind=kinds, currency=run.study.currency)
    return risk, list(_noisy(risk))


def _details(run: RiskRun) -> Iterator[Json]:
    """Yield each forecast's standard errors, and the sum of its positions' risks alone."""
    for (model, forecast), horizon in product(run.today.items(), run.horizons):
        errors = forecast.errors(horizon)
        alone = np.full(errors.shape, np.nan)
        if model in run.config.scenario_models:
            alone = standalone_risks(run, model, horizon).sum(axis=2)
        for level, *figures in zip(run.levels, *errors, *alone, strict=True):
            yield dict(zip(_DETAILS, (model, horizon, level, *figures), strict=True))


def _noisy(risk: pd.DataFrame) -> Iterator[Notice]:
    noisy = risk[risk["es_error"] > _NOISY * risk["es"].abs()].drop_duplicates("model")
    for row in noisy.itertuples():
        text = (
            f"Model {row.model!r}: the {row.horizon}-day ES has a Monte Carlo error of "
            f"{row.es_error / row.es:.0%}, the mark of a very heavy tail. Look for bad prices, "
            "or raise backtest.scenarios."
        )
        yield Notice("noisy", row.model, text, routine=True)
