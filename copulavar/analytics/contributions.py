"""Each position's Euler contribution to VaR and ES, and its risk alone."""

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import SHARES
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.estimators import OrderStatistics
from copulavar.scenarios.scenario_set import ScenarioSet

COLUMNS = KEY_COLUMNS | text("asset") | numbers("weight", *SHARES)
# Positions times batches. In a wide book each position is small, and so is its error.
_MOST_PARTS = 2048
# Under filtered historical simulation, each risk alone takes a filter of its own.
_MOST_FILTERS = 250


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model with scenarios, horizon, level and position."""
    parts = []
    for model, horizon in run.scenario_sets():
        book = run.today[model].book
        about = {"model": model, "horizon": horizon, "asset": book.ids, "weight": book.weights}
        for level, shares in zip(run.levels, position_shares(run, model, horizon), strict=True):
            parts.append(shares.assign(level=level, **about))
    return table_of(COLUMNS, parts), []


def shares_by_level(contributions: Floats, alone: Floats) -> list[pd.DataFrame]:
    """Turn arrays of shape (2, levels, parts) into a table of SHARES for each level."""
    figures = np.concatenate([contributions, alone]) + 0.0
    return [pd.DataFrame(each, columns=SHARES) for each in figures.transpose(1, 2, 0)]


def position_shares(run: RiskRun, model: str, horizon: int) -> list[pd.DataFrame]:
    """Return a table of SHARES for each level, with a row for each position."""

    def shares() -> list[pd.DataFrame]:
        contributions = run.pnl(model, horizon).contributions(run.today[model].book, run.levels)
        return shares_by_level(contributions, standalone_risks(run, model, horizon))

    return run.shared(("position shares", model, horizon), shares)


def standalone_scenarios(scenarios: ScenarioSet, positions: int) -> ScenarioSet:
    """Return as much of a set as so many positions can each be valued on."""
    return scenarios.first(min(max(_MOST_PARTS // max(positions, 1), 1), scenarios.batches))


def can_measure(scenarios: ScenarioSet, parts: int) -> bool:
    """Return whether so many parts can each have their risk alone."""
    return isinstance(scenarios.estimator, OrderStatistics) or parts <= _MOST_FILTERS


def standalone_risks(run: RiskRun, model: str, horizon: int) -> Floats:
    """Return each position's VaR and ES with nothing else held, of shape (2, levels, positions)."""

    def risks() -> Floats:
        book = run.today[model].book
        scenarios = standalone_scenarios(run.pnl(model, horizon).scenarios, len(book.ids))
        found = np.full((2, len(run.levels), len(book.ids)), np.nan)
        if can_measure(scenarios, len(book.ids)):
            for number, pnl in enumerate(scenarios.positions(book)):
                found[:, :, number] = pnl.figures(run.levels)
        return found

    return run.shared(("standalone risks", model, horizon), risks)
