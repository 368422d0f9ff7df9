"""The returns and trades of the weights that a backtest held."""

from dataclasses import replace

import numpy as np
import pandas as pd

from copulavar.book.protocol import Book
from copulavar.book.weights import WeightsBook
from copulavar.evaluation.performance import MEASURES, drawdowns_of, performance_of, wealth_of
from copulavar.market.timeline import as_days, as_timestamps
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.period import HoldingPeriod
from copulavar.study.outcomes import book_on
from copulavar.study.study import Study
from copulavar.wording import WHOLE_BACKTEST

_DATE = "datetime64[ns]"
_DAILY = {"date": _DATE, "model": "str"} | dict.fromkeys(
    ("gross", "net", "traded", "wealth", "drawdown"), "float64"
)
_SUMMARY = {
    "model": "str", "portfolio": "str", "period": "str", "first": _DATE, "last": _DATE,
    "days": "int64", "rebalance": "str", "cost": "float64",
} | dict.fromkeys(MEASURES, "float64")  # fmt: skip
# A smaller trade is the rounding of weights that only drifted.
_ROUNDING = 1e-12


def performance_tables(
    study: Study, forecasts: pd.DataFrame, weights: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return `performance` and `portfolio_returns` for the models that hold weights, and warnings.

    Positions are left out, as money paid into a book cannot be told from its trades.
    """
    config, daily, summary, warnings = study.config, [], [], []
    records: dict[object, pd.DataFrame] = {}
    for model, rows in forecasts.drop_duplicates(["model", "date"]).groupby("model", sort=False):
        settings, books = config.portfolio_of(model), study.books_of(model)
        if settings.positions:
            continue
        if (key := books if books.last else model) not in records:
            chosen = None if books.last else weights[weights["model"] == model]
            records[key] = _record(study, model, rows["cutoff"], chosen)
        days = records[key].assign(model=model, cost=settings.cost * records[key]["traded"])
        days["net"] = days["gross"] - days["cost"] * (1 + days["gross"])
        days["wealth"] = wealth_of(days["net"].to_numpy())
        days["drawdown"] = drawdowns_of(days["wealth"].to_numpy())
        if len(ruined := days.index[days["wealth"] == 0]):
            days = days.loc[: ruined[0]]
            warnings.append(
                f"The portfolio of {model!r} lost all its value on "
                f"{days['date'].iloc[-1]:%Y-%m-%d}, so its performance ends there."
            )
        daily.append(days[list(_DAILY)])
        parts = {name: each.of(days) for name, each in config.evaluation.periods.items()}
        about = {"model": model, "portfolio": study.portfolios[model], "cost": settings.cost}
        about["rebalance"] = "daily" if settings.rebalance == 1 else str(settings.rebalance)
        summary += [
            about
            | {"period": name, "days": len(part)}
            | {"first": part["date"].iloc[0], "last": part["date"].iloc[-1]}
            | performance_of(part, config.evaluation.risk_free)
            for name, part in ({WHOLE_BACKTEST: days} | parts).items()
            if len(part)
        ]
    returns = pd.concat(daily, ignore_index=True) if daily else pd.DataFrame(columns=list(_DAILY))
    return {
        "performance": pd.DataFrame(summary, columns=list(_SUMMARY)).astype(_SUMMARY),
        "portfolio_returns": returns.astype(_DAILY),
    }, warnings


def _record(
    study: Study, model: str, cutoffs: pd.Series, chosen: pd.DataFrame | None
) -> pd.DataFrame:
    """Return each day's simple return, and what was traded at its cutoff, as shares of value.

    A trade is the step from the day before's weights, as prices left them, to the day's own.
    """
    history = study.history
    rows = history.close_dates.searchsorted(as_days(cutoffs))
    dates = as_timestamps(history.dates[rows])
    choices = [None] * len(rows)
    if chosen is not None:
        wide = chosen.pivot(index="date", columns="asset", values="weight")
        choices = list(wide.reindex(index=dates, columns=history.assets).to_numpy(float))
    place_of = {asset: place for place, asset in enumerate(history.assets)}
    held, gains = np.zeros((2, len(rows), len(place_of)))
    for day, (row, choice) in enumerate(zip(rows, choices, strict=True)):
        book, value = book_on(study, model, row, choice), study.value_of(model, row)
        scale = book.base / value if value and book.base_kind == "gross" else 1.0
        places = [place_of[name] for name in book.ids]
        held[day, places], gains[day, places] = (
            scale * book.weights,
            scale * _gains(study, book, row),
        )
    gross = gains.sum(axis=1)
    growth = np.where(gross > -1, 1 + gross, np.nan)
    trades = np.abs(held[1:] - ((held + gains) / growth[:, None])[:-1])
    traded = np.append(0.0, np.where(trades > _ROUNDING, trades, 0.0).sum(axis=1))
    columns = {"gross": gross, "traded": traded, "invested": held.sum(axis=1)}
    return pd.DataFrame({"date": dates, "cutoff": cutoffs.to_numpy()} | columns)


def _gains(study: Study, book: Book, row: int) -> Floats:
    """Return what each position made on one row, in simple returns however risk is stated."""
    if isinstance(book, WeightsBook):
        book = replace(book, aggregate="simple")
    history = study.history
    moves = history.returns[row : row + 1, list(book.columns)]
    period = HoldingPeriod(book.columns, np.diff(history.close_dates[row : row + 2]).astype(float))
    return np.hstack([np.empty((1, 0)), *period.by_position(book, lambda _: moves)])[0]
