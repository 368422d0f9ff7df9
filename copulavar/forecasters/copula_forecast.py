"""A book's risk under a fitted copula model."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from copulavar.book.protocol import Book
from copulavar.forecasters.batches import batches_needed, risk_run_size
from copulavar.forecasters.copula_fit import CopulaFit
from copulavar.forecasters.day import Day
from copulavar.forecasters.exposure import short_history_flags
from copulavar.forecasters.plausibility import plausible_var
from copulavar.forecasters.series_paths import replicate_deviations
from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Risk
from copulavar.scenarios.sampling import Importance, Sampling
from copulavar.scenarios.scenario_set import PnL

_LIKELY = 0.5


@dataclass(frozen=True)
class CopulaForecast:
    """Implements Forecast. The book decides only where importance sampling puts the scenarios.

    A backtest wants one figure cheaply, so samples the book's losses alone. A risk run draws one
    large set, on which every analysis then values whatever book it likes.
    """

    model: CopulaFit
    book: Book
    weight_flags: tuple[str, ...] = ()

    @property
    def day(self) -> Day:
        """Return the day on which the model was fitted."""
        return self.model.day

    @property
    def flags(self) -> tuple[str, ...]:
        """Return the flags of the margins, the book's history, the copula and the optimiser."""
        short = short_history_flags(self.day, self.book)
        return self.model.margins.flags + short + self.model.copula_flags + self.weight_flags

    def flags_at(self, horizon: int) -> tuple[str, ...]:
        """Return `flags`, which are the same at every horizon."""
        return self.flags

    def plausible(self, horizon: int) -> tuple[float, float]:
        """Return the plausible range of 99% VaRs, which is wider if a held market may be shut."""
        margins, place_of = self.model.margins, self.day.window.place_of
        opens = np.array([bool(scales) for scales in margins.sessions[0]])
        if closures := margins.closure_probabilities(1):
            opens &= closures.chances_open > _LIKELY
        all_open = all(opens[place_of[column]] for column in self.book.exposed)
        return plausible_var(self.day, self.book, horizon, all_open)

    def risk(self, horizon: int, replicate: int = 0) -> Risk:
        """Return the book's VaR and ES, from a risk run's scenarios or else from a backtest's."""
        levels = self.day.request.levels
        if self.day.is_risk_run and not replicate:
            return self.pnl(horizon).risk(levels)
        return self._backtest_pnl(horizon, replicate).outcomes.risk(levels)

    def errors(self, horizon: int) -> Floats:
        """Return the standard errors of `risk`, from the spread of its batches or replicates."""
        if self.day.is_risk_run:
            return self.pnl(horizon).errors(self.day.request.levels)
        return np.linalg.norm(replicate_deviations(partial(self.risk, horizon)), axis=0)

    def sampling(self, horizon: int) -> Sampling:
        """Return how a risk run's scenarios are drawn."""
        day, request = self.day, self.day.request
        seed = (request.seed, 0, horizon) if day.has_common_draws else day.seed(horizon)
        size, batches = risk_run_size(len(day.window.columns), horizon, request.scenarios)
        return Sampling(size, seed, batches, Importance.DEFENSIVE, self.book)

    @cached_property
    def _pnls(self) -> dict[int, PnL]:
        return {}

    def pnl(self, horizon: int) -> PnL:
        """Return the book's P&L on a risk run's scenarios, which are drawn only once."""
        if horizon not in self._pnls:
            scenarios = self.model.scenarios(horizon, self.sampling(horizon))
            self._pnls[horizon] = scenarios.revalue(self.book)
        return self._pnls[horizon]

    def _backtest_pnl(self, horizon: int, replicate: int) -> PnL:
        """Return the P&L on one batch, or on more where losses can come from any direction."""
        seed = self.day.seed(horizon, replicate) if replicate else self.day.seed(horizon)
        size = self.day.request.scenarios
        sampling = Sampling(size, seed, 1, Importance.LOSSES, self.book)
        scenarios = self.model.scenarios(horizon, sampling)
        first = scenarios.revalue(self.book)
        closures = self.model.margins.closure_probabilities(horizon)
        may_jump = horizon > 1 or bool(closures and closures.surprises.any())
        if may_jump and (batches := batches_needed(first.outcomes)) > 1:
            return scenarios.with_batches(batches).revalue(self.book)
        return first
