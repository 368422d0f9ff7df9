"""What a variance model provides."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from copulavar.margins.innovations import Innovation, InnovationFamily
from copulavar.numerics.arrays import Floats

PERSISTENCE_CAP = 0.999

Stepper = Callable[[Floats], Floats]
"""Takes one more day's residual in each scenario and gives the following day's volatility."""

Adjoint = Callable[[Floats, Floats], list[float]]
"""From the derivative in log volatility to those in the coefficients.

It adds what passes through the volatility to its second argument, the derivative in the residuals.
"""


class Variance(Protocol):
    """Works on residuals of roughly unit size.

    The optimiser moves `free` coordinates inside a box, chosen so that every point of the box is
    a positive model. `coefficients` are what the recursion itself uses.
    """

    @property
    def bounds(self) -> list[tuple[float, float]]: ...

    @property
    def starts(self) -> list[tuple[float, ...]]: ...

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]: ...

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Each day's volatility and then the next day's."""

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """The usual parameters, for residuals `scale` times as large."""

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float: ...

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Continue the recursion past the data."""


@runtime_checkable
class Scored(Variance, Protocol):
    """A variance model with analytic derivatives."""

    def with_adjoint(self, e: Floats, coefficients: tuple[float, ...]) -> tuple[Floats, Adjoint]:
        """The volatilities, and a function that differentiates through them."""

    def free_gradient(
        self, free: list[float], here: Innovation, family: InnovationFamily, by: list[float]
    ) -> tuple[list[float], list[float]]:
        """Turn derivatives in the coefficients into ones in `free` and the innovation's own."""

    def log_prior(self, free: list[float]) -> tuple[float, Floats] | None:
        """What the search adds to the log-likelihood, and its gradient."""
