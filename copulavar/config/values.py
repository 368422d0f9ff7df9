"""Kinds of value that several config sections use."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat

from copulavar.market.settings import as_list
from copulavar.wording import choices, spelling


def one_of(known: Iterable[str]) -> AfterValidator:
    """Return a validator that accepts only the `known` names, and gives their own spelling."""
    known = tuple(known)

    def check(value: str) -> str:
        if (found := spelling(value, known)) is None:
            raise ValueError(f"{value!r} is not known. {choices(value, known)}")
        return found

    return AfterValidator(check)


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("the list is empty; give at least one value, or leave the key out")
    return tuple(dict.fromkeys(values))


def _from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.rstrip().endswith("%"):
        try:
            return round(float(value.rstrip()[:-1]) / 100, 14)
        except ValueError:
            return value
    return value


def _confidence_level(value: float) -> float:
    if 0.5 < value <= 0.9999:
        return value
    if 50 < value < 100 or 0 < value < 0.5:
        meant = value / 100 if value > 1 else 1 - value
        raise ValueError(f"{value:g} is not a confidence level; write {meant:g}")
    raise ValueError(f"{value:g} is not a confidence level between 0.5 and 0.9999, such as 0.99")


def _printable(name: str) -> str:
    if not name.strip() or len(name) > 100 or any(ord(c) < 32 or 126 < ord(c) < 160 for c in name):
        raise ValueError(f"{name[:40]!r} is no name; use 1 to 100 printable characters")
    return name


LISTED = BeforeValidator(as_list)
DISTINCT = AfterValidator(_distinct)
Fraction = Annotated[FiniteFloat, BeforeValidator(_from_percent)]
Level = Annotated[Fraction, AfterValidator(_confidence_level)]
Count = Annotated[int, Field(ge=1)]
Name = Annotated[str, AfterValidator(_printable)]
MAX_HORIZON = 250
Horizon = Annotated[int, Field(ge=1, le=MAX_HORIZON)]
