"""The book's next day, given each of the config's stress conditions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.columns import numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.errors import InputError
from copulavar.forecasters.conditions import Conditional
from copulavar.notices import Notice
from copulavar.numerics.arrays import Json
from copulavar.study.shocks import Condition
from copulavar.wording import listed

COLUMNS = text("model", "scenario", "condition") | numbers(
    "level",
    "mean",
    "var",
    "es",
    "probability",
    "effective_scenarios",
    "volatility_multiplier",
    "carry",
    "days",
    "var_sessions",
)
# A crash from the calmest day is under this. Beyond it, a peg has broken.
_LARGEST_MULTIPLIER = 25
_FEWEST_EFFECTIVE = 1000


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each copula model, scenario and level.

    `probability` is the model's chance of the rarest move imposed, or a worse one. Each figure
    includes the `carry` of so many calendar `days`, and one session's moves. `var_sessions` is the
    most that a held factor has in the VaR for the same day.
    """
    rows, notices, timeline = [], [], run.study.timeline
    levels = {
        column: float(timeline.levels[-1, column])
        for column, factor in enumerate(timeline.factors.factors)
        if factor.absolute and factor.kind != "rate"
    }
    for model, fit in run.copulas.items():
        modelled = fit.day.window.place_of.keys()
        for name, conditions in run.study.stress.items():
            about = f"Stress {name!r} under model {model!r}"
            if absent := listed(each.name for each in conditions if not modelled & each.columns):
                words = f"{about} is left out, as {absent} is not modelled today."
                notices.append(Notice("stress_left_out", about, words, routine=True))
                continue
            last = {c: each for each in conditions for c in each.columns if c in modelled}
            quantiles = {c: q for c, each in last.items() if (q := each.quantile) is not None}
            try:
                moves = {c: run.study.imposed(e, c) for c, e in last.items() if c not in quantiles}
            except InputError as error:
                # Only a night gets here: a level that has fallen must not cost it its forecast.
                notices.append(Notice("stress_left_out", about, f"{about} is left out. {error}"))
                continue
            found = list(_rows(run, model, fit.conditional(moves, quantiles, levels), last))
            rows += [row | {"model": model, "scenario": name} for row in found]
            notices += _notices(about, found[0])
    return table_of(COLUMNS, rows), notices


def _rows(
    run: RiskRun, model: str, given: Conditional, conditions: dict[int, Condition]
) -> Iterator[Json]:
    """Yield one scenario's figures at each level. `conditions` go by the column that they move."""
    factors, levels = run.study.timeline.factors.factors, run.study.timeline.levels[-1]
    book, fit, period = run.today[model].book, run.copulas[model], given.scenarios.period
    sessions, place_of = fit.margins.sessions[0], fit.day.window.place_of
    outcomes = given.scenarios.revalue(book).outcomes
    risk = outcomes.risk(run.levels)
    shown = {each: column for column, each in conditions.items()}
    about = {
        "condition": " and ".join(
            each.words(factors[c], given.moves[c], levels[c]) for each, c in shown.items()
        ),
        "mean": outcomes.mean,
        "probability": min(min(p, 1 - p) for p in given.probabilities.values()),
        "effective_scenarios": 1 / np.square(outcomes.probabilities).sum(),
        "volatility_multiplier": given.volatility_multiplier,
        "carry": period.carry(book),
        "days": period.days[-1],
        "var_sessions": max((len(sessions[place_of[c]]) for c in book.exposed), default=1),
    }
    for level, var, es in zip(run.levels, risk.var, risk.es, strict=True):
        yield about | {"level": level, "var": var, "es": es}


def _notices(about: str, row: Json) -> Iterator[Notice]:
    if (multiplier := row["volatility_multiplier"]) > _LARGEST_MULTIPLIER:
        words = (
            f"{about} needs {multiplier:.0f} times today's volatility, and the window's "
            "correlations may not survive that. To set every move yourself, put it under shocks."
        )
        yield Notice("stress_far", about, words, routine=True)
    if row["effective_scenarios"] < _FEWEST_EFFECTIVE:
        words = (
            f"{about} rests on about {row['effective_scenarios']:.0f} scenarios. Raise "
            "backtest.scenarios, or condition on fewer assets."
        )
        yield Notice("stress_noisy", about, words, routine=True)
