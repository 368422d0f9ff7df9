"""Copulas by config name.

A module is named rather than imported, so that checking a config loads no compiled code. Each has
`build(options) -> CopulaSpec` and `from_dict(data) -> Copula`. They see distinct columns
only: `distinct` stands around every one of them.
"""

from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from copulavar.copulas.protocol import Copula, CopulaSpec
from copulavar.numerics.arrays import Json

PAIR_FAMILIES = (
    "independence", "gaussian", "t", "clayton", "gumbel", "frank", "joe",
    "bb1", "bb6", "bb7", "bb8",
)  # fmt: skip
ARCHIMEDEAN_FAMILIES = ("clayton", "gumbel", "frank", "joe")
LINK_FAMILIES = ("gaussian", "t", "gumbel", "reflected_gumbel", "frank", "bb1")
FEWEST_ROWS = 10
# Series: the most in any copula, the most in one that shrinks, and the most that never need it.
MOST_SERIES, MOST_SHRUNK, _ALWAYS_FULL = 250, 1000, 50
# The copulas that stay sound with many series: by shrinkage, or by a factor structure.
SHRINKING = ("gaussian", "t", "dcc", "factor")


@dataclass(frozen=True)
class Entry:
    """Where a copula lives, which options it takes, and the values `family` may have."""

    module: str
    options: tuple[str, ...] = ()
    families: tuple[str, ...] = ()


_VINE = Entry("vine.model", ("families", "criterion", "truncation", "rotations"), PAIR_FAMILIES)
_ARCHIMEDEAN = Entry("archimedean.model", ("survival",))

COPULAS: dict[str, Entry] = {
    "cvine": _VINE,
    "dvine": _VINE,
    "rvine": _VINE,
    "gaussian": Entry("elliptical.model"),
    "t": Entry("elliptical.model", ("df",)),
    "clayton": _ARCHIMEDEAN,
    "gumbel": _ARCHIMEDEAN,
    "frank": _ARCHIMEDEAN,
    "joe": _ARCHIMEDEAN,
    "hac": Entry("hac.model", ("families", "survival"), ARCHIMEDEAN_FAMILIES),
    "factor": Entry("factor.model", ("families", "factors", "df", "criterion"), LINK_FAMILIES),
    "dcc": Entry("dcc.model", ("families", "criterion"), ("gaussian", "t")),
    "auto": Entry("auto", ("candidates", "criterion")),
}


@dataclass(frozen=True)
class CopulaOptions:
    """A config entry. Empty `families` means the copula's default; several mean choose."""

    copula: str
    families: tuple[str, ...] = ()
    criterion: str = "aic"
    truncation: int | None = None
    rotations: bool = True
    survival: bool = False
    factors: int = 1
    df: float | None = None
    candidates: tuple["CopulaOptions", ...] = field(default=())


DEFAULT_CANDIDATES = (
    CopulaOptions("gaussian"),
    CopulaOptions("t"),
    CopulaOptions("clayton"),
    CopulaOptions("gumbel", survival=True),
    CopulaOptions("rvine"),
)


def needs_shrinking(rows: int, dim: int) -> bool:
    """Whether maximum likelihood would understate an optimised book's risk by over a tenth."""
    return dim > max(_ALWAYS_FULL, rows / 10) or dim > MOST_SERIES


def most_series(options: CopulaOptions) -> int:
    if options.copula == "auto":
        return min(map(most_series, options.candidates or DEFAULT_CANDIDATES))
    return MOST_SHRUNK if options.copula in SHRINKING else MOST_SERIES


def paired(dim: int) -> int:
    """How many of the first series have their pairs listed."""
    return dim if dim <= MOST_SERIES else _ALWAYS_FULL


def fewest_rows(options: CopulaOptions, dim: int) -> int:
    """The fewest days that this copula can be fitted on, for `dim` distinct assets."""
    match options.copula:
        case "auto":
            # A candidate that cannot be fitted is passed over.
            return min(fewest_rows(each, dim) for each in options.candidates or DEFAULT_CANDIDATES)
        case "gaussian" | "t" | "dcc":
            return max(FEWEST_ROWS, min(dim, _ALWAYS_FULL) + 1)
        case "factor":
            return max(FEWEST_ROWS, 2 * options.factors * min(dim, _ALWAYS_FULL))
    return FEWEST_ROWS


def module_of(name: str) -> ModuleType:
    return import_module(f"copulavar.copulas.{COPULAS[name].module}")


def build(options: CopulaOptions) -> CopulaSpec:
    """The spec for a config entry."""
    return import_module("copulavar.copulas.distinct").build(options)


def from_dict(data: Json) -> Copula:
    """Rebuild a fitted copula from its `to_dict`."""
    return import_module("copulavar.copulas.distinct").from_dict(data)
