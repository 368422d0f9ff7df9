"""The `fetch:` section of a config: where each series of a price file comes from."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from copulavar.market.settings import Day, Positive, Values, absolute, as_list
from copulavar.reader.settings import ReadSettings, Section

SOURCES = ("file", "ecb", "fred", "yahoo")


def _web_address(url: str) -> str:
    if not re.match(r"https?://\S+$", url):
        raise ValueError(f"{url!r} is not an address that starts with https:// or http://")
    return url


Address = Annotated[str, AfterValidator(_web_address)]


def formula_terms(formula: str) -> list[tuple[str, str]]:
    """Split `A * B / C` into [("*", "A"), ("*", "B"), ("/", "C")]."""
    parts = ["*", *(part.strip() for part in re.split(r"([*/])", formula))]
    return list(zip(parts[::2], parts[1::2], strict=True))


def is_positive_number(term: str) -> bool:
    """Return whether a formula's term is a positive number."""
    return bool(re.fullmatch(r"\d+(\.\d+)?", term)) and float(term) > 0


class PinnedFile(Section):
    """A file whose content is fixed by its hash."""

    url: Address
    sha256: str
    licence: str | None = None

    @field_validator("sha256")
    @classmethod
    def _is_hash(cls, value: str) -> str:
        if not re.fullmatch(r"[0-9a-fA-F]{64}", value):
            raise ValueError("a SHA-256 hash has 64 hexadecimal digits")
        return value.lower()


class Piece(ReadSettings):
    """A stretch of one series, from exactly one of `file`, `ecb`, `fred` and `yahoo`."""

    file: str | None = None
    ecb: str | None = None
    fred: str | None = None
    yahoo: str | None = None
    name: str | None = None
    values: Values = "prices"
    scale: Positive = 1.0
    holidays_padded: bool = False
    until: Day | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(bool(getattr(self, source)) for source in SOURCES) != 1:
            raise ValueError("give exactly one of file, ecb, fred and yahoo")
        return self


class FetchSettings(Section):
    """The `fetch:` section. docs/desk/fetch.md describes each key."""

    series: dict[str, Annotated[tuple[Piece, ...], BeforeValidator(as_list)]]
    files: dict[str, PinnedFile] = {}
    markets: dict[str, tuple[str, ...]] = {}
    derive: dict[str, str] = {}
    columns: Annotated[tuple[str, ...] | None, BeforeValidator(as_list)] = None
    start: Day | None = None
    end: Day | None = None
    dates: Literal["days", "years"] = "days"
    digits: Annotated[int, Field(ge=6, le=17)] | None = None
    decimals: Annotated[int, Field(ge=0, le=17)] | None = None
    notice: str | None = None
    cache: Path | None = None
    timeout: Annotated[float, Field(gt=0, le=3600)] = 30.0
    retries: Annotated[int, Field(ge=0, le=10)] = 2
    ecb_history: Literal["download", "shipped"] = "download"
    ecb_url: Address = "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip"
    fred_url: Address = "https://fred.stlouisfed.org/graph/fredgraph.csv"

    @field_validator("files")
    @classmethod
    def _plain_file_names(cls, files: dict[str, PinnedFile]) -> dict[str, PinnedFile]:
        for name in files:
            if not re.fullmatch(r"\w[\w.\-]*", name):
                raise ValueError(f"{name!r} names a file in the cache: use letters, digits and ._-")
        return files

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.series:
            raise ValueError("series is empty; name at least one")
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start ({self.start}) must come before end ({self.end})")
        for name, pieces in self.series.items():
            self._check_pieces(name, pieces)
        known = list(self.series)
        for market, members in self.markets.items():
            for name in set(members) - set(known):
                raise ValueError(f"market {market!r} has {name!r}, which is not under series")
        for name, formula in self.derive.items():
            _check_formula(name, formula, known)
            known.append(name)
        for name in self.columns or ():
            if name not in known:
                raise ValueError(f"columns has {name!r}, which is in neither series nor derive")
        return self

    def _check_pieces(self, name: str, pieces: tuple[Piece, ...]) -> None:
        if not pieces:
            raise ValueError(f"series {name!r} has no source")
        for piece in pieces:
            if piece.file and piece.file not in self.files:
                raise ValueError(f"series {name!r} reads {piece.file!r}, which is not under files")
        joins = [piece.until for piece in pieces[:-1] if piece.until]
        if len(joins) < len(pieces) - 1 or joins != sorted(set(joins)):
            raise ValueError(f"each piece of {name!r} but the last needs `until`, in date order")

    def resolved(self, base: Path) -> "FetchSettings":
        """Return a copy whose relative paths are made absolute from the folder `base`."""
        return self.model_copy(update={"cache": self.cache and absolute(self.cache, base)})


def _check_formula(name: str, formula: str, known: list[str]) -> None:
    if name in known:
        raise ValueError(f"{name!r} is under both series and derive")
    terms = [term for _, term in formula_terms(formula)]
    if not any(term in known for term in terms) or not all(
        term in known or is_positive_number(term) for term in terms
    ):
        raise ValueError(
            f"derive {name!r}: {formula!r} must be earlier series and numbers joined by * and /"
        )
