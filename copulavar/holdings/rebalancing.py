"""When weights are traded back to their targets, and how they drift with prices in between."""

import numpy as np
import pandas as pd

from copulavar.config.schema import Config
from copulavar.market.history import History
from copulavar.market.timeline import Timeline, as_days
from copulavar.numerics.arrays import Bools, Floats, Ints

_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def first_forecast_row(config: Config, history: History) -> int:
    """Return the first row that has a full window and is not before `backtest.start`."""
    settings = config.backtest
    start = int(history.dates.searchsorted(as_days(settings.start))) if settings.start else 0
    return max(settings.window, start)


def rebalancing_rows(config: Config, model: str, timeline: Timeline, known_from: int) -> Ints:
    """Return the rows at whose opening close a model's portfolio is traded.

    It is bought for the first forecast, and each row before that stands alone. A calendar period
    is traded at its first close, as a close is known to be the last only afterwards.
    """
    rule, closes = config.portfolio_of(model).rebalance, timeline.close_dates
    since = np.arange(len(closes)) - max(first_forecast_row(config, timeline.history), known_from)
    is_traded = since <= 0
    if isinstance(rule, int):
        is_traded |= since % rule == 0
    elif rule in _PERIODS:
        periods = pd.DatetimeIndex(closes).to_period(_PERIODS[rule])
        is_traded[1:] |= periods[1:] != periods[:-1]
    return np.flatnonzero(is_traded)


def drifted(
    config: Config, model: str, timeline: Timeline, weights: Floats, rows: range, kept: Bools
) -> Floats:
    """Return the weights (rows, factors) of a portfolio that is bought for the first of some rows.

    What the weights leave over is cash, which earns nothing. So is an asset from the first row on
    which it is not `kept` (all rows, factors).
    """
    path = np.tile(weights, (len(rows), 1))
    for step, row in enumerate(rows[:-1]):
        held = path[step]
        gains = held * np.expm1(np.where(held != 0, timeline.history.returns[row], 0.0))
        if not (growth := 1 + gains.sum()) > 0:
            raise config.refusal(
                config.key_of(model, "portfolio", "rebalance"),
                f"left to drift, the portfolio of {model!r} has lost all its value by "
                f"{timeline.close_dates[row + 1]}, so it has no weights. Rebalance more often, "
                "or use less leverage.",
            )
        path[step + 1] = np.where(kept[row + 1], (held + gains) / growth, 0.0)
    return path
