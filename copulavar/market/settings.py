"""The `data:` section of a config: where the prices are and how to read them."""

import os
import re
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

from copulavar.reader.limits import MAX_ASSETS
from copulavar.reader.settings import ReadSettings
from copulavar.wording import name_key

BUILTIN_PREFIX = "builtin:"
BUILTINS = ("ecb-fx", "us-markets")

Calendar = Literal["majority", "weekdays", "union", "common"]
Values = Literal["prices", "log_returns", "simple_returns"]


def absolute(path: str | Path, base: Path) -> Path:
    return Path(os.path.abspath(base / os.path.expanduser(path)))


def as_list(value: Any) -> Any:
    """Lets a list of one item be written without brackets."""
    return value if value is None or isinstance(value, list | tuple) else [value]


def _written_date(value: Any) -> Any:
    # pydantic would take 20200504 for a count of seconds.
    if not isinstance(value, str | int):
        return value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a date; write it like 2020-05-04") from None


Day = Annotated[date, BeforeValidator(_written_date)]
Days = Annotated[tuple[Day, ...], BeforeValidator(as_list)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_DAYS: TypeAdapter[tuple[date, ...]] = TypeAdapter(Days)


def is_exchange_code(value: Any) -> bool:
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


_ASSET_SOURCES = TypeAdapter(dict[str, AssetSource])


class DataSettings(ReadSettings):
    """The `data:` section. docs/data.md describes each key."""

    source: str | dict[str, AssetSource]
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

    nonpositive: Literal["stop", "drop"] = "stop"
    spikes: Literal["keep", "drop"] = "keep"
    repeats: Literal["keep", "drop"] = "keep"
    drop: dict[str, Days] = {}
    splits: dict[str, dict[Day, Positive]] = {}

    @field_validator("source", mode="before")
    @classmethod
    def _table_or_files(cls, value: Any) -> Any:
        if isinstance(value, dict) and value:
            _check_names(list(map(str, value)))
            return _ASSET_SOURCES.validate_python(value)
        if not isinstance(value, str | Path) or not str(value).strip():
            raise ValueError("give a file, builtin:NAME, or a file per asset: {TASI: tasi.csv}")
        text = str(value)
        if text.startswith(BUILTIN_PREFIX) and text.removeprefix(BUILTIN_PREFIX) not in BUILTINS:
            known = " and ".join(BUILTIN_PREFIX + name for name in BUILTINS)
            raise ValueError(f"{text!r} is not built in; there are {known}")
        if text.startswith(("http://", "https://")):
            raise ValueError("give a file here, and its address in the fetch section")
        return text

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
            raise ValueError("percent is for returns; set values to log_returns or simple_returns")
        return self

    @property
    def builtin(self) -> str | None:
        """The name of the built-in data set, if the source is one."""
        if isinstance(self.source, str) and self.source.startswith(BUILTIN_PREFIX):
            return self.source.removeprefix(BUILTIN_PREFIX)
        return None

    def resolved(self, base: Path) -> "DataSettings":
        """A copy whose relative paths are made absolute from the folder `base`."""
        source = self.source
        if isinstance(source, dict):
            source = {
                asset: entry.model_copy(update={"file": absolute(entry.file, base)})
                for asset, entry in source.items()
            }
        elif not self.builtin:
            source = str(absolute(source, base))
        holidays = {
            asset: absolute(days, base) if isinstance(days, Path) else days
            for asset, days in self.holidays.items()
        }
        stand_in = self.stand_in and absolute(self.stand_in, base)
        return self.model_copy(
            update={"source": source, "stand_in": stand_in, "holidays": holidays}
        )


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
