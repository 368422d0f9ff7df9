"""The `shocks:`, `stress:`, `replays:` and `reverse_stress:` sections."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    PrivateAttr,
    field_validator,
    model_validator,
)

from copulavar.config.values import DISTINCT, LISTED, Fraction
from copulavar.market.settings import Day
from copulavar.reader.settings import Section


class Shock(Section):
    """One factor's shock under `stress:` or `shocks:`.

    It is a `move`, a `change` in the data's units, or a `quantile` of the factor's forecast.

    A move is a simple return, except that a rate's or a spread's is added to it.
    """

    move: Fraction | None = None
    change: FiniteFloat | None = None
    quantile: Annotated[Fraction, Field(ge=1e-6, le=1 - 1e-6)] | None = None

    _in_points: bool = PrivateAttr(False)

    @property
    def in_points(self) -> bool:
        """Return whether the move was written in basis points."""
        return self._in_points

    @model_validator(mode="wrap")
    @classmethod
    def _move_alone(cls, value: Any, validated: Any) -> Any:
        if isinstance(value, Shock):
            return value
        keys = value if isinstance(value, dict) else {"move": value}
        shock = validated(keys)
        shock._in_points = "bp" in str(keys.get("move")).lower()
        return shock

    @field_validator("move", mode="wrap")
    @classmethod
    def _in_its_unit(cls, given: Any, as_fraction: Any) -> float | None:
        text = str(given).strip().lower()
        if points := re.fullmatch(r"(.*\d) *bps?", text):
            return as_fraction(points[1]) / 10_000
        move = as_fraction(given)
        if move is not None and not text.endswith("%") and not -1 < move <= 1:
            raise ValueError(
                f"{move:g} is a move of {move:.0%}; write {move:g}%, or {{change: {move:g}}} for "
                "a change of level"
            )
        return move

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.move, self.change, self.quantile].count(None) != 2:
            raise ValueError("give a move, such as -7% or +100bp, or a quantile: {quantile: 0.01}")
        return self


class Replay(Section):
    """A historical episode to replay, from one close to a later one."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Day = Field(alias="from")
    end: Day = Field(alias="to")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError("from and to are two closes, so from must be the earlier date")
        return self


def _loss(value: float) -> float:
    if not 0 < value <= 10:
        raise ValueError("a loss is a positive share of the book; write it like 10%")
    return value


class ReverseStress(Section):
    """The `reverse_stress:` section: the losses to explain, as shares of the book's base."""

    loss: Annotated[
        tuple[Annotated[Fraction, AfterValidator(_loss)], ...],
        LISTED,
        DISTINCT,
        Field(max_length=20),
    ]

    @field_validator("loss", mode="before")
    @classmethod
    def _not_a_percentage(cls, given: Any) -> Any:
        for loss in given if isinstance(given, list) else [given]:
            if isinstance(loss, int | float) and loss > 1:
                raise ValueError(f"{loss:g} is {loss:.0%} of the book; write a share such as 10%")
        return given
