"""Each position's Euler contribution to VaR and ES, and its risk alone."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, numbers, table_of, text
from copulavar.analytics.run import RiskRun
from copulavar.book.grouping import SHARES
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.scenario_set import ScenarioSet

COLUMNS = KEY_COLUMNS | text("asset") | numbers("weight", *SHARES)
# Positions times batches. In a wide book each position is small, and so is its error.
_MOST_PARTS = 2048
# Under filtered historical simulation, each risk alone takes a filter of its own.
_MOST_FILTERS = 250


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model with scenarios, horizon, level and position."""
    parts = []
    for model, horizon in run.scenario_sets(with_filtered=True):
        book = run.today[model].book
        shares = position_shares(run, model, horizon)
        table = shares_table(shares, run.levels, asset=book.ids, weight=book.weights)
        parts.append(table.assign(model=model, horizon=horizon))
    return table_of(COLUMNS, parts), []


def shares_table(shares: Floats, levels: Sequence[float], **labels: Collection) -> pd.DataFrame:
    """Lay SHARES of shape (4, levels, parts) out by level and then by part, with its labels."""
    columns: dict[str, object] = {
        name: list(values) * len(levels) for name, values in labels.items()
    }
    columns |= dict(zip(SHARES, shares.reshape(len(SHARES), -1) + 0.0, strict=True))
    return pd.DataFrame(columns | {"level": np.repeat(levels, shares.shape[2])})


def position_shares(run: RiskRun, model: str, horizon: int) -> Floats:
    """Return each position's SHARES, of shape (4, levels, positions)."""

    def shares() -> Floats:
        contributions = run.pnl(model, horizon).contributions(run.today[model].book, run.levels)
        return np.concatenate([contributions, standalone_risks(run, model, horizon)])

    return run.shared(("position shares", model, horizon), shares)


def standalone_scenarios(scenarios: ScenarioSet, positions: int) -> ScenarioSet:
    """Return as much of a set as so many positions can each be valued on."""
    return scenarios.with_batches(min(max(_MOST_PARTS // max(positions, 1), 1), scenarios.batches))


def can_measure(scenarios: ScenarioSet, parts: int) -> bool:
    """Return whether so many parts can each have their risk alone."""
    return scenarios.has_outcomes or parts <= _MOST_FILTERS


def standalone_risks(run: RiskRun, model: str, horizon: int) -> Floats:
    """Return each position's VaR and ES with nothing else held, of shape (2, levels, positions).

    A book of many positions uses only the set's first batches for these.
    """

    def risks() -> Floats:
        book = run.today[model].book
        scenarios = standalone_scenarios(run.pnl(model, horizon).scenarios, len(book.ids))
        found = np.full((2, len(run.levels), len(book.ids)), np.nan)
        if can_measure(scenarios, len(book.ids)):
            for number, pnl in enumerate(scenarios.positions(book)):
                found[:, :, number] = pnl.figures(run.levels)
        return found

    return run.shared(("standalone risks", model, horizon), risks)
