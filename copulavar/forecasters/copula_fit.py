"""A fitted GARCH-EVT-copula model of the risk factors, which knows nothing of what is held."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas.protocol import Copula
from copulavar.forecasters.book_scale import book_scale, record_of
from copulavar.forecasters.conditions import Conditional, conditional_scenarios
from copulavar.forecasters.day import Day
from copulavar.forecasters.margin_set import MarginSet
from copulavar.forecasters.simulator import Simulator
from copulavar.forecasters.specs import BookScaling
from copulavar.numerics.arrays import Floats, Json
from copulavar.scenarios.sampling import Sampling
from copulavar.scenarios.scenario_set import Batch, ScenarioSet

# In standard deviations: the size of move at which a book's losses are sought.
_TAIL_MOVE = 2.5


@dataclass(frozen=True)
class CopulaFit:
    """One day's margins and copula, from which scenarios are drawn.

    `selection` is the one in force, which is made anew when the factors change. `copula` is None
    for a single series. `loadings` steer importance sampling.
    """

    day: Day
    selection: Json
    margins: MarginSet
    copula: Copula | None
    loadings: Floats
    copula_flags: tuple[str, ...] = ()
    scaling: BookScaling | None = None

    @cached_property
    def simulator(self) -> Simulator:
        """Return the simulator of the factors' paths."""
        window = self.day.window
        absolute = np.array([column in window.absolute for column in window.columns])
        basis, leads = self.day.modelled[1], self.margins.leads
        return Simulator(self.margins.ahead, self.copula, self.loadings, absolute, basis, leads)

    def scenarios(self, horizon: int, sampling: Sampling) -> ScenarioSet:
        """Return simulated moves of the factors over the next `horizon` trading days."""
        simulator, sessions = self.simulator, self.margins.sessions[:horizon]
        closures = self.margins.closure_probabilities(horizon)
        direction = self._direction(horizon, sampling.book)

        def draw(number: int, stops: frozenset[int]) -> Batch:
            seed = (*sampling.seed, number)
            return simulator.simulate(sessions, direction, sampling, seed, closures, stops)

        period = self.day.period(horizon)
        return ScenarioSet(period, draw, sampling.batches, is_slow=self.day.is_wide)

    def conditional(
        self, moves: Mapping[int, float], quantiles: Mapping[int, float]
    ) -> Conditional:
        """Return one day's scenarios, given some columns' moves or quantiles."""
        return conditional_scenarios(self.day, self.simulator, moves, quantiles)

    def _direction(self, horizon: int, book: Book | None) -> tuple[Floats, Floats]:
        """Return a book's gain for each factor's rise, and its loss for a move either way."""
        if book is None:
            none = np.zeros(len(self.day.window.columns))
            return none, none
        period = self.day.period(horizon)
        bumps = _TAIL_MOVE * np.sqrt(horizon) * self.simulator.factor_sigmas
        delta, gamma = period.sensitivities(period.expiry_buckets(book)[-1].book, bumps)
        return delta, np.maximum(-gamma, 0.0)

    def multiplier(self, book: Book) -> float:
        """Return the volatility multiplier that is applied to every simulated shock."""
        if self.scaling is None:
            return 1.0
        sigmas = self.simulator.factor_sigmas
        record = self.margins.day.shared(
            ("record", self.margins), lambda: record_of(self.margins, self.simulator.basis, sigmas)
        )
        delta, gamma = self.day.period(1).sensitivities(book, _TAIL_MOVE * sigmas)
        return book_scale(record, delta, gamma, self.scaling)
