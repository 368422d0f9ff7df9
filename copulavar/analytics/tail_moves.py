"""What a bad day looks like: each factor's mean move in the scenarios beyond VaR."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, numbers, table_of, text
from copulavar.analytics.moves import described_moves, plain_moves
from copulavar.analytics.run import RiskRun
from copulavar.notices import Notice
from copulavar.scenarios.estimators import OrderStatistics

COLUMNS = KEY_COLUMNS | text("factor") | numbers("move") | text("unit") | numbers("sigmas")


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return a row for each model whose scenarios have a tail, horizon, level and held factor."""
    each = (part for model, horizon in run.scenario_sets() for part in _tables(run, model, horizon))
    return table_of(COLUMNS, each), []


def _tables(run: RiskRun, model: str, horizon: int) -> Iterator[pd.DataFrame]:
    pnl, factors = run.pnl(model, horizon), run.study.timeline.factors
    scenarios, held = pnl.scenarios, run.today[model].book.exposed
    assert isinstance(scenarios.estimator, OrderStatistics)
    tail = scenarios.estimator.tail(pnl.sample, run.levels)
    places = np.searchsorted(scenarios.period.columns, held).astype(int)
    moves, spreads = scenarios.moves(tail.rows)[:, places], scenarios.standard_deviations()[places]
    plain = plain_moves(run.study.timeline, held, moves)
    for level, weights in zip(run.levels, tail.weights[1], strict=True):
        sigmas = np.divide(weights @ moves, spreads, out=np.zeros(len(held)), where=spreads > 0)
        table = described_moves(factors, held, weights @ plain)
        yield table.assign(sigmas=sigmas, model=model, horizon=horizon, level=level)
