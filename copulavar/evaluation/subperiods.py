"""Tests and scores on named parts of a backtest."""

from collections.abc import Callable, Mapping

import pandas as pd

from copulavar.evaluation.tables import Evaluation, assemble
from copulavar.evaluation.verdict import overview


def subperiod_tables(
    parts: Mapping[str, pd.DataFrame], evaluate: Callable[[pd.DataFrame], Evaluation]
) -> dict[str, pd.DataFrame]:
    """Evaluate each period's forecasts by themselves, as period_tests and period_scores."""
    found = {name: evaluate(rows) for name, rows in parts.items()} or {"": assemble({})}
    return {
        f"period_{table}": stacked({name: getattr(e, table) for name, e in found.items()}, "period")
        for table in ("tests", "scores")
    }


def stacked(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Stack tables, with the name of each in a new first column."""
    return pd.concat(tables, names=[column]).reset_index(column).reset_index(drop=True)


def ranked_overview(tests: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return `overview` with each model's FZ loss and rank, which is NaN if it has no rival."""
    key = ["model", "horizon", "level"]
    rows = overview(tests, scores).merge(scores[[*key, "fz_loss", "rank"]], "left", key)
    return rows.assign(rank=rows["rank"].where(rows["relative_loss"].notna()))


def period_overview(tests: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return `ranked_overview` for each period of period_tests, which must have rows."""
    return stacked(
        {
            str(name): ranked_overview(rows, scores[scores["period"] == name])
            for name, rows in tests.groupby("period", sort=False)
        },
        "period",
    )
