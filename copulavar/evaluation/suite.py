"""From a table of forecasts to tests, scores and comparisons."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from copulavar.evaluation.battery import MAIN_TESTS_BY_COLUMN, TESTS_BY_COLUMN, overall, verdict_of
from copulavar.evaluation.glossary import DESCRIPTIONS
from copulavar.evaluation.outcome import Outcome, Track, breach_rate, not_computed
from copulavar.evaluation.periods import clear_of_each_other
from copulavar.evaluation.ranking import portfolios_by_outcome, rank_models
from copulavar.evaluation.simulation import Simulation
from copulavar.evaluation.tables import Evaluation, assemble
from copulavar.evaluation.traffic_light import (
    WINDOW,
    frtb_desk,
    latest_traffic_light,
    rolling_traffic_light,
)
from copulavar.numerics.arrays import Bools, Floats
from copulavar.risk.quantile_grid import COLUMNS

_KEY = ["model", "horizon", "level"]
_NUMBERS = ["realized", "var", "es", "pit", "sigma"]
_WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]


def evaluate_forecasts(
    forecasts: pd.DataFrame,
    distributions: pd.DataFrame | None = None,
    *,
    portfolios: Mapping[str, str] | None = None,
    significance: float = 0.05,
    simulations: int = 2000,
    seed: int = 1,
    every_test: bool = True,
) -> Evaluation:
    """Test each model, horizon and level, and rank the models that share a portfolio.

    `forecasts` needs date, model, horizon, level, var and realized; es, pit and sigma allow more
    tests. Of the forecasts for h days every h-th is used, counted from the first, unless an
    `ended` column gives the date on which the period after each may start. `distributions` has
    date, model, horizon, sigma and the stored quantiles. `portfolios` labels each model; by
    default, models with the same outcomes share a label. Without `every_test`, only the
    verdict's tests are run, with the counts and the traffic lights.
    """
    table = _tidy(forecasts)
    stored = _by_model(distributions)
    simulation = Simulation(simulations, seed)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for (model, horizon, level), rows in table.groupby(_KEY, sort=False):
        (periods, overlapping), own = _periods(rows), stored.get((model, horizon))
        known = periods[~(periods["missing"] | periods["riskless"])]
        tests = _tests(
            periods, overlapping, horizon, level, own, simulation, significance, every_test
        )
        found = {"tests": tests, "breach_rates": _breach_rates(known, level)}
        if horizon == 1:
            hits = known["breach"].to_numpy()
            found["traffic_light"] = rolling_traffic_light(known["date"], hits, level)
        for name, part in found.items():
            parts[name].append(part.assign(model=model, horizon=horizon, level=level))
    labels = portfolios or portfolios_by_outcome(table)
    table["portfolio"] = [labels.get(model, "") for model in table["model"].tolist()]
    at_risk = table[~table["riskless"]]
    for (label, horizon, level), rows in at_risk.groupby(["portfolio", *_KEY[1:]], sort=False):
        ranking = rank_models(rows, level, significance, seed)
        for name, records in zip(("scores", "comparisons"), ranking, strict=True):
            part = pd.DataFrame(records).assign(portfolio=label, horizon=horizon, level=level)
            parts[name].append(part)
    return assemble(parts)


def _tidy(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Fill in every column, and sort by the models' given order, horizon, level and date."""
    numbers = forecasts.reindex(columns=_NUMBERS).astype(float)
    table = forecasts[_KEY].assign(
        date=_days(forecasts).to_numpy(),
        order=pd.factorize(forecasts["model"])[0],
    )
    table[_NUMBERS] = numbers.where(np.isfinite(numbers)).to_numpy()
    table["breach"] = table["realized"] < -table["var"]
    table["missing"] = table["realized"].isna() | table["var"].isna()
    # With every market shut no breach can happen, so the day says nothing about a model.
    table["riskless"] = (table[["realized", "var"]] == 0).all(axis=1) & (table["es"].fillna(0) == 0)
    if "ended" in forecasts:
        table["ended"] = forecasts["ended"].astype("datetime64[ns]").to_numpy()
    table = table.sort_values(["order", "horizon", "level", "date"], ignore_index=True)
    if "ended" not in table:
        table["ended"] = table["date"]
        for (_, horizon, _), dates in table.groupby(_KEY)["date"]:
            table.loc[dates.index, "ended"] = dates.shift(-horizon)
    return table


def _by_model(distributions: pd.DataFrame | None) -> dict[tuple[str, int], pd.DataFrame]:
    """Return each model and horizon's volatility and quantiles, by date."""
    if distributions is None or distributions.empty:
        return {}
    return {
        key: rows.reindex(columns=["sigma", *COLUMNS]).set_axis(_days(rows))
        for key, rows in distributions.groupby(["model", "horizon"])
    }


def _days(rows: pd.DataFrame) -> pd.Series:
    return rows["date"].astype("datetime64[ns]")


def _periods(rows: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Return non-overlapping periods up to the last outcome, and how many rows are left out."""
    settled = np.flatnonzero(rows["realized"].notna())
    rows = rows.iloc[: settled.max(initial=-1) + 1]
    kept = clear_of_each_other(rows["date"], rows["ended"])
    return rows.iloc[kept], len(rows) - len(kept)


def _columns(periods: pd.DataFrame, stored: pd.DataFrame | None) -> dict[str, Floats]:
    """Return an array for each input of a track, with NaN on the days that lack it."""
    columns = {name: periods[name].to_numpy() for name in _NUMBERS}
    if stored is not None:
        values = stored.reindex(periods["date"]).to_numpy(dtype=float)
        own = columns["sigma"]
        columns |= {"sigma": np.where(np.isnan(own), values[:, 0], own), "grid": values[:, 1:]}
    return columns


def _track(columns: dict[str, Floats], days: Bools, level: float) -> Track:
    chosen = {name: values[days] for name, values in columns.items()}
    return Track(level, **{name: v for name, v in chosen.items() if np.isfinite(v).all()})


def _tests(
    periods: pd.DataFrame,
    overlapping: int,
    horizon: int,
    level: float,
    stored: pd.DataFrame | None,
    simulation: Simulation,
    significance: float,
    every_test: bool,
) -> pd.DataFrame:
    columns = _columns(periods, stored)
    hits, missing, riskless = periods[["breach", "missing", "riskless"]].to_numpy().T
    known = ~missing & ~riskless

    def sample(days: Bools, no_loss: int = 0) -> tuple[Track, list[str]]:
        absent = (~days & ~riskless).sum() - no_loss
        reasons = {
            "missing": absent,
            "riskless": riskless.sum(),
            "with no positive ES": no_loss,
            "overlapping": overlapping,
        }
        notes = [f"{count} {reason} left out" for reason, count in reasons.items() if count]
        return _track(columns, days, level), notes

    nothing = "no day has any risk" if riskless.any() else "no forecast has an outcome"
    outcomes = dict.fromkeys(DESCRIPTIONS, not_computed(nothing))
    samples = dict.fromkeys(DESCRIPTIONS, sample(known))
    if known.any():
        if not every_test:
            outcomes = {}
        for column, run in (TESTS_BY_COLUMN if every_test else MAIN_TESTS_BY_COLUMN).items():
            present = known & ~np.isnan(columns[column])
            # The ES tests divide by ES.
            usable = present & (columns["es"] > 0) if column == "es" else present
            if usable.any():
                chosen = sample(usable, int((present & ~usable).sum()))
            else:
                chosen = sample(present if present.any() else known)
            found = run(chosen[0], simulation)
            outcomes |= found
            samples |= dict.fromkeys(found, chosen)
        latest = _track(columns, known & (known[::-1].cumsum()[::-1] <= WINDOW), level)
        outcomes["traffic_light_latest"] = latest_traffic_light(latest, horizon)
        samples["traffic_light_latest"] = latest, []
        outcomes["overall"] = overall(outcomes, known.sum() * breach_rate(level), significance)
    outcomes["frtb_desk"] = frtb_desk(hits[~riskless], missing[~riskless], level, horizon)

    def row(name: str, outcome: Outcome) -> dict[str, object]:
        track, left_out = samples[name]
        note = "; ".join(filter(None, [outcome.note, *([] if name == "frtb_desk" else left_out)]))
        verdict = verdict_of(outcome, significance)
        counts = {"n": track.n, "breaches": track.breaches}
        return vars(outcome) | counts | {"test": name, "verdict": verdict, "note": note}

    return pd.DataFrame([row(name, outcome) for name, outcome in outcomes.items()])


def _breach_rates(known: pd.DataFrame, level: float) -> pd.DataFrame:
    dates, hits = known["date"].dt, known["breach"].to_numpy()
    rows = []
    for by, column in (("year", dates.year), ("weekday", dates.day_of_week)):
        labels = column.to_numpy()
        for label in np.unique(labels):
            own = hits[labels == label]
            period = _WEEKDAYS[label] if by == "weekday" else str(label)
            rows.append(
                (by, period, len(own), own.sum(), len(own) * breach_rate(level), own.mean())
            )
    return pd.DataFrame(rows, columns=["by", "period", "n", "breaches", "expected", "rate"])
