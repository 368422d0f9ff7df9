"""A set of scenarios for the risk factors, and a book's profit and loss on it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.numerics.threads import concurrently
from copulavar.risk.measures import Outcomes, Risk
from copulavar.scenarios.estimators import Estimator, Exposures, OrderStatistics, Sample, Simulated
from copulavar.scenarios.period import HoldingPeriod


@dataclass(frozen=True)
class Batch:
    """Scenarios that were drawn together.

    `paths` holds the factors' moves (scenarios, factors), by the number of days that they span.
    `probabilities` sum to one.
    """

    paths: Mapping[int, Floats]
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Joint moves of the risk factors over one period, with their probabilities.

    The set is `batches` independent batches of equal size, each drawn when first needed and then
    kept. `draw` takes a batch's number and the days whose moves are wanted, and must give the same
    scenarios whichever days those are. `is_slow` lets several threads draw.
    """

    period: HoldingPeriod
    draw: Callable[[int, frozenset[int]], Batch]
    batches: int = 1
    estimator: Estimator = Simulated()
    is_slow: bool = False
    _drawn: dict[int, Batch] = field(default_factory=dict, repr=False)

    @property
    def has_outcomes(self) -> bool:
        """Return whether a P&L's returns are themselves the period's possible outcomes.

        Under filtered historical simulation they are a past series, which only the estimator
        turns into a forecast.
        """
        return isinstance(self.estimator, OrderStatistics)

    def with_batches(self, batches: int) -> ScenarioSet:
        """Return this set with fewer batches, or more. Those already drawn are shared."""
        return self if batches == self.batches else replace(self, batches=batches)

    def _batches(self, stops: frozenset[int] = frozenset()) -> list[Batch]:
        """Return every batch, with its moves up to each of `stops` and to the period's end."""
        stops = stops.union([self.period.horizon], *(each.paths for each in self._drawn.values()))
        numbers = range(self.batches)
        due = [n for n in numbers if n not in self._drawn or stops - self._drawn[n].paths.keys()]
        is_long = self.is_slow and bool(due)
        drawn = concurrently(lambda number: self.draw(number, stops), due, "Simulating", is_long)
        self._drawn.update(zip(due, drawn, strict=True))
        return [self._drawn[number] for number in numbers]

    @cached_property
    def probabilities(self) -> Floats:
        """Return the probabilities, of shape (batches, scenarios); each row sums to one."""
        return np.array([batch.probabilities for batch in self._batches()])

    def moves(self, rows: Ints | None = None, step: int | None = None) -> Floats:
        """Return the factors' moves (scenarios, factors) over the period, or its first days.

        `rows` picks scenarios by their number in the whole set.
        """
        step = step or self.period.horizon
        paths = [batch.paths[step] for batch in self._batches(frozenset([step]))]
        if rows is None:
            return np.concatenate(paths)
        numbers, within = np.divmod(rows, len(paths[0]))
        chosen = np.empty((len(rows), len(self.period.columns)))
        for number, path in enumerate(paths):
            chosen[numbers == number] = path[within[numbers == number]]
        return chosen

    def covariance(self) -> Floats:
        """Return the covariance matrix of the factors' moves over the period."""
        each = [
            np.cov(batch.paths[self.period.horizon].T, aweights=batch.probabilities)
            for batch in self._batches()
        ]
        return np.atleast_2d(np.mean(each, axis=0))

    def standard_deviations(self) -> Floats:
        """Return the standard deviation of each factor's move over the period."""
        variances = []
        for batch in self._batches():
            moves, mass = batch.paths[self.period.horizon], batch.probabilities
            variances.append(mass @ (moves - mass @ moves) ** 2)
        return np.sqrt(np.mean(variances, axis=0))

    def revalue(self, book: Book, moving: Bools | None = None) -> PnL:
        """Revalue a book in every scenario. With `moving`, only the factors that it marks move."""

        def returns(batch: Batch) -> Floats:
            if moving is None:
                return self.period.revalue(book, batch.paths.__getitem__)
            return self.period.revalue(book, lambda step: batch.paths[step] * moving)

        batches = self._batches(self.period.stops(book))
        return PnL(self, np.array([returns(batch) for batch in batches]), exposures_of(book))

    def carry(self, book: Book) -> PnL:
        """Return the P&L that a book has in every scenario if no factor moves."""
        return PnL(self, np.full(self.probabilities.shape, self.period.carry(book)), {})

    def by_position(self, book: Book, rows: Ints | None = None) -> Iterator[Floats]:
        """Yield a book's returns by position, in blocks of shape (scenarios, a few positions)."""
        return self.period.by_position(book, lambda step: self.moves(rows, step))

    def positions(self, book: Book) -> Iterator[PnL]:
        """Yield the P&L of each of a book's positions, in order."""
        columns = (column for block in self.by_position(book) for column in block.T)
        for position, returns in enumerate(columns):
            yield self.pnl(np.ascontiguousarray(returns), exposures_of(book, [position]))

    def pnl(self, returns: Floats, exposures: Exposures) -> PnL:
        """Return the P&L that has one of these returns in each scenario."""
        return PnL(self, returns.reshape(self.batches, -1), exposures)


def exposures_of(book: Book, positions: Iterable[int] | None = None) -> Exposures:
    """Return the net exposure to each underlying, of a book or of some of its positions."""
    exposures: dict[int, float] = defaultdict(float)
    for position in range(len(book.ids)) if positions is None else positions:
        if (column := book.underlyings[position]) is not None:
            exposures[column] += float(book.weights[position])
    return exposures


@dataclass(frozen=True, eq=False)
class PnL:
    """Profit and loss in each scenario of one set, as fractions of a base.

    P&Ls on the same set add and subtract: a what-if is the book's plus the trades'. `returns` has
    the shape (batches, scenarios), and `exposures` are the weights behind it.
    """

    scenarios: ScenarioSet
    returns: Floats
    exposures: Exposures

    def __add__(self, other: PnL) -> PnL:
        if other.scenarios is not self.scenarios:
            raise ValueError("Only P&Ls on the same scenario set can be added.")
        exposures = Counter[int]()
        exposures.update(self.exposures)
        exposures.update(other.exposures)
        return PnL(self.scenarios, self.returns + other.returns, exposures)

    def __rmul__(self, multiple: float) -> PnL:
        exposures = {column: multiple * weight for column, weight in self.exposures.items()}
        return PnL(self.scenarios, multiple * self.returns, exposures)

    def __sub__(self, other: PnL) -> PnL:
        return self + -1.0 * other

    @property
    def sample(self) -> Sample:
        """Return what an estimator needs: the returns, with their probabilities."""
        return Sample(self.returns, self.scenarios.probabilities, self.exposures)

    @property
    def outcomes(self) -> Outcomes:
        """Return all the batches as one discrete distribution."""
        if not self.scenarios.has_outcomes:
            raise ValueError("These returns are a past series; ask for their `risk` instead.")
        return Outcomes(*self.sample.pooled())

    def first(self, batches: int) -> PnL:
        """Return the P&L on the set's first so many batches."""
        return PnL(self.scenarios.with_batches(batches), self.returns[:batches], self.exposures)

    def figures(self, levels: Sequence[float]) -> Floats:
        """Return VaR and ES, of shape (2, levels)."""
        return self.scenarios.estimator.figures(self.sample, levels)

    def risk(self, levels: Sequence[float]) -> Risk:
        """Return VaR and ES, with the stored quantiles and the standard deviation."""
        return self.scenarios.estimator.risk(self.sample, levels)

    def errors(self, levels: Sequence[float], since: PnL | None = None) -> Floats:
        """Return the Monte Carlo errors of `figures`, or of their change `since` another P&L."""
        deviations = self.scenarios.estimator.deviations(self.sample, levels)
        if since is not None:
            deviations = deviations - self.scenarios.estimator.deviations(since.sample, levels)
        return np.linalg.norm(deviations, axis=0)

    def contributions(self, parts: Book | Sequence[PnL], levels: Sequence[float]) -> Floats:
        """Split VaR and ES into Euler contributions, of shape (2, levels, parts).

        The parts are a book's positions, or other P&Ls on this set. Each contribution is the
        change in risk for a small change in that part's size, so parts that make up this P&L
        have contributions that make up its VaR and ES.
        """
        rows, split = self.scenarios.estimator.allocation(self.sample, levels)
        if isinstance(parts, Sequence):
            return split(np.column_stack([part.returns.ravel()[rows] for part in parts]))
        blocks = self.scenarios.by_position(parts, rows)
        return np.concatenate([np.empty((2, len(levels), 0)), *map(split, blocks)], axis=2)
