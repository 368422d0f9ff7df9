"""The book's next day, given each of the config's stress conditions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.forecasters.conditions import RAREST, Conditional
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json
from copulavar.study.shocks import Condition
from copulavar.wording import listed

COLUMNS = text("model", "scenario", "condition") | numbers(
    "level", "mean", "var", "es", "probability", "effective_scenarios"
)
_FEWEST_EFFECTIVE = 1000


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each copula model, scenario and level.

    `probability` is the model's chance of the rarest move imposed, or a worse one.
    """
    rows, notices = [], []
    for model, fit in run.copulas.items():
        modelled = fit.day.window.place_of.keys()
        for name, conditions in run.study.stress.items():
            about = f"Stress {name!r} under model {model!r}"
            if absent := listed(each.name for each in conditions if not modelled & each.columns):
                words = f"{about} is left out, as {absent} is not modelled today."
                notices.append(Notice("stress_left_out", about, words, routine=True))
                continue
            last = {c: each for each in conditions for c in each.columns if c in modelled}
            quantiles = {c: q for c, each in last.items() if (q := each.shock.quantile) is not None}
            moves = {c: run.study.imposed(e, c) for c, e in last.items() if c not in quantiles}
            found = list(_rows(run, model, fit.conditional(moves, quantiles), last))
            rows += [row | {"model": model, "scenario": name} for row in found]
            notices += _notices(about, found[0])
    return table_of(COLUMNS, rows), notices


def _rows(
    run: RiskRun, model: str, given: Conditional, conditions: dict[int, Condition]
) -> Iterator[Json]:
    """Yield one scenario's figures at each level. `conditions` go by the column that they move."""
    factors = run.study.timeline.factors.factors
    outcomes = given.scenarios.revalue(run.today[model].book).outcomes
    risk = outcomes.risk(run.levels)
    shown = {each: column for column, each in conditions.items()}
    about = {
        "condition": " and ".join(e.words(factors[c], given.moves[c]) for e, c in shown.items()),
        "mean": outcomes.mean,
        "probability": min(min(p, 1 - p) for p in given.probabilities.values()),
        "effective_scenarios": 1 / np.square(outcomes.probabilities).sum(),
    }
    for level, var, es in zip(run.levels, risk.var, risk.es, strict=True):
        yield about | {"level": level, "var": var, "es": es}


def _notices(about: str, row: Json) -> Iterator[Notice]:
    if row["probability"] < 1.01 * RAREST:
        words = (
            f"{about} is far beyond anything in the window, at today's volatility, so "
            "the other assets' response is a rough guess."
        )
        yield Notice("stress_far", about, words, routine=True)
    if row["effective_scenarios"] < _FEWEST_EFFECTIVE:
        words = (
            f"{about} rests on about {row['effective_scenarios']:.0f} scenarios. Raise "
            "backtest.scenarios, or condition on fewer assets."
        )
        yield Notice("stress_noisy", about, words, routine=True)
