"""Models of one series: today's book under each past day's moves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas.scores import to_uniforms
from copulavar.forecasters.batches import batches_needed
from copulavar.forecasters.importance import importance_scores
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.protocol import Day
from copulavar.forecasters.specs import PortfolioRule
from copulavar.margins.margin import Margin, MarginChoice, fit_margin, select_margin
from copulavar.margins.paths import Paths
from copulavar.margins.smoothing import smoothed_variance
from copulavar.margins.spec import MarginSpec
from copulavar.numerics import normal
from copulavar.numerics.arrays import Floats, Json
from copulavar.risk.measures import Outcomes, Risk, exact_risk, joined, sample_risk

Step = Callable[[Floats], Floats]
"""Turns a day's normal scores into its returns, and remembers them."""


@dataclass(frozen=True)
class Holding:
    """The portfolio on one day."""

    day: Day
    book: Book
    flags: tuple[str, ...]

    def plausible(self, horizon: int) -> tuple[float, float]:
        return plausible_var(self.day, self.book, horizon)

    def outlasts_an_option(self, horizon: int) -> bool:
        """Whether the book changes on the way, so that one series cannot describe it."""
        return len(self.day.expiry_buckets(self.book, horizon)) > 1

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        return self.flags + ("past_periods",) * self.outlasts_an_option(horizon)

    def past_periods(self, horizon: int) -> Risk:
        day, moves = self.day, self.day.window.returns[:, self.day.places(self.book)]
        return sample_risk(day.over_periods(self.book, moves, horizon), day.request.levels)

    @property
    def past_returns(self) -> Floats:
        return self.day.past_returns(self.book)

    def path_risk(self, start: Callable[[], Step], horizon: int, replicate: int) -> Risk:
        """`start` gives a fresh path's step."""
        first = self._round(start(), horizon, self.day.seed(horizon, replicate))
        seeds = (self.day.seed(horizon, replicate, i) for i in range(1, batches_needed(first)))
        more = [self._round(start(), horizon, seed) for seed in seeds]
        return joined([first, *more]).risk(self.day.request.levels)

    def _round(self, step: Step, horizon: int, seed: tuple[int, ...]) -> Outcomes:
        scores, probabilities = importance_scores(
            self.day.request.scenarios, np.ones(horizon), seed
        )
        # Returns compound on the net position: fully if it is all one way, not at all if hedged.
        book, gross = self.book, float(np.abs(self.book.weights).sum())
        compounds = gross and book.aggregate == "simple" and not book.nonlinear
        growth = book.weights.sum() / gross**2 if compounds else 0.0
        total = np.zeros(len(probabilities))
        for day_scores in scores:
            total += step(day_scores) * np.maximum(1 + growth * total, 0.0)
        return Outcomes(total, probabilities)


def _hold(rule: PortfolioRule, day: Day, book: Book | None) -> Holding:
    window, flags = day.window, tuple[str, ...]()
    if book is None:
        book, flags = rule.optimise(window, window.returns, np.full(len(window), 1 / len(window)))
    places = (window.place_of[column] for column in book.exposed if column in window.silent)
    silent = tuple(f"suspended:{window.assets[place]}" for place in places)
    return Holding(day, book, silent + day.short_history_flags(book) + flags)


@dataclass(frozen=True)
class HistoricalFit(Holding):
    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        return self.past_periods(horizon)

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        return self.flags


@dataclass(frozen=True)
class NormalFit(Holding):
    """The variance keeps `decay` of itself each day, and takes the rest from the squared return."""

    mean: float
    variance: float
    decay: float

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        if self.outlasts_an_option(horizon):
            return self.past_periods(horizon)
        # An option's decay pays for its convexity, which a mean of zero leaves out.
        offset = self.book.nonlinear and not self.mean
        carry = 0.0 if offset else self.day.carry(self.book, horizon)
        return self._of_moves(horizon, replicate).plus(carry)

    def _of_moves(self, horizon: int, replicate: int) -> Risk:
        if horizon == 1:
            sigma, levels = self.variance**0.5, self.day.request.levels
            return exact_risk(lambda p: self.mean + sigma * normal.quantile(p), sigma, levels)
        return self.path_risk(self._start, horizon, replicate)

    def _start(self) -> Step:
        variance: float | Floats = self.variance

        def step(scores: Floats) -> Floats:
            nonlocal variance
            shock = np.sqrt(variance) * scores
            variance = self.decay * variance + (1 - self.decay) * shock**2
            return self.mean + shock

        return step


@dataclass(frozen=True)
class FilteredFit(Holding):
    margin: Margin

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        if self.outlasts_an_option(horizon):
            return self.past_periods(horizon)
        return self._of_moves(horizon, replicate).plus(self.day.carry(self.book, horizon))

    def _of_moves(self, horizon: int, replicate: int) -> Risk:
        if horizon == 1:
            margin = self.margin.ahead
            paths, quantile = Paths(margin.garch), margin.distribution.quantile
            sigma, levels = margin.garch.next_sigma, self.day.request.levels
            return exact_risk(lambda p: paths.step(quantile(p)), sigma, levels)
        return self.path_risk(self._start, horizon, replicate)

    def _start(self) -> Step:
        margin = self.margin.ahead
        paths = Paths(margin.garch)
        return lambda z: paths.step(margin.distribution.quantile(to_uniforms(z)))


@dataclass(frozen=True)
class WindowBenchmark:
    """historical, normal or ewma: nothing to choose or to optimise, so they are redone daily."""

    kind: str
    decay: float = 0.94
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        pass

    def select(self, day: Day, book: Book | None) -> Json:
        return {}

    def fit(
        self, day: Day, book: Book | None, selection: Json, last: object, estimate: bool
    ) -> HistoricalFit | NormalFit:
        holding = _hold(self.portfolio, day, book)
        if self.kind == "historical":
            return HistoricalFit(**vars(holding))
        past = holding.past_returns
        if self.kind == "normal":
            return NormalFit(**vars(holding), mean=past.mean(), variance=past.var(ddof=1), decay=1)
        variance = smoothed_variance(past, self.decay)
        return NormalFit(**vars(holding), mean=0.0, variance=variance, decay=self.decay)


@dataclass(frozen=True)
class FilteredBenchmark:
    """garch or filtered_historical: one margin, fitted to the portfolio's returns."""

    spec: MarginSpec
    portfolio: PortfolioRule = PortfolioRule()

    def load(self) -> None:
        pass

    def select(self, day: Day, book: Book | None) -> Json:
        past = _hold(self.portfolio, day, book).past_returns
        return select_margin(self.spec, past).to_dict()

    def fit(
        self,
        day: Day,
        book: Book | None,
        selection: Json,
        last: FilteredFit | None,
        estimate: bool,
    ) -> FilteredFit:
        holding = _hold(self.portfolio, day, book)
        past = holding.past_returns
        if last is None or _differ(last.book, holding.book):
            margin = fit_margin(self.spec, MarginChoice.from_dict(selection), past)
        else:
            margin = last.margin.refit(past) if estimate else last.margin.advance(past)
        flags = holding.flags + margin.ahead.flags
        return FilteredFit(day, holding.book, flags, margin)


def _differ(old: Book, new: Book) -> bool:
    """Whether the portfolio has become another series, which the last fit does not describe."""
    if (old.columns, len(old.weights)) != (new.columns, len(new.weights)):
        return True
    return bool(np.abs(new.weights - old.weights).sum() > 0.05 * np.abs(old.weights).sum())
