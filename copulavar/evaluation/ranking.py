"""Loss functions, and comparisons of models that forecast the same portfolio."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from copulavar.evaluation.confidence_set import elimination_p_values
from copulavar.evaluation.outcome import breach_rate
from copulavar.evaluation.periods import clear_of_each_other
from copulavar.numerics.arrays import Floats

FEWEST_PERIODS = 30

Row = dict[str, Any]


def quantile_loss(realized: Floats, var: Floats, level: float) -> Floats:
    """Return each day's quantile (pinball) loss, which the true VaR minimises."""
    return (breach_rate(level) - (realized < -var)) * (realized + var)


def fz_loss(realized: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """Return each day's FZ0 loss (Patton, Ziegel and Chen 2019); NaN where ES is not positive."""
    es = np.where(es > 0, es, np.nan)
    beyond = np.maximum(-realized - var, 0)
    return (beyond / breach_rate(level) + var) / es + np.log(es) - 1


def diebold_mariano(difference: Floats) -> tuple[float, float]:
    """Return the Diebold-Mariano statistic of a loss difference, and its two-sided p-value.

    It is the t ratio of the mean, with Newey-West errors. Both are NaN with fewer than
    FEWEST_PERIODS periods, or a difference that does not vary.
    """
    n = len(difference)
    if n < FEWEST_PERIODS or not _varies(difference):
        return np.nan, np.nan
    centred = difference - difference.mean()
    lags = int(4 * (n / 100) ** (2 / 9))
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = float(difference.sum() / np.sqrt(variance))
    return statistic, float(2 * stdtr(n - 1, -abs(statistic)))


def confidence_set_p_values(losses: Floats, seed: int) -> Floats:
    """Return Hansen, Lunde and Nason's p-value for each column of `losses` (days, models).

    NaN where there is nothing to compare, or too little to compare it on.
    """
    if losses.shape[1] < 2 or len(losses) < FEWEST_PERIODS:
        return np.full(losses.shape[1], np.nan)
    # The bootstrap needs differences that vary. A model a constant behind another is out for
    # certain; a copy of another shares its p-value.
    means = losses.mean(axis=0)
    distinct: list[int] = []
    twin_of = np.arange(len(means))
    for model in np.argsort(means, kind="stable"):
        twins = [other for other in distinct if not _varies(losses[:, model] - losses[:, other])]
        if twins:
            twin_of[model] = twins[0]
        else:
            distinct.append(int(model))
    p_values = np.ones(len(means))
    if len(distinct) > 1:
        p_values[distinct] = elimination_p_values(losses[:, distinct], seed)
    return np.where(np.isclose(means, means[twin_of], rtol=1e-9, atol=0), p_values[twin_of], 0.0)


def rank_models(
    rows: pd.DataFrame, level: float, significance: float, seed: int
) -> tuple[list[Row], list[Row]]:
    """Score the models and compare each pair, on the non-overlapping periods that all forecast.

    `rows` holds one portfolio, horizon and level, with the columns of `forecasts.parquet` and
    `ended`, the date on which the next period may start.
    """
    daily = _daily_losses(rows, level)
    models = [str(model) for model in rows.dropna(subset=["var", "realized"])["model"].unique()]
    shared = daily["quantile_loss"][models].dropna().index
    # The models share their periods, so one that has ended for any has ended for all.
    periods = shared[clear_of_each_other(shared, rows.groupby("date")["ended"].min()[shared])]
    if periods.empty or not models:
        alone = [rows[rows["model"] == model] for model in models]
        return [rank_models(own, level, significance, seed)[0][0] for own in alone], []
    losses = {name: table.loc[periods, models] for name, table in daily.items()}
    means = {name: table.mean(skipna=False) for name, table in losses.items()}
    ranks = means["quantile_loss"].rank(method="min")
    p_values = confidence_set_p_values(losses["quantile_loss"].to_numpy(), seed)
    scores = [
        {"model": model, "n": len(periods), "rank": ranks[model]}
        | {name: mean[model] for name, mean in means.items()}
        | {"mcs_p_value": p_value, "in_mcs": not p_value <= significance}
        for model, p_value in zip(models, p_values, strict=True)
    ]
    return scores, _comparisons(losses, models, significance)


def portfolios_by_outcome(table: pd.DataFrame) -> dict[str, str]:
    """Label each model with the first one that has the same outcomes on the days they share."""
    outcomes = table.groupby(["horizon", "date", "model"])["realized"].first().unstack()
    labels: dict[str, str] = {}

    def agree(a: str, b: str) -> bool:
        # The allowance is for rounding. It is NaN, so false, without a shared day.
        return (outcomes[a] - outcomes[b]).abs().max() <= 1e-3 * outcomes[a].abs().max()

    for model in table["model"].unique():
        labels[model] = next((first for first in labels.values() if agree(first, model)), model)
    return labels


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def _daily_losses(rows: pd.DataFrame, level: float) -> dict[str, pd.DataFrame]:
    """Return a (date, model) table for each loss function."""
    realized, var, es = rows[["realized", "var", "es"]].to_numpy().T
    losses = {
        "quantile_loss": quantile_loss(realized, var, level),
        "fz_loss": fz_loss(realized, var, es, level),
    }
    table = rows[["date", "model"]].assign(**losses).pivot(index="date", columns="model")
    return {name: table[name] for name in losses}


def _comparisons(
    losses: dict[str, pd.DataFrame], models: list[str], significance: float
) -> list[Row]:
    rows = []
    for name, table in losses.items():
        for a, b in combinations(models, 2):
            difference = table[a].to_numpy() - table[b].to_numpy()
            if np.isnan(difference).any():
                continue
            statistic, p_value = diebold_mariano(difference)
            better = (a if statistic < 0 else b) if p_value <= significance else ""
            rows.append(
                {"model_a": a, "model_b": b, "loss": name, "difference": difference.mean()}
                | {"statistic": statistic, "p_value": p_value, "better": better, "n": len(table)}
            )
    return rows
