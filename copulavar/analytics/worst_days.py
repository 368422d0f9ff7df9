"""The worst days in the data, replayed on today's book."""

import numpy as np
import pandas as pd

from copulavar.analytics.run import RiskRun
from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.market.backfill import backfilled
from copulavar.market.timeline import as_timestamps
from copulavar.notices import Notice
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.period import HoldingPeriod
from copulavar.study.study import Study

_WORST_DAYS = 10


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the ten worst days for each model's book; `asset` is the position that lost most."""
    tables = [
        _worst(run.study, forecast.book).assign(model=model)
        for model, forecast in run.today.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    return table[["model", "date", "return", "asset", "asset_return"]], []


def _worst(study: Study, book: Book) -> pd.DataFrame:
    period = HoldingPeriod(book.columns, np.array([study.next_date - study.history.cutoff], float))
    moves = study.history.returns[:, :0]
    if book.columns:
        moves = backfilled(study.history.only(book.columns), noise=False).returns
    returns = period.revalue(book, lambda _: moves)
    worst = np.argsort(returns, kind="stable")[: _WORST_DAYS if book.ids else 0]
    parts = np.hstack(
        [np.empty((len(worst), 0)), *period.by_position(book, lambda _: moves[worst])]
    )
    culprits = parts.argmin(axis=1) if book.ids else worst
    columns = {
        "date": as_timestamps(study.history.dates[worst]),
        "return": returns[worst],
        "asset": [book.ids[i] for i in culprits],
        "asset_return": _own_returns(book, moves[worst], parts)[np.arange(len(worst)), culprits],
    }
    return pd.DataFrame(columns)


def _own_returns(book: Book, moves: Floats, parts: Floats) -> Floats:
    """Return each position's P&L over its exposure."""
    if isinstance(book, WeightsBook):
        return np.expm1(moves)
    return parts / np.where(book.weights != 0, book.weights, np.nan)
