"""`data.series`, `curves`, `surfaces` and `discount`: what is not a plain price at home."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from copulavar.factors import AT_THE_MONEY, major_currency
from copulavar.reader.settings import Section

_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([DWMY])")
_UNITS_A_YEAR = {"D": 365.25, "W": 365.25 / 7, "M": 12, "Y": 1}
_DELTA = re.compile(r"(\d+(?:\.\d+)?) ?D? ?(P|PUT|C|CALL)")
_RATE = re.compile(r"([-+]?\d*\.?\d+) ?(%|bps?)?", re.IGNORECASE)
# Beyond these, a bare number is a count of days, or a percentage that lacks its sign.
_LONGEST_BARE_TERM, _HIGHEST_BARE_RATE = 5, 0.2


def years_in(text: str) -> float | None:
    """Return the years in a term such as 9D, 1W, 3M or 2Y, or None if it is not one."""
    match = _TERM.fullmatch(text.strip().upper())
    return float(match[1]) / _UNITS_A_YEAR[match[2]] if match else None


def _term(value: Any) -> Any:
    if isinstance(value, str) and (years := years_in(value)) is not None:
        return years
    try:
        if float(value) <= _LONGEST_BARE_TERM:
            return value
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{value!r} is not a term; write one such as 30D, 3M or 10Y")


def _own_or_term(value: Any) -> Any:
    return value if value in ("own", None) else _term(value)


def _call_delta(value: Any) -> float:
    text = str(value).strip().upper()
    if text == "ATM":
        return AT_THE_MONEY
    if (match := _DELTA.fullmatch(text)) and 1 <= float(match[1]) < 100:
        size = float(match[1]) / 100
        return round(1 - size if match[2].startswith("P") else size, 10)
    raise ValueError(f"{value!r} is not a delta; write 25P for a put's, 25C for a call's, or ATM")


def _rate_or_name(value: Any) -> Any:
    if isinstance(value, bool) or not (match := _RATE.fullmatch(str(value).strip())):
        return value
    if not match[2] and abs(float(match[1])) > _HIGHEST_BARE_RATE:
        raise ValueError(f"a rate of {match[1]} means {float(match[1]):.0%}; write {match[1]}%")
    return float(match[1]) / {None: 1, "%": 100}.get(match[2], 10_000)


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
Term = Annotated[Years, BeforeValidator(_term)]
CallDelta = Annotated[float, BeforeValidator(_call_delta)]
RateOrName = Annotated[float | str, BeforeValidator(_rate_or_name)]


class SeriesSettings(Section):
    """One entry of `data.series`. docs/desk/books.md describes each key."""

    kind: Literal["price", "fx", "volatility", "rate", "spread"] | None = None
    currency: Currency | None = None
    pair: Pair | None = None
    percent: bool | None = None
    basis_points: bool | None = None
    changes: Literal["log", "absolute"] | None = None
    proxy: str | None = None
    proxy_multiple: Multiple | None = None
    implied: str | None = None
    term: Annotated[Years | Literal["own"] | None, BeforeValidator(_own_or_term)] = None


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


class SurfaceSettings(Section):
    """One entry of `data.surfaces`. A column that is not among the `deltas` is at the money."""

    terms: Annotated[dict[str, Term], Field(min_length=1, max_length=200)]
    deltas: dict[str, CallDelta] = {}
    percent: bool | None = None

    @model_validator(mode="after")
    def _distinct_points(self) -> Self:
        for name in self.deltas.keys() - self.terms.keys():
            raise ValueError(f"{name!r} has a delta but no term; add it to terms")
        first: dict[tuple[float, float], str] = {}
        for name, years in self.terms.items():
            if (other := first.setdefault((years, self.delta_of(name)), name)) != name:
                raise ValueError(
                    f"{other!r} and {name!r} have the same term and delta; give each its own "
                    "under deltas, like 25P or 25C"
                )
        return self

    def delta_of(self, name: str) -> float:
        """Return a column's delta, as a call's."""
        return self.deltas.get(name, AT_THE_MONEY)
