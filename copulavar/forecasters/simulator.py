"""Simulating the factors' moves through a copula and their margins."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from copulavar.copulas.scores import EDGE, to_uniforms
from copulavar.forecasters.curve_covariance import CurveMap
from copulavar.forecasters.dependence import Dependence
from copulavar.forecasters.importance import importance_scores
from copulavar.forecasters.joint_paths import JointPaths
from copulavar.forecasters.leads import Leads
from copulavar.forecasters.margin_set import ClosureProbabilities, Sessions
from copulavar.forecasters.reversion import Reversion
from copulavar.margins.margin import Margin
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Bools, Floats
from copulavar.scenarios.sampling import Sampling
from copulavar.scenarios.scenario_set import Batch


@dataclass(frozen=True)
class Simulator:
    """Draws the modelled series through a copula and their margins, and returns factors' moves.

    `multipliers` scale the margins' next volatilities. `absolute` marks the series that are not
    log returns. The series are the factors themselves, unless there are `curves`.
    """

    margins: Sequence[Margin]
    multipliers: Floats
    dependence: Dependence
    absolute: Bools
    curves: CurveMap | None = None
    leads: Leads | None = None
    reversions: Mapping[int, Reversion] = field(default_factory=dict)

    @cached_property
    def means(self) -> Floats:
        """Return each series' expected move in its next ordinary session."""
        return np.array([margin.next_mean for margin in self.margins])

    @cached_property
    def sigmas(self) -> Floats:
        """Return each series' volatility in its next ordinary session."""
        return self.multipliers * [margin.next_sigma for margin in self.margins]

    @property
    def loadings(self) -> Floats:
        """Return the factors' slopes (factors, series) on the series' standardised residuals."""
        return self.curves.of_shocks * self.sigmas if self.curves else np.diag(self.sigmas)

    @cached_property
    def factor_sigmas(self) -> Floats:
        """Return each factor's volatility in its next ordinary session."""
        if self.curves is None:
            return self.sigmas
        loadings = self.loadings
        return np.sqrt(np.einsum("ij,ij->i", loadings @ self.curves.correlation, loadings))

    def factor_moves(self, moves: Floats) -> Floats:
        """Return the factors' moves, given the series' (n, series) over one ordinary session."""
        return self.curves.factor_moves(moves, self.means) if self.curves else moves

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
        n = sampling.size
        spreads = np.array([[math.hypot(*scales) for scales in day] for day in sessions])
        spreads[-1] += np.sqrt(closures.surprises) if closures else 0.0
        spreads *= self.sigmas

        def along_drivers(deltas: Floats) -> Floats:
            exposures = spreads * (deltas @ self.curves.of_shocks if self.curves else deltas)
            if self.leads:
                exposures[:-1] += exposures[1:] @ self.leads.slopes
            exposures[-1] *= closures.chances_open if closures else 1.0
            return self.dependence.along_drivers(exposures)

        gains, both_ways = along_drivers(direction[0]), bool(direction[1].any())
        if both_ways:
            gamma = along_drivers(direction[1])
            gains += gamma if np.vdot(gains, gamma) >= 0 else -gamma
        scores, probabilities = importance_scores(n, gains, seed, sampling.importance, both_ways)
        calendar = np.empty((0, n))
        if closures:
            calendar = sobol.coordinates(n, gains.size + 2, gains.size + np.arange(2), seed)
        paths = JointPaths(self.margins, self.leads, self.multipliers, self.reversions, n)
        expected, next_draws = self._expected_shapes(sessions), self.dependence.paths()
        total, kept = np.zeros((len(self.margins), n)), {}
        for day, day_scores in enumerate(scores):
            if day:
                paths.next_day()
            u = next_draws(day_scores)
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
                so_far = total if day + 1 == len(sessions) else total.copy()
                moves = self.capped(so_far.T, np.linalg.norm(spreads[: day + 1], axis=0))
                if self.curves:
                    moves = self.curves.factor_moves(moves, expected[day])
                kept[day + 1] = moves
        return Batch(kept, probabilities)

    def _expected_shapes(self, sessions: Sessions) -> Floats:
        """Return the curves' series' total moves by each day (days, series), with no shocks."""
        moves = np.zeros((len(sessions), len(self.margins)))
        if self.curves is None:
            return moves
        paths = JointPaths(self.margins, self.leads, self.multipliers, {}, 1)
        for day, scales in enumerate(sessions):
            for place in chain(*self.curves.curves):
                for scale in scales[place]:
                    moves[day, place] += paths.session(place, np.zeros(1), scale)[0]
        return moves.cumsum(axis=0)

    def one_day(self, u: Floats) -> Floats:
        """Return the series' moves (n, series) for given copula draws, in an ordinary session."""
        each = zip(self.margins, self.sigmas, np.clip(u, EDGE, 1 - EDGE).T, strict=True)
        columns = [
            margin.next_mean + sigma * margin.distribution.quantile(column)
            for margin, sigma, column in each
        ]
        return self.capped(np.array(columns).T, self.sigmas)

    def capped(self, moves: Floats, sigmas: Floats) -> Floats:
        """Cap the rises of log prices, in place, where their margins have safeguards.

        The exponential of a Pareto tail has no mean, so a short position would have no ES.
        """
        is_free = self.absolute | [not margin.spec.safeguards for margin in self.margins]
        caps = np.where(is_free, np.inf, np.maximum(1.0, 6 * sigmas))
        return np.minimum(moves, caps, out=moves)


def split_sessions(u: Floats, scales: Sequence[float], seed: Sequence[int]) -> list[Floats]:
    """Split `u` into independent uniforms by session, whose normal scores join into its own."""
    if len(scales) < 2:
        return [u] * len(scales)
    shares = np.array(scales) / math.hypot(*scales)
    # Shuffled, or these points would line up with the Sobol points that made `u`.
    order = np.random.default_rng(seed).permutation(len(u))
    noise = normal.quantile(sobol.uniforms(len(u), len(scales), seed).T)[:, order]
    return list(to_uniforms(noise + np.outer(shares, normal.quantile(u) - shares @ noise)))
