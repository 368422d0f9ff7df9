"""The config's stress conditions, and the worst days on record, on today's portfolio."""

import numpy as np
import pandas as pd

from copulavar.forecasters.analysis import RAREST, stressed
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.risk.portfolio import asset_returns
from copulavar.study.study import Study, as_timestamps

_WORST_DAYS = 10
_FEWEST_EFFECTIVE = 1000
_STRESS_COLUMNS = [
    "model", "scenario", "condition", "level", "mean", "var", "es", "probability",
    "effective_scenarios",
]  # fmt: skip


def stress_table(study: Study, fits: dict[str, Fitted]) -> tuple[pd.DataFrame, list[str]]:
    """With warnings. `probability` is the model's chance of the rarest move imposed, or worse."""
    rows, warnings, assets = [], [], study.history.assets
    for model, fit in fits.items():
        if not isinstance(fit, CopulaFit):
            continue
        for name, shocks in study.stress.items():
            moves = {a: s.move for a, s in shocks.items() if s.move is not None}
            quantiles = {a: s.quantile for a, s in shocks.items() if s.quantile is not None}
            found = stressed(fit, moves, quantiles)
            condition = " and ".join(
                f"{assets[a]} {shock}" + f" ({found.moves[a]:+.2%})" * (a in quantiles)
                for a, shock in shocks.items()
            )
            chance = min(min(p, 1 - p) for p in found.probabilities.values())
            rows += [
                (model, name, condition, level, found.mean, var, es, chance)
                + (found.effective_scenarios,)
                for level, var, es in zip(
                    study.config.backtest.levels, found.risk.var, found.risk.es, strict=True
                )
            ]
            about = f"Stress {name!r} under model {model!r}"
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
    """Every day in the data replayed on each model's weights; `asset` lost the most."""
    history, tables = study.history, []
    for model, fit in fits.items():
        aggregate = study.config.portfolio_of(model).aggregate
        parts = asset_returns(history.returns, aggregate) * fit.weights
        worst = np.argsort(parts.sum(axis=1), kind="stable")[:_WORST_DAYS]
        culprits = parts[worst].argmin(axis=1)
        columns = {
            "model": model,
            "date": as_timestamps(history.dates[worst]),
            "return": parts[worst].sum(axis=1),
            "asset": [history.assets[i] for i in culprits],
            "asset_return": np.expm1(history.returns[worst, culprits]),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
