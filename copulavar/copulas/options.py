"""The options of a copula in a config, and the families that they may name."""

from dataclasses import dataclass, field

PAIR_FAMILIES = (
    "independence", "gaussian", "t", "clayton", "gumbel", "frank", "joe",
    "bb1", "bb6", "bb7", "bb8",
)  # fmt: skip
ARCHIMEDEAN_FAMILIES = ("clayton", "gumbel", "frank", "joe")
LINK_FAMILIES = ("gaussian", "t", "gumbel", "reflected_gumbel", "frank", "bb1")


@dataclass(frozen=True)
class CopulaOptions:
    """A copula's name and options, as one config entry gives them.

    Empty `families` means the copula's default. Of several, the best is chosen.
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


DEFAULT_CANDIDATES = (
    CopulaOptions("gaussian"),
    CopulaOptions("t"),
    CopulaOptions("clayton"),
    CopulaOptions("gumbel", survival=True),
    CopulaOptions("rvine"),
)
