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

_DETAILS = KEY_COLUMNS | numbers("var_error", "es_error", "var_saved", "es_saved")
_NOISY, _VISIBLE = 0.05, 0.01


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model, horizon and level, and a warning for a very noisy ES."""
    risk = run.issued.current[["date", "cutoff", *KEY, *MEASURES, "status"]]
    risk = risk.merge(table_of(_DETAILS, _details(run)), "left", KEY)
    books = [run.book(model) for model in risk["model"]]
    bases = np.array([book.base for book in books])
    for measure in MEASURES:
        risk[f"{measure}_amount"] = risk[measure] * bases
        risk[f"{measure}_diversification"] = risk.pop(f"{measure}_saved")
    kinds = [book.base_kind for book in books]
    risk = risk.assign(base=bases, base_kind=kinds, currency=run.study.currency)
    return risk, [*_noisy(risk), *_unrefined(run, risk)]


def _details(run: RiskRun) -> Iterator[Json]:
    """Yield each forecast's standard errors, and what diversification saves."""
    for (model, forecast), horizon in product(run.today.items(), run.horizons):
        errors = forecast.errors(horizon)
        saved = np.full(errors.shape, np.nan)
        if model in run.config.scenario_models:
            together = run.pnl(model, horizon).figures(run.levels)
            saved = standalone_risks(run, model, horizon).sum(axis=2) - together
        for level, *figures in zip(run.levels, *errors, *saved, strict=True):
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


def _unrefined(run: RiskRun, risk: pd.DataFrame) -> Iterator[Notice]:
    """Say so where the headline is on a backtest's scenarios, and the tables visibly differ."""
    model, level = run.config.headline_model, run.config.headline_level
    if model not in run.copulas or run.today[model].day.is_risk_run:
        return
    issued = risk.set_index(KEY).loc[(model, 1, level), "var"]
    total = run.pnl(model, 1).figures([level])[0, 0]
    if abs(issued - total) > _VISIBLE * abs(total):
        text = (
            f"With nightly.refine: false the 1-day VaR, {issued:.2%}, rests on a backtest's few "
            f"scenarios. The contributions rest on many more, and sum to {total:.2%}. Remove that "
            "key, or raise backtest.scenarios."
        )
        yield Notice("unrefined", model, text, routine=True)
