"""A fitted GARCH-EVT-copula model of the risk factors, which knows nothing of what is held."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulavar.book.protocol import Book
from copulavar.copulas.protocol import Copula
from copulavar.forecasters.conditions import Conditional, conditional_scenarios
from copulavar.forecasters.covariance import correlations_of, volatility_multipliers
from copulavar.forecasters.curve_covariance import CurveMap, curve_map
from copulavar.forecasters.curve_shapes import curve_places
from copulavar.forecasters.day import Day
from copulavar.forecasters.dependence import Dependence
from copulavar.forecasters.margin_set import MarginSet
from copulavar.forecasters.reversion import reversions_of
from copulavar.forecasters.simulator import Simulator
from copulavar.forecasters.specs import CovarianceSpec
from copulavar.numerics.arrays import Floats, Json
from copulavar.scenarios.sampling import Sampling
from copulavar.scenarios.scenario_set import Batch, ScenarioSet

# In standard deviations: the size of move at which a book's losses are sought.
_TAIL_MOVE = 2.5


@dataclass(frozen=True)
class CopulaFit:
    """One day's margins and copula, from which scenarios are drawn.

    `selection` is the one in force, which is made anew when the factors change. `copula` is None
    for a single series. `loadings` steer importance sampling; see Dependence. `correlated_by` are
    the margins whose residuals give the day's correlations, if they are not `margins`.
    """

    day: Day
    selection: Json
    margins: MarginSet
    copula: Copula | None
    loadings: Floats | None
    copula_flags: tuple[str, ...] = ()
    covariance: CovarianceSpec | None = None
    correlated_by: MarginSet | None = None

    @cached_property
    def simulator(self) -> Simulator:
        """Return the simulator of the factors' paths, which models with the same fit share."""
        key = "simulator", self.margins, self.copula, self.covariance, self.correlated_by
        return self.margins.day.shared(key, self._simulator)

    def _simulator(self) -> Simulator:
        window, margins = self.day.window, self.margins
        multipliers, correlations = np.ones(len(window.columns)), None
        if self.covariance:
            multipliers = volatility_multipliers(margins, self.covariance)
        if self.covariance and self.copula:
            source = self.correlated_by or margins
            correlations = correlations_of(source, self.copula, self.covariance)
        dependence = Dependence(self.copula, self.loadings, correlations)
        absolute = np.array([column in window.absolute for column in window.columns])
        curves = self._curve_map(multipliers, dependence)
        return Simulator(
            margins.ahead,
            multipliers,
            dependence,
            absolute,
            curves,
            margins.leads,
            reversions_of(window),
        )

    @property
    def factor_covariance(self) -> Floats:
        """Return the covariance of the factors' moves in their next ordinary session."""
        loadings = self.simulator.loadings
        return loadings @ self.simulator.dependence.correlation @ loadings.T

    def _curve_map(self, multipliers: Floats, dependence: Dependence) -> CurveMap | None:
        basis = self.day.modelled[1]
        if basis is None:
            return None
        sigmas = multipliers * [margin.next_sigma for margin in self.margins.ahead]
        curves = curve_places(self.day.window)
        return curve_map(self.margins, curves, basis, sigmas, dependence.correlation)

    def with_margins_of(self, later: "CopulaFit") -> "CopulaFit":
        """Return a later day's margins joined by this fit's copula and correlations."""
        return replace(self, day=later.day, margins=later.margins, correlated_by=self.margins)

    def scenarios(
        self, horizon: int, sampling: Sampling, direction: tuple[Floats, Floats] | None = None
    ) -> ScenarioSet:
        """Return simulated moves of the factors over the next `horizon` trading days.

        Importance sampling aims at the losses of `direction`, or else of the sampling's book.
        """
        simulator, sessions = self.simulator, self.margins.sessions[:horizon]
        closures = self.margins.closure_probabilities(horizon)
        steering = direction or self.direction(horizon, sampling.book)
        simulator.dependence.prepare(horizon)

        def draw(number: int, stops: frozenset[int]) -> Batch:
            seed = (*sampling.seed, number)
            return simulator.simulate(sessions, steering, sampling, seed, closures, stops)

        period = self.day.period(horizon)
        return ScenarioSet(period, draw, sampling.batches, is_slow=self.day.is_wide)

    def conditional(
        self,
        moves: Mapping[int, float],
        quantiles: Mapping[int, float],
        levels: Mapping[int, float] | None = None,
    ) -> Conditional:
        """Return one day's scenarios, given some moves or quantiles; see conditional_scenarios."""
        return conditional_scenarios(self.day, self.simulator, moves, quantiles, levels or {})

    def direction(self, horizon: int, book: Book | None) -> tuple[Floats, Floats]:
        """Return a book's gain for each factor's rise, and its loss for a move either way."""
        if book is None:
            none = np.zeros(len(self.day.window.columns))
            return none, none
        period = self.day.period(horizon)
        bumps = _TAIL_MOVE * np.sqrt(horizon) * self.simulator.factor_sigmas
        delta, gamma = period.sensitivities(period.expiry_buckets(book)[-1].book, bumps)
        return delta, np.maximum(-gamma, 0.0)
