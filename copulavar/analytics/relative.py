"""The book against its reference portfolio, `portfolio.benchmark`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from copulavar.analytics.columns import KEY_COLUMNS, numbers, table_of
from copulavar.analytics.moves import data_notices
from copulavar.analytics.run import RiskRun
from copulavar.book.limit_base import limit_base
from copulavar.book.protocol import Book
from copulavar.notices import Notice
from copulavar.wording import listed

COLUMNS = KEY_COLUMNS | numbers(
    "active_var", "active_es", "var_ratio", "benchmark_var", "benchmark_es"
)


def compute(run: RiskRun) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the risk of the reference portfolio, and of the book less it, on one set."""
    if not (books := run.study.reference):
        return table_of(COLUMNS, []), []
    timeline, held = books.timeline, books.held[-1]
    assert held is not None
    if ended := [timeline.factors.names[c] for c in held.columns if not timeline.alive[-1, c]]:
        text = f"The benchmark is left out, as there is no recent price for {listed(ended)}."
        return table_of(COLUMNS, []), [Notice("benchmark_ended", ", ".join(ended), text)]
    reference = held.at(timeline.close_dates[-1], timeline.levels[-1])
    parts = [
        against(run, model, horizon, reference)
        for model, horizon in run.scenario_sets(with_filtered=True)
    ]
    return table_of(COLUMNS, parts), list(_notices(run, reference))


def against(run: RiskRun, model: str, horizon: int, reference: Book) -> pd.DataFrame:
    """Return one model's rows at one horizon, given the reference portfolio at the run's close."""
    own, other = run.pnl(model, horizon), run.pnl(model, horizon, reference)
    book = run.today[model].book
    # Sized on a base that borrowing enlarges, the benchmark would hide the book's leverage.
    size = max(limit_base(book).amount, 0.0) / book.base
    var, _ = own.figures(run.levels)
    reference_var, reference_es = size * other.figures(run.levels)
    active_var, active_es = (own - size * other).figures(run.levels)
    columns = {
        "level": run.levels,
        "active_var": active_var,
        "active_es": active_es,
        "var_ratio": var / np.where(reference_var > 0, reference_var, np.nan),
        "benchmark_var": reference_var,
        "benchmark_es": reference_es,
    }
    return (pd.DataFrame(columns) + 0.0).assign(model=model, horizon=horizon)


def _notices(run: RiskRun, reference: Book) -> Iterator[Notice]:
    for model in run.config.scenario_models:
        forecast = run.today[model]
        yield from data_notices(run.study.timeline, forecast.day, reference, "The benchmark")
        if (base := limit_base(forecast.book)).kind != forecast.book.base_kind:
            size = "small beside its gross exposure"
            if base.amount <= 0:
                size = "not positive, so there is no VaR ratio"
            text = (
                f"The benchmark is as large as the book's net value, which is {size}. If the "
                "positions are not the whole fund, set portfolio.value to the fund's."
            )
            yield Notice("benchmark_size", "", text)
