"""The options of a copula in a config, and the families that they may name."""

from dataclasses import dataclass, field
from typing import Any

PAIR_FAMILIES = (
    "independence", "gaussian", "t", "clayton", "gumbel", "frank", "joe",
    "bb1", "bb6", "bb7", "bb8",
)  # fmt: skip
ARCHIMEDEAN_FAMILIES = ("clayton", "gumbel", "frank", "joe")
LINK_FAMILIES = ("gaussian", "t", "gumbel", "reflected_gumbel", "frank", "bb1")


@dataclass(frozen=True)
class CopulaOptions:
    """A copula's name and options, as one config entry gives them.

    Empty `families` means the copula's default. Of several, the best is chosen. A vine's `order`
    and a HAC's `tree` hold the series' names in a config, and their columns once there is data.
    """

    copula: str
    families: tuple[str, ...] = ()
    criterion: str = "aic"
    truncation: int | None = None
    rotations: bool = True
    survival: bool = False
    factors: int = 1
    df: float | None = None
    candidates: tuple["CopulaOptions", ...] = field(default=())
    dynamic: bool = False
    order: tuple[Any, ...] = ()
    tree: tuple[Any, ...] = ()


DEFAULT_CANDIDATES = (
    CopulaOptions("gaussian"),
    CopulaOptions("t"),
    CopulaOptions("clayton"),
    CopulaOptions("gumbel", survival=True),
    CopulaOptions("rvine"),
)
