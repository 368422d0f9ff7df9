"""The book against its benchmark."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.analytics.moves import carried_warning
from copulavar.book.active import ActiveBook
from copulavar.book.protocol import Book
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.study.study import Study
from copulavar.wording import listed


def relative_rows(
    study: Study, fits: Mapping[str, CopulaFit]
) -> tuple[list[pd.DataFrame], list[str]]:
    """With warnings. The benchmark and the difference are each forecast as a book of its own."""
    if not (books := study.benchmark):
        return [], []
    timeline, held = books.timeline, books.held[-1]
    assert held is not None
    if ended := listed(
        timeline.factors.names[c] for c in held.columns if not timeline.alive[-1, c]
    ):
        return [], [f"The benchmark is left out, as there is no recent price for {ended}."]
    benchmark, rows = held.at(timeline.close_dates[-1], timeline.levels[-1]), []
    warnings = list(carried_warning(timeline, benchmark.exposed, "The benchmark"))
    for model, fit in fits.items():
        rows += [
            _against(fit, benchmark, horizon).assign(model=model, horizon=horizon)
            for horizon in fit.day.request.horizons
        ]
        if fit.book.base_kind == "gross":
            warnings.append(
                "The benchmark is taken to be as large as the book's gross exposure, as its net "
                "value is small. Set portfolio.value to the fund's."
            )
        if young := listed(
            flag.partition(":")[2] for flag in fit.day.short_history_flags(benchmark)
        ):
            warnings.append(f"The benchmark: part of the past of {young} is simulated.")
    return rows, list(dict.fromkeys(warnings))


def _against(fit: CopulaFit, benchmark: Book, horizon: int) -> pd.DataFrame:
    own = fit.risk(horizon)
    other, active = (
        replace(fit, book=book).risk(horizon)
        for book in (benchmark, ActiveBook(fit.book, benchmark))
    )
    columns = {
        "level": fit.day.request.levels,
        "active_var": active.var,
        "active_es": active.es,
        "var_ratio": own.var / np.where(other.var > 0, other.var, np.nan),
        "benchmark_var": other.var,
        "benchmark_es": other.es,
    }
    return pd.DataFrame(columns) + 0.0
