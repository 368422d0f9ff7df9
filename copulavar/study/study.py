"""A config joined to its data: the history, models, weights and days that the stages work on."""

from copy import copy
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from copulavar.config.models import AssetMargin, MarginSettings, overlaid
from copulavar.config.schema import Config
from copulavar.copulas.registry import CopulaOptions, fewest_rows
from copulavar.forecasters.history import History, OwnSeries
from copulavar.forecasters.protocol import Day, Forecaster, Request
from copulavar.forecasters.specs import MarginsSpec, PortfolioRule
from copulavar.forecasters.trading_days import following_dates
from copulavar.market.market import Market
from copulavar.numerics.arrays import Dates
from copulavar.risk.min_cvar import MinCvar
from copulavar.rolling.schedule import Schedule
from copulavar.study.weights import Weights, asset_number, model_weights
from copulavar.wording import listed

if TYPE_CHECKING:
    from copulavar.forecasters.copula_model import CopulaForecaster

MAX_DRAWS = 100_000_000
MAX_SCENARIOS = 2**22
MAX_COPULA_ASSETS = 250
_MAX_DRIVER_DAYS = 5000
DEFAULT_MARGINS = "default"


def as_days(dates: object) -> Dates:
    return np.asarray(dates, dtype="datetime64[D]")


def as_timestamps(days: Dates) -> Dates:
    return days.astype("datetime64[ns]")


def history_of(market: Market) -> History:
    own = []
    for asset, column in market.own_moves.items():
        traded, holidays = column.dropna(), as_days(sorted(market.holidays.get(asset, ())))
        dates = as_days(traded.index)
        gaps = np.diff(dates, prepend=dates[:1] - 1).astype(np.int64)
        own.append(OwnSeries(dates, np.array(traded, dtype=float), gaps, holidays))
    edges = as_days(market.moves.index.insert(0, market.first_date))
    returns = np.array(market.moves, dtype=float, order="C")
    return History(tuple(market.moves.columns), edges, returns, tuple(own))


class Study:
    """Making one checks every name in the config against the data.

    `history` runs to the latest prices, for the next forecast. `sample` is the part of it that is
    backtested. The next forecast holds the positions known on `night`, or else on its eve.
    """

    def __init__(self, config: Config, market: Market, night: date | None = None) -> None:
        self.config, self.market, self.history = config, market, history_of(market)
        self.sample = self.history.rows(0, len(market.returns))
        self.known_on = max(np.datetime64(night) if night else self._eve(), self.history.cutoff)
        self._check_size()
        self.weights: dict[str, Weights] = {}
        for name in config.single_models:
            portfolio = config.portfolio_of(name)
            twins = (self.weights[n] for n in self.weights if config.portfolio_of(n) == portfolio)
            self.weights[name] = next(twins, None) or model_weights(
                config, name, self.history, self.known_on
            )
        self.margin_specs = {name: self._margins_spec(name) for name in config.copula_models}
        self.stress = {
            name: {
                asset_number(config, ("stress", name), asset, self.history.assets): shock
                for asset, shock in shocks.items()
            }
            for name, shocks in config.stress.items()
        }

    @property
    def warnings(self) -> list[str]:
        """Doubts about what is held."""
        found = [warning for each in self.weights.values() for warning in each.warnings]
        if yields := [name for name in self.market.yields if self._is_ever_held(name)]:
            found.append(
                f"{listed(yields)}: these look like yields, but are held as prices, so a falling "
                "yield counts as a loss. Give the bonds' prices or a total return index."
            )
        return list(dict.fromkeys(found))

    def _is_ever_held(self, asset: str) -> bool:
        column = self.history.assets.index(asset)
        return any(w.values is None or w.values[:, column].any() for w in self.weights.values())

    def _eve(self) -> np.datetime64:
        history, data = self.history, self.config.data
        eve = following_dates(history, history.cutoff, 1, data.calendar)[0] - 1
        return min(eve, np.datetime64(data.end or date.max))

    def holding(self, weights: dict[str, Weights]) -> "Study":
        """The same study with other weights for some models."""
        other = copy(self)
        other.weights = self.weights | weights
        return other

    def _check_size(self) -> None:
        settings, assets = self.config.backtest, len(self.history.assets)
        horizon = settings.reported_horizons[-1]
        width = assets if self.config.copula_models else 1
        if width > MAX_COPULA_ASSETS:
            raise self.config.refusal(
                ("data", "assets"),
                f"{assets:,} assets are over a copula's limit of {MAX_COPULA_ASSETS}; list fewer.",
            )
        if width * horizon > _MAX_DRIVER_DAYS:
            raise self.config.refusal(
                ("backtest", "horizons"),
                f"{assets} assets x {horizon} days is over the limit of {_MAX_DRIVER_DAYS:,}; "
                "use a shorter horizon.",
            )
        most = min(MAX_DRAWS // (width * horizon), MAX_SCENARIOS)
        if settings.scenarios > most:
            raise self.config.refusal(
                ("backtest", "scenarios"),
                f"{settings.scenarios:,} is over the limit of {most:,} for {assets} assets and "
                f"{horizon} days; use fewer.",
            )

    def _margins_spec(self, model: str | None) -> MarginsSpec:
        """For a model, or else for the config's own `margins:`."""
        config, assets = self.config, self.history.assets
        settings: MarginSettings = config.margins_of(model) if model else config.margins
        key = config.key_of(model, "margins", "assets") if model else ("margins", "assets")
        own = {asset_number(config, key, name, assets): m for name, m in settings.assets.items()}
        common: AssetMargin = settings
        specs = tuple(overlaid(common, own.get(i)).spec() for i in range(len(assets)))
        return MarginsSpec(specs, settings.clock, settings.reopening and settings.clock == "own")

    @cached_property
    def margin_labels(self) -> dict[MarginsSpec, str]:
        """Each distinct set of margins: 'default', or the name of the first model to use it."""
        config = self.config
        plain = [name for name in config.copula_models if not config.models[name].margins]
        wanted = plain or not config.copula_models
        labels = {self._margins_spec(None): DEFAULT_MARGINS} if wanted else {}
        for name, spec in self.margin_specs.items():
            labels.setdefault(spec, name + " (model)" * (name in labels.values()))
        return labels

    def _portfolio_rule(self, model: str) -> PortfolioRule:
        settings = self.config.portfolio_of(model)
        optimiser = MinCvar(settings.level, settings.bounds, settings.target_return)
        chooses = settings.weights == "min_cvar"
        return PortfolioRule(settings.aggregate, optimiser if chooses else None)

    def copula_forecaster(self, model: str) -> "CopulaForecaster":
        from copulavar.forecasters.copula_model import CopulaForecaster

        settings, margins = self.config.models[model], self.margin_specs[model]
        rule = self._portfolio_rule(model)
        return CopulaForecaster(margins, settings.options(), settings.fit, rule)

    def forecaster(self, model: str) -> Forecaster:
        from copulavar.forecasters.benchmarks import FilteredBenchmark, WindowBenchmark

        settings, rule = self.config.models[model], self._portfolio_rule(model)
        if settings.benchmark is None:
            return self.copula_forecaster(model)
        if settings.benchmark in ("garch", "filtered_historical"):
            return FilteredBenchmark(self.config.margins_of(model).spec(), rule)
        return WindowBenchmark(settings.benchmark, settings.decay, rule)

    @cached_property
    def portfolios(self) -> dict[str, str]:
        """Each model's portfolio, named after the first model that holds it."""
        labels: dict[str, str] = {}
        firsts: dict[object, str] = {}
        for name in self.config.single_models:
            values, aggregate = self.weights[name].values, self.config.portfolio_of(name).aggregate
            identity = name if values is None else (values.tobytes(), aggregate)
            labels[name] = firsts.setdefault(identity, name)
        return {
            name: labels.get(name) or labels[self.config.members(name)[0]]
            for name in self.config.models
        }

    def request(self, horizons: tuple[int, ...]) -> Request:
        settings, calendar = self.config.backtest, self.config.data.calendar
        return Request(settings.levels, horizons, settings.scenarios, settings.seed, calendar)

    @cached_property
    def whole_sample(self) -> Day:
        return Day(self.sample, self.request((1,)))

    def _row_on_or_after(self, day: object) -> int:
        return int(self.history.dates.searchsorted(as_days(day)))

    def _too_long(self) -> Exception:
        history, window = self.sample, self.config.backtest.window
        fix = f"Use a window below {len(history):,}, or more data"
        return self.config.refusal(
            ("backtest", "window"),
            f"a window of {window:,} days leaves nothing to forecast, as the data has only "
            f"{len(history):,} returns ({history.dates[0]} to {history.cutoff}). "
            f"{fix if len(history) > 100 else 'It needs more than 100'}.",
        )

    @cached_property
    def schedule(self) -> Schedule:
        settings, rows = self.config.backtest, len(self.history)
        if settings.window > rows:
            raise self._too_long()
        first = max(settings.window, self._row_on_or_after(settings.start) if settings.start else 0)
        self._check_rows(first if settings.expanding else settings.window)
        every = settings.refit_every, settings.select_every
        return Schedule(first, settings.window, settings.expanding, *every)

    def _check_rows(self, rows: int) -> None:
        """That each copula, or else the Gaussian one that stands in for it, can be fitted."""
        assets = len(self.history.assets)
        for name in self.config.copula_models:
            tried = self.config.models[name].options(), CopulaOptions("gaussian")
            if rows < min(fewest_rows(each, assets) for each in tried):
                raise self.config.refusal(
                    ("backtest", "window"),
                    f"model {name!r} needs {fewest_rows(tried[0], assets):,} days for {assets} "
                    f"assets, and the window has {rows:,}. Use a longer window, fewer assets, or "
                    "a benchmark in its place.",
                )

    def first_known(self, model: str) -> int:
        """The first row on whose eve a model's weights are known."""
        single = model if model in self.weights else self.config.members(model)[0]
        return self.weights[single].first_known

    def backtest_days(self) -> range:
        """The rows that any model forecasts. One with late weights starts later than the others."""
        settings, dates = self.config.backtest, self.sample.dates
        starts = [max(self.schedule.first, self.first_known(name)) for name in self.weights]
        first = max(starts)
        if settings.window >= len(dates):
            raise self._too_long()
        if first >= len(dates):
            cause = "the weights are first known" if not settings.start else "it comes"
            raise self.config.refusal(
                ("backtest", "start"),
                f"{cause} after the last return, {dates[-1]}, so there is no day to forecast.",
            )
        if settings.start and self._row_on_or_after(settings.start) < first:
            cause = "a full window" if first == settings.window else "known weights"
            raise self.config.refusal(
                ("backtest", "start"),
                f"the first day with {cause} before it is {dates[first]}. Start then or later, "
                "or shorten the window.",
            )
        end = settings.end and pd.Timestamp(settings.end) + pd.Timedelta(days=1)
        stop = min(self._row_on_or_after(end), len(dates)) if end else len(dates)
        if stop <= first:
            raise self.config.refusal(
                ("backtest", "end"), f"the first day that can be forecast is {dates[first]}."
            )
        return range(min(starts), stop)
