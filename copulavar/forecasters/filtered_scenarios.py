"""Filtered historical simulation as a set of scenarios.

The scenarios are the window's days. Their P&L is a series in time, and its risk is that of a
filter fitted to it (Hull and White, 1998). So each book on the set has a filter of its own, as it
would in a run that held nothing else, and one desk's hedge cannot rescale another desk.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from copulavar.book.protocol import Book
from copulavar.forecasters.day import Day
from copulavar.forecasters.series_paths import compounding, margin_risk, replicate_deviations
from copulavar.margins.margin import Margin, select_margin, selected_margin
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.risk.measures import Risk
from copulavar.scenarios.estimators import Allocation, Sample
from copulavar.scenarios.period import HoldingPeriod
from copulavar.scenarios.scenario_set import Batch, PnL, ScenarioSet, exposures_of

# A series this near a multiple of the book's keeps its parameters, so a small trade's effect is
# not lost in the optimiser's tolerance.
_NEAR = 0.05
_STEP = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class FilteredDays(ScenarioSet):
    """The window's days, and a last scenario in which nothing moves.

    A P&L has what each day would add to tomorrow's carry, and then the carry over `whole`, the
    period that is forecast.
    """

    whole: HoldingPeriod

    def revalue(self, book: Book, moving: Bools | None = None) -> PnL:
        """Return a book's past returns, and then its carry."""
        returns = super().revalue(book, moving).returns[0] - self.period.carry(book)
        returns[-1] = self.whole.carry(book)
        return self.pnl(returns, exposures_of(book))

    def carry(self, book: Book) -> PnL:
        """Return the P&L that has the book's carry, and no past returns."""
        returns = np.zeros(self.probabilities.size)
        returns[-1] = self.whole.carry(book)
        return self.pnl(returns, {})

    def by_position(self, book: Book, rows: Ints | None = None) -> Iterator[Floats]:
        """Yield each position's past returns and then its carry, a few positions at a time."""
        still = book.parts(np.zeros((1, len(book.columns))), float(self.whole.days[-1]))
        carries, done = np.hstack([np.empty((1, 0)), *still])[0], 0
        for block in super().by_position(book):
            block = block - block[-1]
            block[-1] = carries[done : done + block.shape[1]]
            done += block.shape[1]
            yield block if rows is None else block[rows]


@dataclass(frozen=True, eq=False)
class Filtered:
    """Implements Estimator, for P&Ls on FilteredDays.

    `margin` filters the book's series `own`, with parameters that were estimated `age` days ago.
    `compounds` is how far the book's returns do, from 0 to 1.
    """

    day: Day
    horizon: int
    margin: Margin
    age: int
    own: Floats
    compounds: float

    def _fitted(self, series: Floats) -> tuple[Margin, float]:
        """Return a margin, and the multiple of its series that `series` is."""
        if np.array_equal(series, self.own):
            return self.margin, 1.0
        length = float(np.linalg.norm(self.own))
        size = float(np.linalg.norm(series)) / length if length else 0.0
        if size and np.linalg.norm(series / size - self.own) <= _NEAR * length:
            return self.margin.advance(series / size), size
        # Fresher parameters than the book's would show up as the effect of a trade.
        spec, seen = self.margin.spec, series[: max(len(series) - self.age, len(series) // 2)]
        margin = selected_margin(spec, select_margin(spec, seen), seen, tails=True)
        return margin.advance(series), 1.0

    def _replicates(self, sample: Sample, levels: Sequence[float]) -> Callable[[int], Risk]:
        """Return the function from a replicate's number to its risk."""
        series, carry = np.ascontiguousarray(sample.returns[0, :-1]), float(sample.returns[0, -1])
        margin, size = self._fitted(series)
        growth = self.compounds * size * compounding(sample.exposures.values())
        risk = partial(margin_risk, self.day, margin, self.horizon, growth, levels)
        return lambda replicate: risk(replicate).times(size).plus(carry)

    def risk(self, sample: Sample, levels: Sequence[float]) -> Risk:
        """Return the risk under a filter of these returns."""
        return self._replicates(sample, levels)(0)

    def figures(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return VaR and ES, of shape (2, levels)."""
        risk = self.risk(sample, levels)
        return np.array([risk.var, risk.es])

    def deviations(self, sample: Sample, levels: Sequence[float]) -> Floats:
        """Return the deviations between replicates of the simulated paths."""
        return replicate_deviations(self._replicates(sample, levels))

    def allocation(self, sample: Sample, levels: Sequence[float]) -> Allocation:
        """Return the allocation by each part's share of the filter's next volatility.

        A share is the elasticity of that volatility in the part's size. The filter's parameters
        and its residuals' distribution are held fixed, and each part keeps its own carry.
        """
        series, carry = sample.returns[0, :-1], sample.returns[0, -1]
        margin, size = self._fitted(np.ascontiguousarray(series))
        length = float(np.linalg.norm(series))
        at_risk = self.figures(sample, levels) + carry

        def log_sigma(changed: Floats) -> float:
            growth = float(np.linalg.norm(changed)) / length
            return np.log(growth * margin.advance(changed / (growth * size)).ahead.next_sigma)

        def share(part: Floats) -> float:
            if not (length and part.any()):
                return 0.0
            step = _STEP * length / float(np.linalg.norm(part))
            return (log_sigma(series + step * part) - log_sigma(series - step * part)) / (2 * step)

        def split(parts: Floats) -> Floats:
            shares = np.array([share(part) for part in parts[:-1].T])
            return at_risk[:, :, None] * shares - parts[-1]

        return Allocation(np.arange(sample.returns.size), split)


def filtered_days(estimator: Filtered) -> FilteredDays:
    """Return the scenarios whose P&Ls an estimator filters."""
    day, rows = estimator.day, len(estimator.day.window)
    moves = np.vstack([day.window.returns, np.zeros(len(day.window.columns))])
    batch = Batch({1: moves}, np.append(np.full(rows, 1 / rows), 0.0))
    whole = day.period(estimator.horizon)
    return FilteredDays(day.period(1), lambda *_: batch, estimator=estimator, whole=whole)
