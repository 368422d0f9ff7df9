"""The day after the data ends, with what an analyst asks about it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import product
from math import nan

import numpy as np
import pandas as pd

from copulavar.forecasters.analysis import REPLICATES, path_of_change, replicated
from copulavar.forecasters.copula_model import CopulaFit
from copulavar.forecasters.protocol import Fitted
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Risk
from copulavar.rolling.tasks import forecast_arrays
from copulavar.rolling.workers import one_thread
from copulavar.study.forecasts import Forecasts
from copulavar.study.rolling import Resources, pooled, runner_for, selection_notes
from copulavar.study.stress import stress_table, worst_days
from copulavar.study.study import Study
from copulavar.wording import listed

KEY = ["model", "horizon", "level"]
MEASURES = ("var", "es")
_NOISY = 0.05
_CAUSES = ["volatility", "dependence", "weights"]
_CONTRIBUTION_COLUMNS = [*KEY, "asset", "weight", "var", "es", "standalone_var", "standalone_es"]


class Outlook:
    """The models as the backtest's schedule has them on the last day and on the next."""

    def __init__(self, study: Study, resources: Resources) -> None:
        self.study, self.config, self.resources = study, study.config, resources
        self.runner = runner_for(study, resources, study.config.backtest.reported_horizons)
        today = len(self.study.history)
        self.days = range(max(today - 1, self.config.backtest.window), today + 1)
        self._fits = list(self.runner.fits(self.days.start, self.days.stop))
        self.today = self._fits[-1]
        self.warnings = study.warnings + _passed_over(study) + selection_notes(self.runner)

    def forecasts(self) -> Forecasts:
        request, arrays = self.runner.request, {}
        with one_thread():
            for name in self.today:
                days = [forecast_arrays(name, fits[name], request) for fits in self._fits]
                arrays[name] = {part: np.array([day[part] for day in days]) for part in days[0]}
        return pooled(self.study, self.runner, self.days, arrays)

    def tables(
        self,
        current: pd.DataFrame,
        previous: pd.DataFrame,
        held: Mapping[str, Floats] | None = None,
    ) -> dict[str, pd.DataFrame]:
        """Explain the forecast rows `current`, and their change from the rows `previous`.

        `held` are the weights behind `previous`, where they may not be this config's.
        """
        errors, parts, causes = [], [], []
        with one_thread():
            for (name, fit), horizon in product(self.today.items(), self.runner.request.horizons):
                key = {"model": name, "horizon": horizon}
                risks, shares = self._replicates(fit, horizon)
                errors += [key | row for row in self._errors(risks)]
                parts += [key | row for row in shares]
                causes += [key | row for row in self._causes(name, horizon, risks[0], held or {})]
            stress, warnings = stress_table(self.study, self.today)
        self.warnings += warnings
        contributions = pd.DataFrame(parts, columns=_CONTRIBUTION_COLUMNS)
        return {
            "risk": self._risk(current, pd.DataFrame(errors), contributions),
            "risk_changes": _changes(current, previous, causes),
            "contributions": contributions,
            "stress": stress,
            "worst_days": worst_days(self.study, self.today),
        }

    def _replicates(self, fit: Fitted, horizon: int) -> tuple[list[Risk], list[Json]]:
        if not isinstance(fit, CopulaFit):
            return [fit.risk(horizon, replicate) for replicate in range(REPLICATES)], []
        risks, by_level = replicated(fit, horizon)
        return risks, [
            {"level": level, "asset": asset, "weight": fit.weights[i]}
            | {name: values[i] + 0.0 for name, values in asdict(shares).items()}
            for level, shares in zip(self.config.backtest.levels, by_level, strict=True)
            for i, asset in enumerate(self.study.history.assets)
        ]

    def _errors(self, risks: list[Risk]) -> Iterator[Json]:
        for i, level in enumerate(self.config.backtest.levels):
            values = {m: np.array([getattr(risk, m)[i] for risk in risks]) for m in MEASURES}
            yield {"level": level} | {
                f"{m}_error": (v - v[0]).std(ddof=1) for m, v in values.items()
            }

    def _causes(
        self, name: str, horizon: int, now: Risk, held: Mapping[str, Floats]
    ) -> Iterator[Json]:
        yesterday, today = self._fits[0][name], self.today[name]
        if not (isinstance(today, CopulaFit) and isinstance(yesterday, CopulaFit)):
            return
        if yesterday is today:
            return
        yesterday = replace(yesterday, weights=held.get(name, yesterday.weights))
        path = [*path_of_change(yesterday, today, horizon), now]
        for measure, (i, level) in product(MEASURES, enumerate(self.config.backtest.levels)):
            steps = np.diff([getattr(risk, measure)[i] for risk in path])
            yield {"level": level, "measure": measure} | dict(zip(_CAUSES, steps, strict=True))

    def _risk(
        self, current: pd.DataFrame, errors: pd.DataFrame, contributions: pd.DataFrame
    ) -> pd.DataFrame:
        risk = current[["date", "cutoff", *KEY, *MEASURES, "status"]].merge(errors, "left", KEY)
        values = np.array([self.config.portfolio_of(m).value or nan for m in risk["model"]])
        alone = contributions.groupby(KEY)[["standalone_var", "standalone_es"]].sum()
        alone = alone.reindex(pd.MultiIndex.from_frame(risk[KEY])).astype(float)
        for measure in MEASURES:
            risk[f"{measure}_amount"] = risk[measure] * values
            risk[f"{measure}_diversification"] = (
                alone[f"standalone_{measure}"].to_numpy() - risk[measure]
            )
        noisy = risk[risk["es_error"] > _NOISY * risk["es"].abs()].drop_duplicates("model")
        self.warnings += [
            f"Model {row.model!r}: the {row.horizon}-day ES has a Monte Carlo error of "
            f"{row.es_error / row.es:.0%}, the mark of a very heavy tail. Look for bad prices, "
            "or raise backtest.scenarios."
            for row in noisy.itertuples()
        ]
        return risk


def _passed_over(study: Study) -> list[str]:
    """Prices that the next forecast lacks, and positions that it does not use."""
    market, found = study.market, []
    if market.sample_end < market.data_end:
        dates = market.last_price_dates.items()
        lacking = (f"{name} ({day:%Y-%m-%d})" for name, day in dates if day < market.data_end)
        carried = (
            f" The last prices of {names} are carried forward."
            if (names := listed(lacking))
            else ""
        )
        found.append(
            f"The forecast uses the prices up to {market.data_end:%Y-%m-%d}, though a backtest "
            f"stops on {market.sample_end:%Y-%m-%d}.{carried}"
        )
    for name, weights in study.weights.items():
        if weights.dates is not None and len(
            later := weights.dates[weights.dates > study.known_on]
        ):
            found.append(
                f"{study.config.portfolio_of(name).weights}: the rows from {later[0]} on are not "
                f"in this forecast, which holds what was known on {study.known_on}."
            )
    return list(dict.fromkeys(found))


def _changes(current: pd.DataFrame, previous: pd.DataFrame, causes: list[Json]) -> pd.DataFrame:
    """`other` is what the three causes leave: new random draws, revised prices, a new config."""
    key = [*KEY, "measure"]
    before, now = (
        rows.melt(KEY, list(MEASURES), "measure", name)
        for rows, name in ((previous, "previous"), (current, "current"))
    )
    table = now.merge(before, "inner", key)[[*key, "previous", "current"]]
    table["change"] = table["current"] - table["previous"]
    split = pd.DataFrame(causes, columns=[*key, *_CAUSES]).astype(table[key].dtypes.to_dict())
    table = table.merge(split, "left", key).astype(dict.fromkeys(_CAUSES, float))
    return table.assign(other=table["change"] - table[_CAUSES].sum(axis=1, skipna=False))
