"""The config's models, as forecasters."""

from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from copulavar.config.models import AssetMargin, MarginSettings, overlaid
from copulavar.config.schema import Config
from copulavar.copulas.given_structure import leaves, with_columns
from copulavar.copulas.options import CopulaOptions
from copulavar.factors import Factors
from copulavar.forecasters.day import Request
from copulavar.forecasters.protocol import Forecaster
from copulavar.forecasters.specs import CovarianceSpec, MarginsSpec, PortfolioRule
from copulavar.forecasters.user_code import UserCode
from copulavar.forecasters.user_registry import user_model
from copulavar.holdings.weights import asset_number
from copulavar.risk.min_cvar import MinCvar
from copulavar.wording import choices

if TYPE_CHECKING:
    from copulavar.forecasters.copula_model import CopulaForecaster

DEFAULT_MARGINS = "default"


def request_of(
    config: Config, horizons: tuple[int, ...], risk_runs_from: np.datetime64 | None = None
) -> Request:
    """Return what the config asks of each day's forecast, at these horizons."""
    settings, calendar = config.backtest, config.data.calendar
    return Request(
        settings.levels, horizons, settings.scenarios, settings.seed, calendar, risk_runs_from
    )


class Models:
    """The config's models over the data's `assets`. Making one checks the names in `margins`.

    Forecasters are imported only when asked for, so that `check` loads no compiled code.
    """

    def __init__(self, config: Config, assets: tuple[str, ...], factors: Factors) -> None:
        self._config, self._assets, self._factors = config, assets, factors
        self.margin_specs = {name: self._margins_spec(name) for name in config.copula_models}
        self._copulas = {name: self._copula_options(name) for name in config.copula_models}

    def _copula_options(self, model: str) -> CopulaOptions:
        """Return a model's options, with the data's present names in any `order` or `tree`."""
        settings, names = self._config.models[model], {}
        for each, key in product((settings, *settings.candidates), ("order", "tree")):
            place, written = ("models", model, key), dict[str, str]()
            for name in leaves(getattr(each, key)):
                names[name] = current = self._factors.now_called(name)
                if current is None:
                    advice = choices(name, self._assets)
                    raise self._config.refusal(place, f"{name!r} is not in the data. {advice}")
                if written.setdefault(current, name) != name:
                    problem = f"{name!r} is the same series as {written[current]!r}. Keep one."
                    raise self._config.refusal(place, problem)
        return with_columns(settings.options(), names)

    def _margins_spec(self, model: str | None) -> MarginsSpec:
        """Return a model's margins, or else those of the config's own `margins:`."""
        config, assets = self._config, self._assets
        settings: MarginSettings = config.margins_of(model) if model else config.margins
        key = config.key_of(model, "margins", "assets") if model else ("margins", "assets")
        own = {asset_number(config, key, name, assets): m for name, m in settings.assets.items()}
        common: AssetMargin = settings
        specs = tuple(overlaid(common, own.get(i)).spec() for i in range(len(assets)))
        reopening = settings.reopening and settings.clock == "own"
        return MarginsSpec(specs, settings.clock, reopening, settings.leads)

    @cached_property
    def margin_labels(self) -> dict[MarginsSpec, str]:
        """Name each distinct set of margins: 'default', or the first model to use it."""
        config = self._config
        plain = [name for name in config.copula_models if not config.models[name].margins]
        wanted = plain or not config.copula_models
        labels = {self._margins_spec(None): DEFAULT_MARGINS} if wanted else {}
        for name, spec in self.margin_specs.items():
            labels.setdefault(spec, f"{name} (model)" if name in labels.values() else name)
        return labels

    def _portfolio_rule(self, model: str) -> PortfolioRule:
        settings = self._config.portfolio_of(model)
        optimiser = MinCvar(settings.level, settings.bounds, settings.target_return)
        chooses = settings.weights == "min_cvar"
        return PortfolioRule(settings.aggregate, optimiser if chooses else None)

    def copula_forecaster(self, model: str) -> "CopulaForecaster":
        """Return a copula model's forecaster."""
        from copulavar.forecasters.copula_model import CopulaForecaster

        settings, margins = self._config.models[model], self.margin_specs[model]
        covariance = None
        if settings.pooling or settings.feedback:
            covariance = CovarianceSpec(settings.pooling, settings.feedback)
        rule = self._portfolio_rule(model)
        return CopulaForecaster(margins, self._copulas[model], settings.fit, rule, covariance)

    def forecaster(self, model: str) -> Forecaster:
        """Return the forecaster of any model but an ensemble."""
        from copulavar.forecasters.benchmarks import FilteredBenchmark, WindowBenchmark

        config = self._config
        settings, rule = config.models[model], self._portfolio_rule(model)
        if settings.plugin:
            from copulavar.forecasters.user_model import UserForecaster

            code = UserCode(user_model(settings.plugin))
            is_pooled = any(model in config.members(name) for name in config.models)
            return UserForecaster(model, code, settings.options_given, rule, is_pooled)
        if settings.benchmark is None:
            return self.copula_forecaster(model)
        if settings.benchmark in ("garch", "filtered_historical"):
            has_scenarios = model in config.scenario_models
            return FilteredBenchmark(config.margins_of(model).spec(), rule, has_scenarios)
        return WindowBenchmark(settings.benchmark, settings.decay, rule)
