"""From models' arrays to the forecasts, distributions and weights tables."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from copulavar.flags import split_status, status_of
from copulavar.forecasters.ensemble import member_weights
from copulavar.forecasters.plausibility import is_implausible
from copulavar.market.timeline import as_days, as_timestamps
from copulavar.numerics.arrays import Bools, Dates, Floats
from copulavar.risk import quantile_grid
from copulavar.risk.measures import Risk
from copulavar.risk.pooling import pool
from copulavar.rolling.tasks import Arrays
from copulavar.study.outcomes import HeldDays, held_days
from copulavar.study.study import Study


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of consecutive `days` (rows of the history), whose dates are `dates`."""

    study: Study
    days: range
    dates: Dates
    horizons: tuple[int, ...]
    arrays: dict[str, Arrays]
    _held: dict[object, HeldDays] = field(default_factory=dict, repr=False)

    @property
    def cutoffs(self) -> Dates:
        """Return the last date that each forecast uses."""
        return self.study.history.close_dates[self.days.start : self.days.stop]

    def known(self, model: str) -> Bools:
        """Return on which days a model's holdings are known, so that it has a forecast."""
        return self.study.books_of(model).known[self.days.start : self.days.stop]

    def held(self, model: str) -> HeldDays:
        """Return a model's books and outcomes, worked out once for all that hold the same."""
        chosen = self.arrays[model].get("chosen")
        key = self.study.books_of(model) if chosen is None else model
        if key not in self._held:
            horizons = tuple({1, *self.horizons})
            self._held[key] = held_days(self.study, model, self.days, horizons, chosen)
        return self._held[key]

    def one_day_record(self) -> pd.DataFrame:
        """Return what an ensemble learns from: date, model, realized and the quantiles."""
        return pd.concat(
            pd.DataFrame(arrays["quantiles"][:, 0], columns=quantile_grid.COLUMNS).assign(
                date=as_timestamps(self.dates), model=model, realized=self.held(model).realized[1]
            )[self.known(model)]
            for model, arrays in self.arrays.items()
        )

    def with_ensembles(self, earlier: pd.DataFrame | None = None) -> "Forecasts":
        """Add the ensembles' forecasts. `earlier` is the one-day record before these days."""
        config, arrays = self.study.config, {}
        for name in config.models:
            arrays[name] = self.arrays.get(name) or self._pooled(name, earlier)
        return replace(self, arrays=arrays)

    def _pooled(self, name: str, earlier: pd.DataFrame | None) -> Arrays:
        config = self.study.config
        members = [self.arrays[member] for member in config.members(name)]
        shares = np.full((len(self.days), len(members)), 1 / len(members))
        if config.models[name].weighting == "loss":
            shares = self._shares_by_loss(config.members(name), earlier)
        parts, levels = ("var", "es", "quantiles", "sigma"), config.backtest.levels
        risks = [
            [
                pool([Risk(*(m[part][day, h] for part in parts)) for m in members], share, levels)
                for h in range(len(self.horizons))
            ]
            for day, share in enumerate(shares)
        ]
        pooled = {
            part: np.array([[getattr(risk, part) for risk in day] for day in risks])
            for part in parts
        }
        flagged = np.any([member["status"] != "ok" for member in members], axis=0)
        status = np.where(flagged, "member_flagged", "ok")
        return pooled | {"status": status}

    def _shares_by_loss(self, members: tuple[str, ...], earlier: pd.DataFrame | None) -> Floats:
        record = pd.concat([earlier, self.one_day_record()]).dropna(subset="realized")
        record = record[record["model"].isin(members)].drop_duplicates(["date", "model"])
        # Only days on which every member forecast, and for the same portfolio.
        outcomes = record.groupby("date")["realized"].transform
        alike = outcomes("max") - outcomes("min") < 1e-6
        record = record[alike & (outcomes("size") == len(members))]
        each = [record[record["model"] == member].sort_values("date") for member in members]
        grids = np.stack([rows[quantile_grid.COLUMNS].to_numpy(float) for rows in each], axis=1)
        dates, realized = as_days(each[0]["date"]), each[0]["realized"].to_numpy(float)
        levels = self.study.config.backtest.levels
        return member_weights(self.cutoffs, dates, grids, realized, levels)

    def _status(self, model: str, horizon: int) -> list[str]:
        """Return each day's status: the fit's own flags, and `implausible`."""
        arrays, h = self.arrays[model], self.horizons.index(horizon)
        members = self.study.config.members(model) or [model]
        ranges = [self.arrays[member]["plausible"][:, h] for member in members]
        widest = np.column_stack([np.min(ranges, axis=0)[:, 0], np.max(ranges, axis=0)[:, 1]])
        odd = is_implausible(arrays["quantiles"][:, h], widest)
        return [
            status_of([*split_status(status), "implausible"]) if is_odd else status
            for status, is_odd in zip(arrays["status"][:, h].tolist(), odd, strict=True)
        ]

    def tables(self, horizons: tuple[int, ...] | None = None) -> dict[str, pd.DataFrame]:
        """Return forecasts, distributions and weights, for some horizons or else for all."""
        parts: dict[str, list[pd.DataFrame]] = {"forecasts": [], "distributions": [], "weights": []}
        when = {"date": as_timestamps(self.dates), "cutoff": as_timestamps(self.cutoffs)}
        for model, arrays in self.arrays.items():
            known, held = self.known(model), self.held(model)
            for horizon in horizons or self.horizons:
                h, key = self.horizons.index(horizon), {"model": model, "horizon": horizon}
                grid, realized = arrays["quantiles"][:, h], held.realized[horizon]
                pit, status = quantile_grid.cdf(grid, realized), self._status(model, horizon)
                for i, level in enumerate(self.study.config.backtest.levels):
                    var, es = arrays["var"][:, h, i], arrays["es"][:, h, i]
                    outcome = {"realized": realized, "pit": pit, "breach": realized < -var}
                    columns = when | key | {"level": level, "var": var, "es": es} | outcome
                    columns |= {"status": status, "base": held.bases}
                    parts["forecasts"].append(pd.DataFrame(columns)[known])
                stored = dict(zip(quantile_grid.COLUMNS, grid.T, strict=True))
                columns = when | key | {"sigma": arrays["sigma"][:, h]} | stored
                parts["distributions"].append(pd.DataFrame(columns)[known])
            weights = held.weights[known[held.weights["day"]]]
            named = {"date": when["date"][weights["day"]], "model": model}
            parts["weights"].append(weights.assign(**named)[[*named, "asset", "weight"]])
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
