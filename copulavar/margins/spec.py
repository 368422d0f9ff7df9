"""What to fit to one asset. Nothing compiled is imported here."""

from dataclasses import dataclass
from itertools import product

VARIANCES = ("garch", "gjr", "aparch", "egarch", "figarch", "multiscale")
INNOVATIONS = ("normal", "t", "ged", "skew_normal", "skew_t", "skew_ged")
TAILS = ("gpd", "parametric", "empirical")
THRESHOLD_RULES = ("mean_excess", "stability")


@dataclass(frozen=True)
class GarchModel:
    """One ARMA(ar, ma) mean, variance model and innovation distribution."""

    ar: int = 0
    ma: int = 0
    variance: str = "garch"
    innovations: str = "normal"

    @property
    def label(self) -> str:
        """Return the model's name, as in 'ARMA(1,0)-GJR-skew_t'."""
        return f"ARMA({self.ar},{self.ma})-{self.variance.upper()}-{self.innovations}"


@dataclass(frozen=True)
class MarginSpec:
    """The options of a margin: candidates for each part, and how to model the residuals.

    `criterion` chooses among the candidates. `threshold` is a rule's name or the (lower, upper)
    standardised residuals at which the GPD tails start; without it each tail holds `tail_share` of
    the residuals. `ranges` and `implied` let those exogenous variables, where the data has them,
    into the variance. Without `safeguards` the model is the textbook's.
    """

    ar: tuple[int, ...] = (1,)
    ma: tuple[int, ...] = (0,)
    variance: tuple[str, ...] = ("gjr",)
    innovations: tuple[str, ...] = ("skew_t",)
    criterion: str = "bic"
    tails: str = "gpd"
    tail_share: float = 0.10
    threshold: str | tuple[float, float] | None = None
    ranges: bool = False
    implied: bool = False
    safeguards: bool = True

    @property
    def candidates(self) -> list[GarchModel]:
        """Return every combination of the candidate orders, variance models and innovations."""
        parts = product(self.ar, self.ma, self.variance, self.innovations)
        return [GarchModel(*part) for part in parts]
