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
    """A model of the conditional variance, for residuals of roughly unit size.

    The optimiser moves `free` coordinates inside a box, chosen so that every point of the box is a
    positive model. `coefficients` are what the recursion itself uses.
    """

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """Return the lower and upper bound of each free coordinate."""

    @property
    def starts(self) -> list[tuple[float, ...]]:
        """Return the points in free coordinates from which a cold search starts."""

    def coefficients(self, free: Sequence[float], innovation: Innovation) -> tuple[float, ...]:
        """Return the recursion's coefficients at these free coordinates."""

    def volatility(self, residuals: Floats, coefficients: tuple[float, ...]) -> Floats:
        """Return each day's volatility and then the next day's."""

    def textbook(self, coefficients: tuple[float, ...], scale: float) -> dict[str, float]:
        """Return the usual named parameters, for residuals `scale` times as large."""

    def persistence(self, coefficients: tuple[float, ...], innovation: Innovation) -> float:
        """Return the share of a shock to the variance that is expected to last another day."""

    def stepper(
        self, residuals: Floats, next_sigma: float, coefficients: tuple[float, ...]
    ) -> Stepper:
        """Return a function that continues the recursion past the data, a day at each call."""


@runtime_checkable
class Scored(Variance, Protocol):
    """A variance model with analytic derivatives."""

    def with_adjoint(self, e: Floats, coefficients: tuple[float, ...]) -> tuple[Floats, Adjoint]:
        """Return the volatilities, and a function that differentiates through them."""

    def free_gradient(
        self, free: list[float], here: Innovation, family: InnovationFamily, by: list[float]
    ) -> tuple[list[float], list[float]]:
        """Turn derivatives in the coefficients into ones in `free` and the innovation's own."""

    def log_prior(self, free: list[float]) -> tuple[float, Floats] | None:
        """Return what the search adds to the log-likelihood and its gradient, or None."""
