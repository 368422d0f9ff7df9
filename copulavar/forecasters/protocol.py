"""What the rolling backtest and a risk run ask of any model."""

from typing import Any, Protocol

from copulavar.book.protocol import Book
from copulavar.forecasters.day import Day
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Risk
from copulavar.scenarios.scenario_set import PnL


class Forecast(Protocol):
    """A fitted model joined to the book whose risk it forecasts. It is frozen.

    It may set `may_omit`, if NaN among its figures means that the model does not give them.
    """

    @property
    def day(self) -> Day:
        """Return the day on which it was fitted."""

    @property
    def book(self) -> Book:
        """Return the book that it was given, or else the one that it chose."""

    @property
    def flags(self) -> tuple[str, ...]:
        """Return every fallback or warning behind this forecast."""

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        """Return `flags`, and any that concern this horizon alone."""

    def plausible(self, horizon: int) -> tuple[float, float]:
        """Return the range of 99% VaRs that plain benchmarks of the same book leave room for."""

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the book's VaR and ES. Replicates differ only in their random draws."""

    def errors(self, horizon: int) -> Floats:
        """Return the Monte Carlo standard errors of VaR and ES, of shape (2, levels)."""

    def pnl(self, horizon: int) -> PnL | None:
        """Return the book's P&L in a risk run's scenarios, if the model has any."""


class Forecaster(Protocol):
    """A model's frozen specification, whose repr identifies it.

    `book` is None where the model chooses weights. It may set `fits_to_book` false, if its
    estimates depend on the window's columns and not on what is held of them. It may have a
    `pass_by`, to be called in place of `fit` on a day that is not forecast and is followed by an
    estimate, which must come out the same. It may have a `selects_anew(selection, columns)`, true
    if a window with those columns is given a selection of its own, and fitted without `last`.
    """

    def load(self) -> None:
        """Load compiled code in the parent process, before any worker starts."""

    def select(self, day: Day, book: Book | None) -> Json:
        """Make the discrete choices, such as orders and families."""

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: Any, estimate: bool
    ) -> Forecast:
        """Fit the day's window, following on from `last`, its own earlier result or None.

        Without `estimate` only the filters advance. It never fails: it falls back.
        """
