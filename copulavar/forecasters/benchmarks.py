"""Benchmark models of one series: today's book under each past day's moves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from copulavar.book.protocol import Book, ExpiryBucket
from copulavar.forecasters.day import Day
from copulavar.forecasters.exposure import carry, past_returns, short_history_flags
from copulavar.forecasters.filtered_scenarios import Filtered, filtered_days
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.series_paths import (
    Step,
    compounding,
    margin_risk,
    path_risk,
    replicate_deviations,
)
from copulavar.forecasters.specs import PortfolioRule
from copulavar.margins.margin import Margin, MarginChoice, fit_margin, select_margin
from copulavar.margins.smoothing import smoothed_variance
from copulavar.margins.spec import MarginSpec
from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Risk, exact_risk
from copulavar.scenarios.historical import past_periods
from copulavar.scenarios.scenario_set import PnL, exposures_of

# Options that expire on the way change nothing while they have less than this share of the P&L.
_NEGLIGIBLE, _TINY = 0.02, 1e-300
# The options' share of gross exposure from which returns do not compound at all.
_MANY_OPTIONS = 0.1


@dataclass(frozen=True)
class Benchmark(ABC):
    """Implements Forecast, but for `risk`."""

    day: Day
    book: Book
    flags: tuple[str, ...]

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        """Return `flags`, which are the same at every horizon."""
        return self.flags

    def plausible(self, horizon: int) -> tuple[float, float]:
        """Return the plausible range of 99% VaRs."""
        return plausible_var(self.day, self.book, horizon)

    def on_past_periods(self, horizon: int) -> PnL:
        """Return the book's P&L over each of the window's periods."""
        return past_periods(self.day.period(horizon), self.day.window.returns).revalue(self.book)

    def pnl(self, horizon: int) -> PnL | None:
        """Return None, for a benchmark that has no scenarios."""
        return None

    @abstractmethod
    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the book's VaR and ES."""

    def errors(self, horizon: int) -> Floats:
        """Return the spread between replicates, which is zero where nothing is simulated."""
        deviations = replicate_deviations(lambda replicate: self.risk(horizon, replicate))
        return np.linalg.norm(deviations, axis=0)


@dataclass(frozen=True)
class HistoricalForecast(Benchmark):
    """Historical simulation."""

    def pnl(self, horizon: int) -> PnL:
        """Return the book's P&L over each of the window's periods."""
        return self.on_past_periods(horizon)

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the VaR and ES of the window's periods."""
        return self.on_past_periods(horizon).risk(self.day.request.levels)


@dataclass(frozen=True)
class _SeriesForecast(Benchmark):
    """A model of the book's own series of returns."""

    @property
    @abstractmethod
    def _sigma(self) -> float:
        """Return the series' forecast standard deviation for the next day."""

    def _outlasts_an_option(self, horizon: int) -> bool:
        """Return whether the book changes on the way, so that one series cannot describe it."""
        expiring = self.day.period(horizon).expiring(self.book)
        return bool(expiring) and self._share_of_risk(horizon, expiring) > _NEGLIGIBLE

    def _share_of_risk(self, horizon: int, buckets: list[ExpiryBucket]) -> float:
        """Return the share of the book's P&L over past periods that some buckets have, by size."""
        whole = self.on_past_periods(horizon)
        parts = sum(whole.scenarios.revalue(bucket.book).returns for bucket in buckets)
        return float(np.linalg.norm(parts) / (np.linalg.norm(whole.returns) or _TINY))

    def _on_rescaled_periods(self, horizon: int) -> PnL:
        """Return the book's P&L over the window's periods, rescaled to today's volatility."""
        usual = float(past_returns(self.day, self.book).std(ddof=1))
        moves = self.day.window.returns * (self._sigma / usual if usual else 1.0)
        return past_periods(self.day.period(horizon), moves).revalue(self.book)

    @property
    def _compounds(self) -> float:
        """Return how far returns compound: fully for a linear book, and less with options."""
        if self.book.aggregate != "simple":
            return 0.0
        return max(1 - self.book.option_share / _MANY_OPTIONS, 0.0)

    @property
    def _growth(self) -> float:
        return self._compounds * compounding(exposures_of(self.book).values())

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        if self._outlasts_an_option(horizon):
            return (*self.flags, "past_periods")
        return self.flags


@dataclass(frozen=True)
class NormalForecast(_SeriesForecast):
    """Normal returns, whose variance keeps `decay` of itself each day and takes the rest from the
    squared return."""

    mean: float
    variance: float
    decay: float

    @property
    def _sigma(self) -> float:
        return self.variance**0.5

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the risk of the moves, with the book's carry added."""
        if self._outlasts_an_option(horizon):
            return self._on_rescaled_periods(horizon).risk(self.day.request.levels)
        # An option's decay pays for its convexity, which a mean of zero leaves out.
        is_offset = not self.mean and self.book.option_share > _NEGLIGIBLE
        gain = 0.0 if is_offset else carry(self.day, self.book, horizon)
        return self._of_moves(horizon, replicate).plus(gain)

    def _of_moves(self, horizon: int, replicate: int) -> Risk:
        levels = self.day.request.levels
        if horizon == 1:
            sigma = self._sigma
            return exact_risk(lambda p: self.mean + sigma * normal.quantile(p), sigma, levels)
        return path_risk(self.day, self._start, horizon, self._growth, levels, replicate)

    def _start(self) -> Step:
        variance: float | Floats = self.variance

        def step(scores: Floats) -> Floats:
            nonlocal variance
            shock = np.sqrt(variance) * scores
            variance = self.decay * variance + (1 - self.decay) * shock**2
            return self.mean + shock

        return step


@dataclass(frozen=True)
class FilteredForecast(_SeriesForecast):
    """Returns that follow one fitted margin, whose parameters are `age` days old."""

    margin: Margin
    age: int
    has_scenarios: bool

    @property
    def _sigma(self) -> float:
        return self.margin.ahead.next_sigma

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the margin's risk, with the book's carry added."""
        if self._outlasts_an_option(horizon):
            return self._on_rescaled_periods(horizon).risk(self.day.request.levels)
        levels = self.day.request.levels
        risk = margin_risk(self.day, self.margin, horizon, self._growth, levels, replicate)
        return risk.plus(carry(self.day, self.book, horizon))

    def pnl(self, horizon: int) -> PnL | None:
        """Return the book's P&L on the window's days, for filtered historical simulation."""
        if not self.has_scenarios:
            return None
        if self._outlasts_an_option(horizon):
            return self._on_rescaled_periods(horizon)
        own = past_returns(self.day, self.book)
        estimator = Filtered(self.day, horizon, self.margin, self.age, own, self._compounds)
        return filtered_days(estimator).revalue(self.book)


def held_book(rule: PortfolioRule, day: Day, book: Book | None) -> tuple[Book, tuple[str, ...]]:
    """Return the book, chosen on the window if none is given, and its flags."""
    window, flags = day.window, tuple[str, ...]()
    if book is None:
        book, flags = rule.optimise(window, window.returns, np.full(len(window), 1 / len(window)))
    places = (window.place_of[column] for column in book.exposed if column in window.silent)
    silent = tuple(f"suspended:{window.assets[place]}" for place in places)
    return book, silent + short_history_flags(day, book) + flags


@dataclass(frozen=True)
class WindowBenchmark:
    """Implements Forecaster for historical, normal and ewma, which are redone every day."""

    kind: str
    decay: float = 0.94
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        """Do nothing, as no compiled code need be announced."""

    def select(self, day: Day, book: Book | None) -> Json:
        """Return no choices, as there are none to make."""
        return {}

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: object, estimate: bool
    ) -> HistoricalForecast | NormalForecast:
        """Take the window's periods, or its mean and variance."""
        book, flags = held_book(self.portfolio, day, book)
        if self.kind == "historical":
            return HistoricalForecast(day, book, flags)
        past = past_returns(day, book)
        if self.kind == "normal":
            return NormalForecast(day, book, flags, past.mean(), past.var(ddof=1), decay=1)
        variance = smoothed_variance(past, self.decay)
        return NormalForecast(day, book, flags, 0.0, variance, self.decay)


@dataclass(frozen=True)
class FilteredBenchmark:
    """Implements Forecaster for garch and filtered_historical: one margin, fitted to the book's
    returns. Only the second `has_scenarios`."""

    spec: MarginSpec
    portfolio: PortfolioRule = PortfolioRule()
    has_scenarios: bool = False

    def load(self) -> None:
        """Do nothing, as no compiled code need be announced."""

    def select(self, day: Day, book: Book | None) -> Json:
        """Choose the margin's orders, filter and tails."""
        held, _ = held_book(self.portfolio, day, book)
        return select_margin(self.spec, past_returns(day, held)).to_dict()

    def fit(
        self,
        day: Day,
        book: Book | None,
        selection: Json,
        last: FilteredForecast | None,
        estimate: bool,
    ) -> FilteredForecast:
        """Fit the margin, warm from the last unless the book has become another."""
        book, flags = held_book(self.portfolio, day, book)
        past, age = past_returns(day, book), 0
        if last is None or _differ(last.book, book):
            margin = fit_margin(self.spec, MarginChoice.from_dict(selection), past)
        elif estimate:
            margin = last.margin.refit(past)
        else:
            margin = last.margin.advance(past)
            age = last.age + int(np.count_nonzero(day.window.dates > last.day.window.cutoff))
        flags += margin.forecast_flags
        return FilteredForecast(day, book, flags, margin, age, self.has_scenarios)


def _differ(old: Book, new: Book) -> bool:
    """Return whether the book has become another series, which the last fit does not describe."""
    if (old.columns, len(old.weights)) != (new.columns, len(new.weights)):
        return True
    return bool(np.abs(new.weights - old.weights).sum() > 0.05 * np.abs(old.weights).sum())
