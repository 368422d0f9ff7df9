"""A whole config. docs/running/config.md describes every key."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import (
    ConfigDict,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from copulavar.book.grouping import BY_KIND
from copulavar.config.document import MAPPING, Key, Origin
from copulavar.config.models import (
    BENCHMARK_MARGINS,
    DEFAULT_MODELS,
    MIN_CVAR_NEEDS_WEIGHTS,
    MarginSettings,
    ModelSettings,
    PortfolioSettings,
    overlaid,
)
from copulavar.config.nightly import NightlySettings
from copulavar.config.paper import PaperSettings
from copulavar.config.stress import Replay, ReverseStress, Shock
from copulavar.config.values import DISTINCT, LISTED, Count, Fraction, Horizon, Level, Name
from copulavar.errors import InputError
from copulavar.forecasters.user_registry import check_options, is_registered
from copulavar.market.fetch.settings import FetchSettings
from copulavar.market.settings import DataSettings, Day
from copulavar.reader.frames import HeldFrame
from copulavar.reader.settings import ListSettings, Section
from copulavar.wording import WHOLE_BACKTEST, choices, name_key

_WITH_SCENARIOS = "a copula model, historical or filtered_historical"
NEEDS_SCENARIOS = f"needs {_WITH_SCENARIOS}; add one under models."
MAX_MODELS = 200
REPORTED_HORIZONS = (1, 10)

Seed = Annotated[int, Field(ge=0, lt=2**63)]


class BacktestSettings(Section):
    """The `backtest:` section: the window, dates, refitting, levels, horizons and scenarios."""

    window: Annotated[int, Field(ge=100)] = 1000
    expanding: bool = False
    start: Day | None = None
    end: Day | None = None
    refit_every: Count = 1
    select_every: Count = 250
    levels: Annotated[tuple[Level, ...], LISTED, DISTINCT, Field(max_length=50)] = (
        0.95,
        0.975,
        0.99,
    )
    horizons: Annotated[tuple[Horizon, ...], LISTED, DISTINCT] = (1,)
    scenarios: Annotated[int, Field(ge=256)] = 8192
    seed: Seed = 1

    @field_validator("levels", "horizons")
    @classmethod
    def _ascending(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(sorted(values))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) must not come after end ({self.end})")
        if 2 * self.horizons[-1] > self.window:
            raise ValueError("the window must be at least twice the longest horizon")
        return self

    @property
    def reported_horizons(self) -> tuple[int, ...]:
        """Return the horizons of the next day's risk report, the limits' horizon aside."""
        return tuple(sorted({*REPORTED_HORIZONS, *self.horizons}))


class Subperiod(Section):
    """A named part of a backtest: the days forecast from one date to another, both included."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Day | None = Field(None, alias="from")
    end: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.start or self.end):
            raise ValueError("give its dates, such as {from: 2020-02-20, to: 2020-06-30}")
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"from ({self.start}) must not come after to ({self.end})")
        return self

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows whose `date` is in the period."""
        return table[table["date"].dt.date.between(self.start or date.min, self.end or date.max)]


class EvaluationSettings(Section):
    """The `evaluation:` section: how to test, on which sub-periods, and the risk-free rate."""

    significance: Annotated[Fraction, Field(ge=0.001, le=0.25)] = 0.05
    simulations: Annotated[int, Field(ge=200, le=100_000)] = 2000
    periods: Annotated[dict[Name, Subperiod], Field(max_length=50)] = {}
    risk_free: Annotated[Fraction, Field(ge=-0.05, lt=1)] = 0.0

    @field_validator("periods")
    @classmethod
    def _not_the_whole(cls, periods: dict[str, Subperiod]) -> dict[str, Subperiod]:
        if WHOLE_BACKTEST in periods:
            raise ValueError(f"{WHOLE_BACKTEST!r} names the whole backtest; choose another name")
        return periods

    @property
    def of_tests(self) -> dict[str, Any]:
        """Return the keywords that `evaluate_forecasts` takes."""
        return {"significance": self.significance, "simulations": self.simulations}


class DiagnosticSettings(Section):
    """The `diagnostics:` section, for the tests of returns, residuals and pair copulas.

    `pairs` asks for every pair against every family; by default it is done for few assets.
    `goodness_of_fit` is the number of bootstrap samples with which each copula is tested.
    """

    lags: Annotated[int, Field(ge=1, le=100)] = 10
    pairs: bool | None = None
    goodness_of_fit: Annotated[int, Field(ge=20, le=10_000)] | None = None


class CovarSettings(Section):
    """The `covar:` section: the factors in distress, and the quantile at which that starts."""

    given: Annotated[tuple[str, ...], LISTED, DISTINCT, Field(max_length=50)]
    quantile: Annotated[Fraction, Field(ge=0.01, le=0.25)] = 0.05


class WhatIfSettings(Section):
    """The `whatif:` section: a file of proposed trades, and how to read it."""

    trades: Path | None = None
    read: ListSettings = ListSettings()


class Config(Section):
    """A validated, frozen config, with an attribute for each section."""

    name: Name = "copulavar"
    output: Path | None = None
    data: DataSettings
    fetch: FetchSettings | None = None
    portfolio: PortfolioSettings = PortfolioSettings()
    margins: MarginSettings = MarginSettings()
    models: Annotated[dict[Name, ModelSettings], Field(min_length=1, max_length=MAX_MODELS)] = (
        DEFAULT_MODELS
    )
    backtest: BacktestSettings = BacktestSettings()
    evaluation: EvaluationSettings = EvaluationSettings()
    diagnostics: DiagnosticSettings = DiagnosticSettings()
    stress: dict[Name, Annotated[dict[str, Shock], Field(min_length=1)]] = {}
    shocks: dict[Name, Annotated[dict[str, Shock], Field(min_length=1)]] = {}
    reverse_stress: ReverseStress | None = None
    covar: CovarSettings | None = None
    replays: dict[Name, Replay] = {}
    whatif: WhatIfSettings = WhatIfSettings()
    nightly: NightlySettings = NightlySettings()
    # Left out of dumps, and so of every other stage's fingerprint.
    paper: PaperSettings | None = Field(None, exclude=True)

    _origin: Origin = PrivateAttr(Origin())
    _frames: tuple[HeldFrame, ...] = PrivateAttr(())
    _overrides: tuple[str, ...] = PrivateAttr(())
    _places: dict[Key, str] = PrivateAttr(default_factory=dict)

    @property
    def path(self) -> Path:
        """Return the file that the config was read from."""
        return self._origin.path

    @property
    def origin(self) -> Origin:
        """Return the config as it was written, from which its variants are made."""
        return self._origin

    @property
    def needs_python(self) -> bool:
        """Return whether it holds something that no command line could give."""
        registered = any(is_registered(model.plugin or "") for model in self.models.values())
        return self.path == MAPPING or bool(self._frames) or registered

    @property
    def overrides(self) -> tuple[str, ...]:
        """Return the overrides that were applied, as KEY=VALUE strings."""
        return self._overrides

    @property
    def folder(self) -> Path:
        """Return the results folder."""
        return self.output or default_folder(self.name)

    def refusal(self, key: Key, problem: str) -> InputError:
        """Return an InputError that names the key, where it was written, and the problem."""
        return InputError(located(self._places, str(self.path), key, problem))

    def margins_of(self, model: str) -> MarginSettings:
        """Return a model's margin settings: its own keys over the top-level ones.

        A benchmark model starts from its own defaults, not from those meant for single assets.
        It shares only `safeguards`.
        """
        settings = self.models[model]
        base = BENCHMARK_MARGINS.get(settings.benchmark or "", self.margins)
        if base.safeguards != self.margins.safeguards:
            base = base.model_copy(update={"safeguards": self.margins.safeguards})
        return overlaid(base, settings.margins)

    def portfolio_of(self, model: str) -> PortfolioSettings:
        """Return a model's portfolio settings: its own keys over the top-level ones.

        An ensemble takes those of its first member.
        """
        if self.models[model].ensemble:
            model = self.members(model)[0]
        own = self.models[model].portfolio
        settings = overlaid(self.portfolio, own)
        if own and "weights" in own.model_fields_set:
            return settings.model_copy(update={"positions": None})
        return settings.model_copy(update={"weights": "equal"}) if settings.positions else settings

    def key_of(self, model: str, section: str, name: str) -> Key:
        """Return the key at which a model's setting was written: under the model, or at the top."""
        own = getattr(self.models[model], section)
        return ("models", model, section, name)[0 if own and name in own.model_fields_set else 2 :]

    def members(self, ensemble: str) -> tuple[str, ...]:
        """Return the names of an ensemble's members, with `all` listed out."""
        listed = self.models[ensemble].ensemble or ()
        if listed == ("all",) and "all" not in self.single_models:
            return self.single_models
        return listed

    @property
    def single_models(self) -> tuple[str, ...]:
        """Return the names of the models that are not ensembles."""
        return tuple(name for name, model in self.models.items() if not model.ensemble)

    @property
    def copula_models(self) -> tuple[str, ...]:
        """Return the names of the copula models."""
        return tuple(name for name, model in self.models.items() if model.copula)

    @property
    def scenario_models(self) -> tuple[str, ...]:
        """Return the models that have scenarios, on which any other book can be valued."""
        return tuple(
            name
            for name, model in self.models.items()
            if model.copula or model.benchmark in ("historical", "filtered_historical")
        )

    @property
    def universe_changes(self) -> bool:
        """Return whether the factor universe may change over time.

        Unless `data.universe` says, it may if any model holds positions.
        """
        if self.data.universe:
            return self.data.universe == "changing"
        return any(self.portfolio_of(name).positions for name in self.single_models)

    @property
    def has_grid(self) -> bool:
        """Return whether `paper.variants` are the user's own, and not a published paper's."""
        return self.paper is not None and self.paper.name is None

    @property
    def learns_from_loss(self) -> bool:
        """Return whether an ensemble needs its members' earlier one-day forecasts."""
        return any(model.weighting == "loss" for model in self.models.values())

    @property
    def headline_model(self) -> str:
        """Return `nightly.model`, or else the first copula model, or else the first model."""
        return self.nightly.model or (*self.copula_models, *self.models)[0]

    @property
    def headline_level(self) -> float:
        """Return the limits' level, or else 0.99 if it is forecast, or else the highest level."""
        levels = self.backtest.levels
        return self.nightly.limits.level or (0.99 if 0.99 in levels else levels[-1])

    @property
    def reported_horizons(self) -> tuple[int, ...]:
        """Return the horizons of the next day's risk report, the limits' horizon included."""
        return tuple(sorted({*self.backtest.reported_horizons, self.nightly.limits.horizon}))

    def check_models(self) -> None:
        """Raise InputError unless the models agree with each other and with their portfolios."""
        for name in self.models.keys() - set(self.single_models):
            self._check_ensemble(name)
        for name in self.single_models:
            self._check_portfolio(name)
            self._check_plugin(name)
        self._require(("nightly", "model"), self.headline_model, self.models, "a model")

    def check_references(self) -> None:
        """Raise InputError unless the keys in different sections agree."""
        self.check_models()
        self._check_limits()
        if self.nightly.fetch and not self.fetch:
            raise self.refusal(("nightly", "fetch"), "there is no fetch section; add one.")
        if self.stress and not self.copula_models:
            raise self.refusal(("stress",), "stress needs a copula; add one under models.")
        if self.covar and not self.copula_models:
            raise self.refusal(("covar",), "CoVaR needs a copula; add one under models.")
        asked = {
            ("portfolio", "benchmark"): self.portfolio.benchmark,
            ("whatif", "trades"): self.whatif.trades,
        }
        for key in () if self.scenario_models else filter(asked.get, asked):
            raise self.refusal(key, f"this {NEEDS_SCENARIOS}")

    def _check_limits(self) -> None:
        limits, key = self.nightly.limits, ("nightly", "limits")
        levels = map(str, self.backtest.levels)
        self._require((*key, "level"), str(self.headline_level), levels, "in backtest.levels")
        if 2 * limits.horizon > self.backtest.window:
            raise self.refusal((*key, "horizon"), "backtest.window must be at least twice this.")
        headline = self.portfolio_of(self.headline_model)
        if limits.in_money and not (headline.value or headline.positions):
            raise self.refusal(key, "a limit in money needs portfolio.value; add it.")
        if self.nightly.actual_pnl and not (headline.value or headline.positions):
            raise self.refusal(
                ("nightly", "actual_pnl"), "P&L in money needs portfolio.value; add it."
            )
        if limits.var_ratio and not self.portfolio.benchmark:
            raise self.refusal((*key, "var_ratio"), "there is no portfolio.benchmark; add one.")
        for by, named in limits.groups.items():
            for name, own in named.items():
                if own.of == "group" and name_key(by) == BY_KIND:
                    raise self.refusal(
                        (*key, "groups", by, name, "of"),
                        "a kind of factor has no net value of its own; remove it.",
                    )
        for name in ("var_ratio", "groups"):
            if getattr(limits, name) and self.headline_model not in self.scenario_models:
                raise self.refusal((*key, name), f"this needs {_WITH_SCENARIOS} as nightly.model.")

    def _require(self, key: Key, value: str, known: Iterable[str], what: str) -> None:
        if value not in (known := list(known)):
            raise self.refusal(key, f"{value!r} is not {what}. {choices(value, known)}")

    def _check_plugin(self, model: str) -> None:
        settings = self.models[model]
        if settings.plugin is not None:
            try:
                check_options(settings.plugin, settings.options_given)
            except InputError as error:
                raise self.refusal(("models", model), str(error)) from error.__cause__

    def _check_portfolio(self, model: str) -> None:
        settings = self.portfolio_of(model)
        problems = {
            "currency": settings.currency != self.portfolio.currency
            and "the models share one currency; set it under the top portfolio section.",
            "benchmark": settings.benchmark != self.portfolio.benchmark
            and "the models share one benchmark; set it under the top portfolio section.",
            "weights": settings.weights == "min_cvar"
            and self.portfolio.positions
            and f"{MIN_CVAR_NEEDS_WEIGHTS}.",
            "aggregate": settings.positions
            and settings.aggregate == "log"
            and "positions are revalued in money, so log does not apply; remove it.",
            "normalize": settings.positions
            and settings.normalize
            and "positions are held as they are listed; remove it.",
            "rebalance": settings.positions
            and settings.rebalance != 1
            and "positions are held as they are listed; remove it.",
            "cost": settings.positions
            and settings.cost
            and "costs apply to weights, and not to positions; remove it.",
            "base": settings.base == "gross" and _without_gross_exposure(settings),
        }
        for name, problem in problems.items():
            if problem:
                raise self.refusal(self.key_of(model, "portfolio", name), str(problem))

    def _check_ensemble(self, name: str) -> None:
        key, members = ("models", name, "ensemble"), self.members(name)
        for member in members:
            self._require(key, member, self.single_models, "a copula or benchmark in this config")
        if len(members) < 2:
            raise self.refusal(key, "an ensemble needs at least two other models; add them.")
        portfolios = [dict(self.portfolio_of(member)) for member in members]
        if any(one != portfolios[0] or one["weights"] == "min_cvar" for one in portfolios):
            raise self.refusal(key, "its members hold different portfolios; give them the same.")


def _without_gross_exposure(settings: PortfolioSettings) -> str:
    """Say why a portfolio cannot have its gross exposure as its base; empty if it can."""
    if settings.weights == "min_cvar":
        return "min_cvar chooses shares of the net value; set this to net for that model."
    if not (settings.positions or settings.value):
        return "weights with no value have a base of 1. Set portfolio.value, or remove this key."
    return ""


def default_folder(name: str) -> Path:
    """Return results/NAME under the working directory, with the name made safe for a path."""
    return Path("results", "".join(c if c.isalnum() or c in "-_" else "_" for c in name)).absolute()


def located(places: dict[Key, str], source: str, key: Key, problem: str) -> str:
    """Return 'file, line 7: backtest.window: problem', from the nearest key that was written."""
    written = (places[key[:end]] for end in range(len(key), 0, -1) if key[:end] in places)
    dotted = ".".join(str(part) for part in key if isinstance(part, str))
    return ": ".join(filter(None, [next(written, source), dotted, problem]))
