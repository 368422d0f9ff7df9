"""The `data:` section of a config: where the prices are and how to read them."""

import os
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from copulavar.market.series_settings import (
    CurveSettings,
    MajorCurrency,
    RateOrName,
    SeriesSettings,
    SurfaceSettings,
)
from copulavar.reader.dates import is_period, meanings
from copulavar.reader.limits import MAX_ASSETS
from copulavar.reader.settings import ReadSettings
from copulavar.wording import name_key

BUILTIN_PREFIX = "builtin:"
BUILTINS = ("ecb-fx", "us-markets", "ust")

Calendar = Literal["majority", "weekdays", "union", "common"]
Values = Literal["prices", "log_returns", "simple_returns"]


def absolute(path: str | Path, base: Path) -> Path:
    """Return `path` made absolute from `base`, with ~ expanded."""
    return Path(os.path.abspath(base / os.path.expanduser(path)))


def as_list(value: Any) -> Any:
    """Wrap a single item in a list, so that it can be written without brackets."""
    return value if value is None or isinstance(value, list | tuple) else [value]


def _written_date(value: Any) -> Any:
    # pydantic would take 20200504 for a count of seconds.
    if not isinstance(value, str | int):
        return value
    with suppress(ValueError):
        return date.fromisoformat(str(value).strip())
    days = set(meanings(text := str(value).strip(), bare_numbers=False).values())
    if len(days) != 1 or is_period(text):
        cause = "could be more than one date" if len(days) > 1 else "is not a date"
        raise ValueError(f"{value!r} {cause}; write it like 2020-05-04")
    return days.pop()


Day = Annotated[date, BeforeValidator(_written_date)]
Days = Annotated[tuple[Day, ...], BeforeValidator(as_list)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_DAYS: TypeAdapter[tuple[date, ...]] = TypeAdapter(Days)


def is_exchange_code(value: Any) -> bool:
    """Return whether the value looks like an exchange's code, such as XNYS."""
    return isinstance(value, str) and bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9]{1,5}", value))


def _days_or_file(value: Any) -> Any:
    if isinstance(value, Path) or is_exchange_code(value):
        return value
    if isinstance(value, str) and not value.strip().replace("-", "").isdigit():
        return Path(value)
    return _DAYS.validate_python(value)


class AssetSource(ReadSettings):
    """One asset's file. `name` picks the series where the file holds several."""

    file: Path
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class TableSource(ReadSettings):
    """One of several tables, with reading keys of its own."""

    file: str

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, value: Any) -> Any:
        value = value if isinstance(value, dict | TableSource) else {"file": value}
        if isinstance(value, dict) and "file" in value:
            return value | {"file": _table_name(value["file"])}
        return value


def _table_name(value: Any) -> str:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError(
            "give a file, builtin:NAME, a list of them, or a file per asset: {TASI: tasi.csv}"
        )
    text = str(value)
    if builtin_in(text) not in (None, *BUILTINS):
        known = ", ".join(BUILTIN_PREFIX + name for name in BUILTINS)
        raise ValueError(f"{text!r} is not built in; there are {known}")
    if text.startswith(("http://", "https://")):
        raise ValueError("give a file here, and its address in the fetch section")
    return text


def builtin_in(table: str) -> str | None:
    """Return the name after `builtin:`, or None for a file."""
    return table.removeprefix(BUILTIN_PREFIX) if table.startswith(BUILTIN_PREFIX) else None


_ASSET_SOURCES = TypeAdapter(dict[str, AssetSource])
_TABLE_SOURCES: TypeAdapter[tuple[TableSource, ...]] = TypeAdapter(tuple[TableSource, ...])


class DataSettings(ReadSettings):
    """The `data:` section. docs/desk/data.md describes each key."""

    source: str | tuple[TableSource, ...] | dict[str, AssetSource]
    stand_in: Path | None = None
    assets: Annotated[tuple[str, ...] | None, BeforeValidator(as_list)] = None
    values: Values = "prices"
    percent: bool | None = None
    start: Day | None = None
    end: Day | None = None
    calendar: Calendar = "majority"
    holidays: dict[
        str, Annotated[tuple[date, ...] | Path | str, BeforeValidator(_days_or_file)]
    ] = {}

    series: dict[str, SeriesSettings] = {}
    curves: dict[str, CurveSettings] = {}
    surfaces: dict[str, SurfaceSettings] = {}
    discount: dict[MajorCurrency, RateOrName] = {}
    fx: str | None = None
    universe: Literal["fixed", "changing"] | None = None

    nonpositive: Literal["stop", "drop"] = "stop"
    spikes: Literal["keep", "drop"] = "keep"
    repeats: Literal["keep", "drop"] = "keep"
    drop: dict[str, Days] = {}
    splits: dict[str, dict[Day, Positive]] = {}
    rolls: dict[str, Days] = {}
    renames: dict[str, str] = {}

    @field_validator("source", mode="before")
    @classmethod
    def _table_or_files(cls, value: Any) -> Any:
        if isinstance(value, dict) and value:
            _check_names(list(map(str, value)))
            return _ASSET_SOURCES.validate_python(value)
        if isinstance(value, list | tuple) and value:
            return _TABLE_SOURCES.validate_python(value)
        return _table_name(value)

    @field_validator("fx")
    @classmethod
    def _euro_rates(cls, value: str | None) -> str | None:
        if value is not None and builtin_in(_table_name(value)) not in (None, "ecb-fx"):
            raise ValueError("give builtin:ecb-fx, or a file of units per euro like the ECB's")
        return value

    @field_validator("assets")
    @classmethod
    def _distinct_assets(cls, value: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if value is not None:
            _check_names(list(value))
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start ({self.start}) must come before end ({self.end})")
        if self.percent and self.values == "prices":
            raise ValueError(
                "percent is for returns; set values to log_returns or simple_returns. For yields "
                "or volatilities, put it under series or curves"
            )
        kinds = ("rate", "spread", "volatility")
        levels = any(each.kind in kinds or each.changes for each in self.series.values())
        if self.values != "prices" and (levels or self.curves or self.surfaces):
            raise ValueError("rates, volatilities and absolute changes need levels; remove values")
        return self

    @property
    def tables(self) -> tuple[TableSource, ...]:
        """Return the source's tables; none if it is a file per asset."""
        if isinstance(self.source, str):
            return (TableSource(file=self.source),)
        return self.source if isinstance(self.source, tuple) else ()

    @property
    def builtins(self) -> list[str]:
        """Return the built-in data sets among the tables."""
        return [name for table in self.tables if (name := builtin_in(table.file))]


def _check_names(names: list[str]) -> None:
    if not names:
        raise ValueError("name at least one asset, or leave the key out to take them all")
    if len(names) > MAX_ASSETS:
        raise ValueError(f"{len(names):,} assets are more than the limit of {MAX_ASSETS:,}")
    seen = set()
    for name in names:
        if name_key(name) in ("", "date"):
            raise ValueError(f"an asset cannot be called {name!r}")
        if name_key(name) in seen:
            raise ValueError(f"{name!r} is listed twice")
        seen.add(name_key(name))
