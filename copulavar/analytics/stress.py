"""The config's stress conditions, and the worst days on record, on today's portfolio."""

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.forecasters.conditions import RAREST, stressed
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.market.backfill import backfilled
from copulavar.market.timeline import as_timestamps
from copulavar.numerics.arrays import Floats
from copulavar.study.study import Study
from copulavar.wording import listed

_WORST_DAYS = 10
_FEWEST_EFFECTIVE = 1000
_STRESS_COLUMNS = [
    "model", "scenario", "condition", "level", "mean", "var", "es", "probability",
    "effective_scenarios",
]  # fmt: skip


def stress_table(study: Study, fits: dict[str, Fitted]) -> tuple[pd.DataFrame, list[str]]:
    """With warnings. `probability` is the model's chance of the rarest move imposed, or worse."""
    rows, warnings, factors = [], [], study.timeline.factors.factors
    for model, fit in fits.items():
        if not isinstance(fit, CopulaFit):
            continue
        modelled = fit.day.window.place_of.keys()
        for name, conditions in study.stress.items():
            about = f"Stress {name!r} under model {model!r}"
            if absent := listed(each.name for each in conditions if not modelled & each.columns):
                warnings.append(f"{about} is left out, as {absent} is not modelled today.")
                continue
            last = {c: each for each in conditions for c in each.columns if c in modelled}
            quantiles = {c: q for c, each in last.items() if (q := each.shock.quantile) is not None}
            moves = {c: study.imposed(each, c) for c, each in last.items() if c not in quantiles}
            found = stressed(fit, moves, quantiles)
            shown = {each: column for column, each in last.items()}
            condition = " and ".join(e.words(factors[c], found.moves[c]) for e, c in shown.items())
            chance = min(min(p, 1 - p) for p in found.probabilities.values())
            rows += [
                (model, name, condition, level, found.mean, var, es, chance)
                + (found.effective_scenarios,)
                for level, var, es in zip(
                    study.config.backtest.levels, found.risk.var, found.risk.es, strict=True
                )
            ]
            if chance < 1.01 * RAREST:
                warnings.append(
                    f"{about} is far beyond anything in the window, at today's volatility, so "
                    "the other assets' response is a rough guess."
                )
            if found.effective_scenarios < _FEWEST_EFFECTIVE:
                warnings.append(
                    f"{about} rests on about {found.effective_scenarios:.0f} scenarios. Raise "
                    "backtest.scenarios, or condition on fewer assets."
                )
    return pd.DataFrame(rows, columns=_STRESS_COLUMNS), warnings


def worst_days(study: Study, fits: dict[str, Fitted]) -> pd.DataFrame:
    """Every day in the data replayed on each model's book; `asset` lost the most."""
    tables, days = [], float((study.next_date - study.history.cutoff).astype(np.int64))
    for model, fit in fits.items():
        book = fit.book
        moves = study.history.returns[:, :0]
        if book.columns:
            moves = backfilled(study.history.only(book.columns), noise=False).returns
        returns = book.returns(moves, days)
        worst = np.argsort(returns, kind="stable")[:_WORST_DAYS]
        parts = np.hstack([np.empty((len(worst), 0)), *book.parts(moves[worst], days)])
        culprits = parts.argmin(axis=1) if book.ids else worst[:0]
        worst = worst[: len(culprits)]
        columns = {
            "model": model,
            "date": as_timestamps(study.history.dates[worst]),
            "return": returns[worst],
            "asset": [book.ids[i] for i in culprits],
            "asset_return": _own_returns(book, moves[worst], parts)[
                np.arange(len(worst)), culprits
            ],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _own_returns(book: Book, moves: Floats, parts: Floats) -> Floats:
    """Each position's P&L over its exposure."""
    if isinstance(book, WeightsBook):
        return np.expm1(moves)
    return parts / np.where(book.weights != 0, book.weights, np.nan)
