"""Copulas by config name: where other packages get a copula, its options and its limits.

A module is named rather than imported, so that checking a config loads no compiled code. Each has
`build(options) -> CopulaSpec` and `from_dict(data) -> Copula`. One that takes `candidates` is
given a second argument in each, the function that makes a candidate. They see distinct columns
only: `distinct` wraps every one of them.

No module of this package imports this one. They use `options` and `limits`.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from copulavar.copulas.limits import (
    MOST_SERIES,
    MOST_SHRUNK,
    fewest_rows,
    most_series,
    needs_shrinking,
    paired,
)
from copulavar.copulas.options import (
    ARCHIMEDEAN_FAMILIES,
    LINK_FAMILIES,
    PAIR_FAMILIES,
    CopulaOptions,
)
from copulavar.copulas.protocol import Copula, CopulaSpec
from copulavar.numerics.arrays import Json

__all__ = [
    "ARCHIMEDEAN_FAMILIES",
    "COPULAS",
    "LINK_FAMILIES",
    "MOST_SERIES",
    "MOST_SHRUNK",
    "PAIR_FAMILIES",
    "CopulaOptions",
    "build",
    "build_inner",
    "fewest_rows",
    "from_dict",
    "most_series",
    "needs_shrinking",
    "paired",
]


@dataclass(frozen=True)
class Entry:
    """Where a copula lives, which options it takes, and the values `family` may have."""

    module: str
    options: tuple[str, ...] = ()
    families: tuple[str, ...] = ()


_VINE_OPTIONS = ("families", "criterion", "truncation", "rotations", "dynamic")
_ORDERED_VINE = Entry("vine.model", (*_VINE_OPTIONS, "order"), PAIR_FAMILIES)
_ARCHIMEDEAN = Entry("archimedean.model", ("survival", "dynamic"))

COPULAS: dict[str, Entry] = {
    "cvine": _ORDERED_VINE,
    "dvine": _ORDERED_VINE,
    "rvine": Entry("vine.model", _VINE_OPTIONS, PAIR_FAMILIES),
    "gaussian": Entry("elliptical.model"),
    "t": Entry("elliptical.model", ("df",)),
    "clayton": _ARCHIMEDEAN,
    "gumbel": _ARCHIMEDEAN,
    "frank": _ARCHIMEDEAN,
    "joe": _ARCHIMEDEAN,
    "hac": Entry("hac.model", ("families", "survival", "dynamic", "tree"), ARCHIMEDEAN_FAMILIES),
    "factor": Entry(
        "factor.model", ("families", "factors", "df", "criterion", "dynamic"), LINK_FAMILIES
    ),
    "dcc": Entry("dcc.model", ("families", "criterion"), ("gaussian", "t")),
    "auto": Entry("auto", ("candidates", "criterion")),
}


def build(options: CopulaOptions) -> CopulaSpec:
    """Return the unfitted copula of a config entry, for data in which columns may repeat."""
    from copulavar.copulas.distinct import DistinctSpec

    return DistinctSpec(options, build_inner(options))


def from_dict(data: Json) -> Copula:
    """Rebuild a fitted copula from its `to_dict`."""
    from copulavar.copulas import distinct

    return distinct.from_dict(data, build_inner, _inner_from_dict)


def build_inner(options: CopulaOptions) -> CopulaSpec:
    """Return the unfitted copula of a config entry, for distinct columns only."""
    entry = COPULAS[options.copula]
    if "candidates" in entry.options:
        return _module_of(entry).build(options, build_inner)
    spec = _module_of(entry).build(options)
    return _dynamic().ScoreDrivenSpec(options, spec) if options.dynamic else spec


def _inner_from_dict(data: Json) -> Copula:
    entry = COPULAS[data["copula"]]
    if "candidates" in entry.options:
        return _module_of(entry).from_dict(data, _inner_from_dict)
    copula = _module_of(entry).from_dict(data)
    return _dynamic().from_dict(data, copula) if "dynamics" in data else copula


def _dynamic() -> ModuleType:
    return import_module("copulavar.copulas.dynamic.model")


def _module_of(entry: Entry) -> ModuleType:
    return import_module(f"copulavar.copulas.{entry.module}")
