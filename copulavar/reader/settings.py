"""The keys that say how to read a file."""

import codecs
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from copulavar.wording import spelling


class Section(BaseModel):
    """The base of every config section: it is frozen, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, given: Any) -> Any:
        """Accept any letter case in the keys that take one of a few words."""
        if not isinstance(given, dict):
            return given
        kinds = {name: field.annotation for name, field in cls.model_fields.items()}
        return {key: _spelt(value, _words_in(kinds.get(key))) for key, value in given.items()}


def _words_in(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return [word for word in get_args(kind) if isinstance(word, str)]
    return [word for inner in get_args(kind) if get_origin(inner) for word in _words_in(inner)]


def _spelt(value: Any, words: list[str]) -> Any:
    if words and isinstance(value, list):
        return [_spelt(each, words) for each in value]
    return (words and isinstance(value, str) and spelling(value, words)) or value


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
        """Return these reading keys, with those left out taken from `defaults`."""
        keys = ReadSettings.model_fields
        return ReadSettings(**{key: getattr(self, key) or getattr(defaults, key) for key in keys})


def _as_tuple(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_tuple)]


class RowFilter(Section):
    """The texts that a column must have one of, under `is`, and none of, under `not`."""

    model_config = ConfigDict(serialize_by_alias=True)

    kept: Texts | None = Field(None, alias="is")
    dropped: Texts = Field((), alias="not")

    @model_validator(mode="before")
    @classmethod
    def _texts_alone(cls, value: Any) -> Any:
        return value if isinstance(value, dict | RowFilter) else {"is": value or ""}


class ListSettings(ReadSettings):
    """How to read a list of positions: its columns by role, its rows, and what it leaves out."""

    columns: dict[str, str] = {}
    where: dict[str, RowFilter] = {}
    defaults: dict[str, str] = {}
