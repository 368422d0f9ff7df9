"""The keys that say how to read a file."""

import codecs
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, field_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class ReadSettings(Section):
    """How to read a file. Whatever is left out is settled from the file itself."""

    sheet: str | None = None
    encoding: str | None = None
    date_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    name_column: str | None = None
    column: str | None = None
    duplicates: Literal["first", "last"] | None = None

    @field_validator("decimal", mode="before")
    @classmethod
    def _name_the_mark(cls, value: Any) -> Any:
        return {".": "point", ",": "comma"}.get(value, value) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            "a".encode(value)
        except (LookupError, ValueError):
            raise ValueError(
                f"{value!r} is not a text encoding; common ones are utf-8, cp1252 and cp1251"
            ) from None
        return codecs.lookup(value).name

    def over(self, defaults: "ReadSettings") -> "ReadSettings":
        """These reading keys, with those left out taken from `defaults`."""
        keys = ReadSettings.model_fields
        return ReadSettings(**{key: getattr(self, key) or getattr(defaults, key) for key in keys})
