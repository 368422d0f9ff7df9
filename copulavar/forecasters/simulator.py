"""Simulating the factors' moves through a copula and their margins."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.copulas.protocol import Copula
from copulavar.copulas.scores import EDGE, draws_from, to_uniforms
from copulavar.forecasters.importance import importance_scores
from copulavar.forecasters.joint_paths import JointPaths
from copulavar.forecasters.leads import Leads
from copulavar.forecasters.margin_set import ClosureProbabilities, Sessions
from copulavar.margins.margin import Margin
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Bools, Floats
from copulavar.scenarios.sampling import Sampling
from copulavar.scenarios.scenario_set import Batch


@dataclass(frozen=True)
class Simulator:
    """`copula` is None for independent series. `loadings` come from importance.loadings.

    `absolute` marks the series that are not log returns. `basis` turns the series' moves into the
    factors', where they differ.
    """

    margins: Sequence[Margin]
    copula: Copula | None
    loadings: Floats
    absolute: Bools
    basis: Floats | None = None
    leads: Leads | None = None

    @cached_property
    def sigmas(self) -> Floats:
        """Of each series' next ordinary session."""
        return np.array([margin.next_sigma for margin in self.margins])

    @property
    def factor_sigmas(self) -> Floats:
        return self.sigmas if self.basis is None else np.sqrt(self.basis**2 @ self.sigmas**2)

    def factor_moves(self, moves: Floats) -> Floats:
        return moves if self.basis is None else moves @ self.basis.T

    def series_deltas(self, slopes: Floats) -> Floats:
        """A book's, from those to the factors."""
        return slopes if self.basis is None else slopes @ self.basis

    def simulate(
        self,
        sessions: Sessions,
        direction: tuple[Floats, Floats],
        sampling: Sampling,
        seed: Sequence[int],
        closures: ClosureProbabilities | None = None,
        stops: Collection[int] = (),
    ) -> Batch:
        """Simulate one batch of paths through the days of `sessions`.

        `direction` steers importance sampling: it is a book's gain for each factor's rise, and its
        loss for a move either way. `closures` concern the last day's sessions. The moves up to
        each of the days in `stops` are kept too.
        """
        n, multiplier = sampling.size, sampling.multiplier
        spreads = np.array([[math.hypot(*scales) for scales in day] for day in sessions])
        spreads[-1] += np.sqrt(closures.surprises) if closures else 0.0
        spreads *= self.sigmas

        def along_drivers(slopes: Floats) -> Floats:
            exposures = spreads * self.series_deltas(slopes)
            if self.leads:
                exposures[:-1] += exposures[1:] @ self.leads.slopes
            exposures[-1] *= closures.chances_open if closures else 1.0
            return (exposures @ self.loadings.T).ravel()

        gains, both_ways = along_drivers(direction[0]), bool(direction[1].any())
        if both_ways:
            gamma = along_drivers(direction[1])
            gains += gamma if gains @ gamma >= 0 else -gamma
        padded = np.pad(gains, (0, 2 * bool(closures)))
        scores, probabilities = importance_scores(n, padded, seed, sampling.importance, both_ways)
        calendar = to_uniforms(scores[-2:]) if closures else scores[:0]
        paths = JointPaths(self.margins, self.leads, multiplier, n)
        total, kept = np.zeros((len(self.margins), n)), {}
        for day, day_scores in enumerate(scores[: len(gains)].reshape(len(sessions), -1, n)):
            if day:
                paths.next_day()
            u = draws_from(self.copula, day_scores)
            last = closures if day == len(sessions) - 1 else None
            for asset, scales in enumerate(sessions[day]):
                quantile = self.margins[asset].distribution.quantile
                parts = split_sessions(u[asset], scales, (*seed, day, asset))
                for session, (scale, part) in enumerate(zip(scales, parts, strict=True)):
                    move = paths.session(asset, quantile(part), scale)
                    if last and last.closures and last.chances_open[asset] < 1:
                        move *= last.closures.is_open(last.days[asset][session], asset, calendar)
                    total[asset] += move
                if last and last.surprises[asset]:
                    opens = calendar[0] > 1 - last.surprises[asset]
                    total[asset] += opens * paths.session(asset, quantile(u[asset]))
            if day + 1 in stops or day + 1 == len(sessions):
                moves = self._capped(total.T, np.linalg.norm(spreads[: day + 1], axis=0))
                kept[day + 1] = self.factor_moves(moves)
        return Batch(kept, probabilities)

    def one_day(self, u: Floats) -> Floats:
        """The series' moves (n, series) for given copula draws, over one ordinary session."""
        columns = [
            margin.next_mean + margin.next_sigma * margin.distribution.quantile(column)
            for margin, column in zip(self.margins, np.clip(u, EDGE, 1 - EDGE).T, strict=True)
        ]
        return self._capped(np.array(columns).T, self.sigmas)

    def _capped(self, moves: Floats, sigmas: Floats) -> Floats:
        """The exponential of a Pareto tail has no mean, so a short position would have no ES."""
        return np.minimum(moves, np.where(self.absolute, np.inf, np.maximum(1.0, 6 * sigmas)))


def split_sessions(u: Floats, scales: Sequence[float], seed: Sequence[int]) -> list[Floats]:
    """An independent uniform for each session, whose normal scores join into that of `u`."""
    if len(scales) < 2:
        return [u] * len(scales)
    shares = np.array(scales) / math.hypot(*scales)
    # Shuffled, or these points would line up with the Sobol points that made `u`.
    order = np.random.default_rng(seed).permutation(len(u))
    noise = normal.quantile(sobol.uniforms(len(u), len(scales), seed).T)[:, order]
    return list(to_uniforms(noise + np.outer(shares, normal.quantile(u) - shares @ noise)))
