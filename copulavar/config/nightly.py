"""The `nightly:` section and its limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from copulavar.config.dated_file import DatedFile
from copulavar.config.values import Fraction, Horizon, Level, Name
from copulavar.market.settings import Positive
from copulavar.reader.settings import Section

_LARGEST_RATIO = 50
# A larger bare number is more likely a percentage, which would make the limit idle.
_LARGEST_BARE_LEVERAGE = 5


class SizeLimits(Section):
    """Limits on VaR and ES, as fractions of the limits' base or, with `_amount`, in money."""

    var: Annotated[Fraction, Field(gt=0)] | None = None
    es: Annotated[Fraction, Field(gt=0)] | None = None
    var_amount: Positive | None = None
    es_amount: Positive | None = None

    @field_validator("var", "es")
    @classmethod
    def _a_fraction(cls, value: float | None, info: Any) -> float | None:
        if value is not None and value >= 1:
            raise ValueError(
                f"{value:g} is {value:.0%} of the portfolio; write {value:g}% for a percentage, "
                f"or use {info.field_name}_amount for money"
            )
        return value

    @property
    def sizes(self) -> dict[str, float]:
        """Return the limits that are set, by key."""
        return {name: x for name in SizeLimits.model_fields if (x := getattr(self, name))}


class GroupLimits(SizeLimits):
    """Limits on a group's contribution to risk, or with `standalone` on its risk alone.

    Fractions are `of` the portfolio's base, or of the group's own net value.
    """

    standalone: bool = False
    of: Literal["portfolio", "group"] = "portfolio"

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not self.sizes:
            raise ValueError("give var, es, var_amount or es_amount")
        return self


class Limits(SizeLimits):
    """The `nightly.limits:` section.

    `zone` is the first traffic-light colour that trips. `groups` go by tag, and then by its value.
    """

    var_ratio: Annotated[Fraction, Field(gt=0)] | None = None
    leverage: Annotated[Fraction, Field(gt=0)] | None = None
    groups: dict[Name, dict[Name, GroupLimits]] = {}
    zone: Literal["yellow", "red"] | None = None
    level: Level | None = None
    horizon: Horizon = 1

    @field_validator("var_ratio")
    @classmethod
    def _a_ratio(cls, value: float | None) -> float | None:
        if value is not None and value >= _LARGEST_RATIO:
            raise ValueError(f"this is {value:g} times the benchmark's VaR; write {value:g}%")
        return value

    @field_validator("leverage", mode="wrap")
    @classmethod
    def _not_a_percentage(cls, given: Any, as_fraction: Any) -> float | None:
        value = as_fraction(given)
        if value and value > _LARGEST_BARE_LEVERAGE and "%" not in str(given):
            raise ValueError(
                f"this is {value:g} times the net asset value; write {value:g}%, or "
                f"{100 * value:g}% if that is meant"
            )
        return value

    @property
    def in_money(self) -> bool:
        """Return whether any limit, a group's included, is an amount of money."""
        every = [self, *(each for groups in self.groups.values() for each in groups.values())]
        return any(each.var_amount or each.es_amount for each in every)


class NightlySettings(Section):
    """The `nightly:` section: the headline model, the ledger's settings and the limits."""

    model: str | None = None
    fetch: bool = False
    refine: bool = True
    tests: Literal["verdict", "all"] = "verdict"
    history: Annotated[int, Field(ge=0)] = 500
    max_stale_days: Annotated[int, Field(ge=0)] = 3
    max_positions_age: Annotated[int, Field(ge=0)] | None = None
    max_nav_age: Annotated[int, Field(ge=0)] = 1
    max_nav_gap: Annotated[Fraction, Field(gt=0)] = 0.01
    actual_pnl: DatedFile | None = None
    rules: Literal["ucits", "sec-18f-4"] | None = None
    limits: Limits = Limits()

    @field_validator("max_nav_gap", mode="wrap")
    @classmethod
    def _a_share(cls, given: Any, as_fraction: Any) -> float:
        if (value := as_fraction(given)) >= 1 and "%" not in str(given):
            raise ValueError(f"{value:g} is {value:.0%} of the net asset value; write {value:g}%")
        return value
