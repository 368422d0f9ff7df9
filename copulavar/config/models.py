"""The `margins:`, `portfolio:` and `models:` sections."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
    field_validator,
    model_validator,
)

from copulavar.config.dated_file import DatedFile, is_file_name
from copulavar.config.values import DISTINCT, LISTED, Count, Fraction, Level, one_of
from copulavar.copulas.given_structure import leaves
from copulavar.copulas.registry import COPULAS, CopulaOptions
from copulavar.forecasters.user_registry import HOW_TO_ADD, user_model_names
from copulavar.margins.spec import INNOVATIONS, TAILS, THRESHOLD_RULES, VARIANCES, MarginSpec
from copulavar.market.series_settings import MajorCurrency
from copulavar.market.settings import Positive, as_list
from copulavar.reader.frame_names import is_frame_name
from copulavar.reader.settings import ListSettings, Section
from copulavar.wording import choices, spelling

BENCHMARKS = ("ewma", "historical", "filtered_historical", "normal", "garch")
PRESETS: dict[str, dict[str, Any]] = {
    "adaptive": {
        "copula": "t",
        "pooling": 0.35,
        "feedback": True,
        "margins": {
            "ar": 0,
            "variance": "multiscale",
            "leads": True,
            "ranges": True,
            "implied": True,
        },
    }
}
_BUILT_IN = (*PRESETS, *COPULAS, *BENCHMARKS)
WEIGHT_RULES = ("equal", "min_cvar")
REBALANCING = ("daily", "weekly", "monthly", "quarterly", "yearly", "never")
_HIGHEST_COST = 0.05

Criterion = Literal["aic", "bic"]
Orders = Annotated[tuple[Annotated[int, Field(ge=0, le=5)], ...], LISTED, DISTINCT]
S = TypeVar("S", bound=Section)


def overlaid(base: S, changes: Section | None) -> S:
    """Return `base` with the keys that were written in `changes`."""
    if changes is None:
        return base
    return base.model_copy(update={key: getattr(changes, key) for key in changes.model_fields_set})


def spelt_out(model: str) -> dict[str, str]:
    """Expand a model written as one word into the key that gives its kind.

    The package's own names come before a user's.
    """
    if not spelling(model, _BUILT_IN) and model in user_model_names():
        return {"plugin": model}
    model = model.strip().casefold()
    if model in PRESETS:
        return {"preset": model}
    return {"benchmark" if model in BENCHMARKS else "copula": model}


class AssetMargin(Section):
    """The settings of one series' margin. A list means choose by `criterion`."""

    ar: Orders = (1,)
    ma: Orders = (0,)
    variance: Annotated[tuple[Annotated[str, one_of(VARIANCES)], ...], LISTED, DISTINCT] = ("gjr",)
    innovations: Annotated[tuple[Annotated[str, one_of(INNOVATIONS)], ...], LISTED, DISTINCT] = (
        "skew_t",
    )
    criterion: Criterion = "bic"
    tails: Annotated[str, one_of(TAILS)] = "gpd"
    tail_share: Annotated[Fraction, Field(ge=0.01, le=0.4)] = 0.10
    threshold: str | tuple[float, float] | None = None
    ranges: bool = False
    implied: bool = False
    safeguards: bool = True

    @field_validator("threshold", mode="before")
    @classmethod
    def _rule_or_values(cls, value: Any) -> Any:
        if value is None or value in THRESHOLD_RULES:
            return value
        if value == "auto":
            return THRESHOLD_RULES[0]
        try:
            ends = [float(end) for end in as_list(value)]
            low, high = ends if len(ends) != 1 else (-abs(ends[0]), abs(ends[0]))
            if -20 < low < 0 < high < 20:
                return low, high
        except (TypeError, ValueError):
            pass
        raise ValueError(
            "give mean_excess, stability, or the standardised residuals at which the tails "
            "start, such as [-1.2, 1.3]"
        )

    def spec(self) -> MarginSpec:
        """Return these settings as the specification that a margin is fitted from."""
        return MarginSpec(**{key: getattr(self, key) for key in AssetMargin.model_fields})


class MarginSettings(AssetMargin):
    """The `margins:` section: settings for every series, with exceptions under `assets`."""

    clock: Literal["own", "grid"] = "own"
    reopening: bool = True
    leads: bool = False
    assets: dict[str, AssetMargin] = {}


_POSITIVE: TypeAdapter[float] = TypeAdapter(Positive)
_NAMED_WEIGHTS = TypeAdapter(dict[str, Fraction])


MIN_CVAR_NEEDS_WEIGHTS = (
    "min_cvar chooses weights on plain prices in one currency, and cannot size positions; "
    "remove one of the two"
)


def _is_row(row: Any) -> bool:
    return isinstance(row, dict) and all(isinstance(cell, str | None) for cell in row.values())


class PortfolioSettings(Section):
    """The `portfolio:` section: what is held, as weights or positions, and its benchmark."""

    weights: str | Path | dict[str, float] = "equal"
    positions: Path | tuple[dict[str, str | None], ...] | None = None
    benchmark: str | Path | dict[str, float] | None = None
    currency: MajorCurrency | None = None
    value: Positive | DatedFile | None = None
    base: Literal["net", "gross"] = "net"
    aggregate: Literal["simple", "log"] = "simple"
    normalize: bool | None = None
    missing: Literal["stop", "nearest"] = "stop"
    rows: Literal["book", "changes"] = "book"
    read: ListSettings = ListSettings()
    identifiers: dict[str, str] = {}
    reconcile: Literal["stop", "warn"] = "stop"
    level: Level = 0.95
    bounds: tuple[Fraction, Fraction] = (0.0, 1.0)
    target_return: Annotated[Fraction, Field(gt=-1, lt=1)] | None = None
    rebalance: int | str = 1
    cost: Annotated[Fraction, Field(ge=0)] = 0.0

    @field_validator("value", mode="before")
    @classmethod
    def _number_or_file(cls, value: Any) -> Any:
        # Told apart here, so that a mistake is explained for the one kind that was meant.
        if isinstance(value, dict | DatedFile) or is_file_name(value):
            return DatedFile.model_validate(value)
        return value if value is None else _POSITIVE.validate_python(value)

    @field_validator("rebalance", mode="before")
    @classmethod
    def _days_or_period(cls, value: Any) -> int | str:
        text = str(value).strip().casefold()
        if text in REBALANCING:
            return 1 if text == "daily" else text
        if not (re.fullmatch(r"[0-9]{1,6}", text) and int(text)):
            raise ValueError(f"give a number of trading days, or one of {', '.join(REBALANCING)}")
        return int(text)

    @field_validator("cost", mode="wrap")
    @classmethod
    def _share_of_trades(cls, given: Any, as_fraction: Any) -> float:
        points = re.fullmatch(r"(.*\d) *bps?", str(given).strip().lower())
        cost = as_fraction(points[1]) / 10_000 if points else as_fraction(given)
        if cost >= _HIGHEST_COST:
            raise ValueError(f"that is {cost:.0%} of every trade; write it like 10bp or 0.1%")
        return cost

    @field_validator("weights", mode="before")
    @classmethod
    def _rule_file_or_names(cls, value: Any) -> Any:
        if isinstance(value, dict):
            if not any((weights := _NAMED_WEIGHTS.validate_python(value)).values()):
                raise ValueError("every weight is zero, so there is no risk to measure")
            return weights
        if not isinstance(value, str | Path):
            raise ValueError("give equal, min_cvar, a file, or weights by name: {SP500: 0.6}")
        if rule := spelling(str(value), WEIGHT_RULES):
            return rule
        if not (Path(value).suffix or is_frame_name(value)):
            raise ValueError(f"{value!r} is no file name. {choices(str(value), WEIGHT_RULES)}")
        return Path(value)

    @field_validator("benchmark", mode="before")
    @classmethod
    def _given_as_weights(cls, value: Any) -> Any:
        is_rule = isinstance(value, str) and not (Path(value).suffix or is_frame_name(value))
        if isinstance(value, list) or (is_rule and value.casefold() != "equal"):
            name = value if is_rule and value != "min_cvar" else "SP500"
            raise ValueError(f"give equal, a file, or weights by name: {{{name}: 1}}")
        return value if value is None else cls._rule_file_or_names(value)

    @field_validator("positions", mode="before")
    @classmethod
    def _file_or_rows(cls, value: Any) -> Any:
        if value is None or (isinstance(value, str | Path) and str(value).strip()):
            return value
        if not (value and isinstance(value, list | tuple) and all(map(_is_row, value))):
            raise ValueError("give a file, or a list of rows like {asset: SP500, quantity: 100}")
        return value

    @model_validator(mode="after")
    def _weights_or_positions(self) -> Self:
        if self.positions is not None and "weights" in self.model_fields_set:
            if self.weights == "min_cvar":
                raise ValueError(MIN_CVAR_NEEDS_WEIGHTS)
            raise ValueError("give weights or positions, not both")
        return self

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, value: tuple[float, float]) -> tuple[float, float]:
        if value[0] >= value[1]:
            raise ValueError("give the lowest weight and then the highest, such as [0, 0.4]")
        return value


def _as_groups(group: Any) -> Any:
    """Return nested lists of names as nested tuples."""
    if isinstance(group, str):
        return group
    if not (isinstance(group, list | tuple) and group):
        raise ValueError("give series' names in lists, such as [[SP500, NASDAQ], DAX]")
    return tuple(map(_as_groups, group))


class CopulaSettings(Section):
    """A copula and its options. `family` and `families` are two spellings of one key."""

    copula: Annotated[str, one_of(COPULAS)] | None = None
    family: Annotated[tuple[str, ...], LISTED, DISTINCT] | None = None
    families: Annotated[tuple[str, ...], LISTED, DISTINCT] | None = None
    criterion: Criterion = "aic"
    truncation: Count | None = None
    rotations: bool = True
    survival: bool = False
    factors: Annotated[int, Field(ge=1, le=2)] = 1
    df: Annotated[FiniteFloat, Field(ge=2, le=200)] | None = None
    candidates: Annotated[tuple["CopulaSettings", ...], LISTED, Field(max_length=50)] = ()
    dynamic: bool = False
    order: Annotated[tuple[str, ...], LISTED] = ()
    tree: tuple[Any, ...] = ()

    @field_validator("order", "tree")
    @classmethod
    def _each_series_once(cls, value: tuple[Any, ...]) -> tuple[Any, ...]:
        nested, names = _as_groups(value), leaves(value)
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{repeated[0]!r} is named twice; name each series once")
        return nested

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return spelt_out(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        if any(each.copula in (None, "auto") for each in self.candidates):
            raise ValueError("each candidate must name a copula other than auto")
        if self.copula is None:
            return self
        entry = COPULAS[self.copula]
        if self.family and self.families:
            raise ValueError("give family or families, not both")
        for key in sorted(self.model_fields_set & set(CopulaSettings.model_fields) - {"copula"}):
            if key.replace("family", "families") not in entry.options:
                takes = ", ".join(entry.options) or "no options"
                raise ValueError(f"{key} does not apply to {self.copula}, which takes {takes}")
        for name in self.options().families:
            if name not in entry.families:
                advice = choices(name, (*entry.families, "all"))
                raise ValueError(f"{self.copula} has no family {name!r}. {advice}")
        return self

    def options(self) -> CopulaOptions:
        """Return the options that the copula is built from, with `all` families listed out."""
        assert self.copula is not None
        families = self.families or self.family or ()
        return CopulaOptions(
            self.copula,
            COPULAS[self.copula].families if families == ("all",) else families,
            self.criterion,
            self.truncation,
            self.rotations,
            self.survival,
            self.factors,
            self.df,
            tuple(candidate.options() for candidate in self.candidates),
            self.dynamic,
            self.order,
            self.tree,
        )


def _typed(value: Any) -> Any:
    """Read the numbers, true, false and null in a user's options, which have no schema."""
    if isinstance(value, dict):
        return {name: _typed(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_typed(each) for each in value]
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[-+]?(0|[1-9]\d*)", value):
        return int(value)
    if re.fullmatch(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|Infinity|NaN)", value):
        return float(value)
    return {"true": True, "false": False, "null": None}.get(value.lower(), value)


class ModelSettings(CopulaSettings):
    """An entry of `models:`: one of `copula`, `benchmark`, `ensemble` and `plugin`.

    A `preset` gives defaults. A `plugin` is a user's own model, whose class takes the `options`.
    """

    model_config = ConfigDict(serialize_by_alias=True)

    preset: Annotated[str, one_of(PRESETS)] | None = None
    pooling: Annotated[Fraction, Field(ge=0, le=1)] = 0.0
    feedback: bool = False
    fit: Literal["ifm", "cml"] = "ifm"
    benchmark: Annotated[str, one_of(BENCHMARKS)] | None = None
    decay: Annotated[FiniteFloat, Field(gt=0, lt=1)] = 0.94
    ensemble: Annotated[tuple[str, ...], LISTED, DISTINCT] | None = None
    weighting: Literal["equal", "loss"] = "equal"
    plugin: str | None = None
    options_given: Annotated[dict[str, Any], AfterValidator(_typed)] = Field(
        default={}, alias="options"
    )
    margins: MarginSettings | None = None
    portfolio: PortfolioSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        if isinstance(value, str):
            if not spelling(value, _BUILT_IN) and value not in (own_names := user_model_names()):
                advice = choices(value, (*own_names, *_BUILT_IN))
                advice += "" if advice.endswith("?") else f" {HOW_TO_ADD}"
                raise ValueError(f"{value!r} is not a model. {advice}")
            value = spelt_out(value)
        if isinstance(value, dict) and str(name := value.get("copula")) in PRESETS:
            raise ValueError(f"{name} is more than a copula; write preset: {name}")
        if not (
            isinstance(value, dict) and (preset := PRESETS.get(str(value.get("preset")).casefold()))
        ):
            return value
        if value.get("benchmark") or value.get("ensemble"):
            raise ValueError("a preset is a copula model, so it takes no benchmark or ensemble")
        own = value.get("margins") or {}
        own = own.model_dump(exclude_unset=True) if isinstance(own, MarginSettings) else own
        return (
            preset | value | {"margins": preset["margins"] | own if isinstance(own, dict) else own}
        )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.copula, self.benchmark, self.ensemble, self.plugin
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError(
                "give one of copula, benchmark, ensemble and plugin, such as {copula: cvine}"
            )
        allowed = {"ensemble", "weighting"}
        if self.copula:
            allowed = {*CopulaSettings.model_fields, "fit", "margins", "portfolio"}
            allowed |= {"preset", "pooling", "feedback"}
        elif self.benchmark:
            own = {"ewma": "decay", "garch": "margins", "filtered_historical": "margins"}
            allowed = {"benchmark", "portfolio", own.get(self.benchmark, "")}
        elif self.plugin is not None:
            allowed = {"plugin", "options_given", "portfolio"}
        if extra := sorted(self.model_fields_set - allowed):
            kind = self.copula or self.benchmark or self.plugin or "an ensemble"
            key = ModelSettings.model_fields[extra[0]].alias or extra[0]
            raise ValueError(f"{key} does not apply to {kind}; remove it")
        is_dynamic = self.dynamic or any(each.dynamic for each in self.candidates)
        if is_dynamic and (self.pooling or self.feedback):
            raise ValueError(
                "dynamic, like pooling and feedback, follows recent dependence, and together they "
                "would count it twice; remove dynamic, or set pooling: 0 and feedback: false"
            )
        written = self.margins.model_fields_set if self.benchmark and self.margins else set()
        if extra := sorted(written - ({*AssetMargin.model_fields} - {"ranges", "implied"})):
            raise ValueError(f"a benchmark fits one series, so its margins take no {extra[0]}")
        return self


BENCHMARK_MARGINS = {
    "garch": MarginSettings(
        ar=(0,), variance=("garch",), innovations=("normal",), tails="parametric"
    ),
    "filtered_historical": MarginSettings(ar=(0,), innovations=("normal",), tails="empirical"),
}
DEFAULT_MODELS = {
    "adaptive": ModelSettings(preset="adaptive"),
    "t": ModelSettings(copula="t"),
    **{name: ModelSettings(benchmark=name) for name in BENCHMARKS},
}
