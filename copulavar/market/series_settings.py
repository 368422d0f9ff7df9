"""`data.series` and `data.curves`: the columns that are not plain prices in the book's currency."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from copulavar.factors import major_currency
from copulavar.reader.settings import Section


def _currency_code(value: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", value.strip()):
        raise ValueError(f"{value!r} is not a currency; write a code such as USD or GBp")
    return value.strip()


def _major(value: str) -> str:
    code, unit = major_currency(_currency_code(value))
    if unit != 1:
        raise ValueError(f"{value} is a hundredth; write {code} here")
    return code


def _nonzero(value: float) -> float:
    if value == 0:
        raise ValueError("a multiple of 0 would make its past riskless; write one such as -3")
    return value


def _two_currencies(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"([A-Za-z]{3})\W?([A-Za-z]{3})", value.strip())
    if not match or match[1].upper() == match[2].upper():
        raise ValueError(f"{value!r} is not a pair; write GBP/USD for dollars for one pound")
    return match.groups()


Currency = Annotated[str, AfterValidator(_currency_code)]
MajorCurrency = Annotated[str, AfterValidator(_major)]
Pair = Annotated[tuple[MajorCurrency, MajorCurrency], BeforeValidator(_two_currencies)]
Multiple = Annotated[float, Field(ge=-100, le=100), AfterValidator(_nonzero)]
Years = Annotated[float, Field(gt=0, le=100)]


class SeriesSettings(Section):
    """One entry of `data.series`. docs/books.md describes each key."""

    kind: Literal["price", "fx", "volatility", "rate", "spread"] | None = None
    currency: Currency | None = None
    pair: Pair | None = None
    percent: bool | None = None
    basis_points: bool | None = None
    changes: Literal["log", "absolute"] | None = None
    proxy: str | None = None
    proxy_multiple: Multiple | None = None
    implied: str | None = None


class CurveSettings(Section):
    """One entry of `data.curves`. `tenors` maps a column to its years."""

    quote: Literal["zero", "par"]
    tenors: Annotated[dict[str, Years], Field(min_length=1, max_length=100)]
    percent: bool | None = None
    currency: MajorCurrency | None = None
    frequency: Annotated[int, Field(ge=1, le=12)] = 2

    @model_validator(mode="after")
    def _distinct_tenors(self) -> Self:
        if len(set(self.tenors.values())) < len(self.tenors):
            raise ValueError("two tenors have the same years; keep one of them")
        return self
