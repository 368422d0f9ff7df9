"""What every copula offers. Data are (rows, dim) arrays inside (0, 1), oldest row first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Protocol, Self

from copulavar.numerics.arrays import Floats, Json


@dataclass(frozen=True)
class Parameter:
    """One estimate, with the dependence it implies for the variables it joins.

    `variables` are column numbers (empty if it concerns all); `given` are those conditioned on.
    `tree` is a vine's tree, a factor's number or a nested node's depth, counted from 1.
    """

    parameter: str
    estimate: float
    std_error: float = nan
    family: str = ""
    rotation: int = 0
    variables: tuple[int, ...] = ()
    given: tuple[int, ...] = ()
    tree: int = 0
    tau: float = nan
    lower_tail: float = nan
    upper_tail: float = nan


class Copula(Protocol):
    """A fitted copula: frozen, picklable, and exactly rebuilt from `to_dict`.

    One whose dependence moves also has `tomorrow` and `paths`; see `scores`.
    """

    @property
    def label(self) -> str:
        """Return what was chosen, for people: 'C-vine', 't', 'one-factor bb1'."""

    @property
    def dim(self) -> int:
        """Return the number of variables that the copula joins."""

    @property
    def n_params(self) -> int:
        """Return the number of estimated parameters, as AIC and BIC count them."""

    @property
    def n_drivers(self) -> int:
        """Return how many independent uniforms, the drivers, `transform` turns into one draw."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Return warnings about this fit, each with the value seen and the fix."""

    def refit(self, u: Floats) -> Self:
        """Re-estimate from the present parameters, keeping every discrete choice."""

    def advance(self, u: Floats) -> Self:
        """Keep the parameters but bring any dynamic state up to the last row."""

    def transform(self, drivers: Floats) -> Floats:
        """Map independent uniforms (n, n_drivers) to draws (n, dim), deterministically.

        The map is as smooth as the model allows and puts the most influential drivers first, as the
        drivers are Sobol points that importance sampling shifts toward losses.
        """

    def conditional(self, given: Mapping[int, float], n: int, seed: int) -> tuple[Floats, Floats]:
        """Return draws (n, dim) with the `given` columns fixed, and weights that sum to one."""

    def logpdf(self, u: Floats) -> Floats | None:
        """Return each row's log density, or None for a model with no full likelihood."""

    def parameters(self, u: Floats | None) -> Sequence[Parameter]:
        """Return the estimates, with standard errors if given `u`, the data it was fitted to."""

    def to_dict(self) -> Json:
        """Return the fit as plain JSON values, with the registry name under 'copula'."""


class CopulaSpec(Protocol):
    """An unfitted copula: a choice of model and options.

    It is stored with each fit, so it is a frozen dataclass of plain values and other specs.
    """

    def select(self, u: Floats) -> Copula:
        """Make every discrete choice and estimate from cold starts. May raise FitError."""
