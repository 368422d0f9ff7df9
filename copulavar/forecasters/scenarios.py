"""Simulating assets' returns through a copula and their margins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from copulavar.copulas.protocol import Copula
from copulavar.forecasters.drivers import tilted_scores, to_uniforms
from copulavar.forecasters.margin_set import Doubts, Sessions
from copulavar.margins.margin import Margin
from copulavar.margins.paths import Paths
from copulavar.numerics import normal, sobol
from copulavar.numerics.arrays import Floats

_EDGE = 1e-12


@dataclass(frozen=True)
class Scenarios:
    """Log returns (n, assets) over a whole horizon, and each scenario's probability."""

    log_returns: Floats
    probabilities: Floats


@dataclass(frozen=True)
class Simulator:
    """`copula` is None for independent assets. `loadings` come from drivers.loadings."""

    margins: Sequence[Margin]
    copula: Copula | None
    loadings: Floats

    def simulate(
        self,
        sessions: Sessions,
        weights: Floats,
        n: int,
        seed: Sequence[int],
        doubts: Doubts | None = None,
    ) -> Scenarios:
        """Paths through the days of `sessions`, most accurate for these weights.

        `doubts` are about the last day's sessions.
        """
        spreads = np.array([[math.hypot(*scales) for scales in day] for day in sessions])
        spreads *= [margin.garch.next_sigma for margin in self.margins]
        exposures = spreads * weights
        exposures[-1] *= doubts.chances_open if doubts else 1.0
        gains = (exposures @ self.loadings.T).ravel()
        scores, probabilities = tilted_scores(n, np.pad(gains, (0, 2 * bool(doubts))), seed)
        calendar = to_uniforms(scores[-2:]) if doubts else scores[:0]
        paths = [Paths(margin.garch) for margin in self.margins]
        total = np.zeros((len(paths), n))
        for day, day_scores in enumerate(scores[: len(gains)].reshape(len(sessions), -1, n)):
            u = to_uniforms(day_scores).T
            if self.copula is not None:
                u = np.clip(self.copula.transform(u), _EDGE, 1 - _EDGE)
            for asset, scales in enumerate(sessions[day]):
                quantile = self.margins[asset].distribution.quantile
                parts = split_sessions(u[:, asset], scales, (*seed, day, asset))
                for session, (scale, part) in enumerate(zip(scales, parts, strict=True)):
                    move = scale * paths[asset].step(quantile(part))
                    if doubts and day == len(sessions) - 1 and doubts.chances_open[asset] < 1:
                        move *= doubts.closures.is_open(
                            doubts.days[asset][session], asset, calendar
                        )
                    total[asset] += move
        return Scenarios(_capped(total.T, np.linalg.norm(spreads, axis=0)), probabilities)

    def one_day(self, u: Floats) -> Floats:
        """Log returns (n, assets) for given copula draws, over one ordinary session."""
        columns = [
            margin.garch.next_mean + margin.garch.next_sigma * margin.distribution.quantile(column)
            for margin, column in zip(self.margins, np.clip(u, _EDGE, 1 - _EDGE).T, strict=True)
        ]
        return _capped(np.array(columns).T, np.array([m.garch.next_sigma for m in self.margins]))


def _capped(log_returns: Floats, sigmas: Floats) -> Floats:
    """The exponential of a Pareto tail has no mean, so a short position would have no ES."""
    return np.minimum(log_returns, np.maximum(1.0, 6 * sigmas))


def split_sessions(u: Floats, scales: Sequence[float], seed: Sequence[int]) -> list[Floats]:
    """An independent uniform for each session, whose normal scores join into that of `u`."""
    if len(scales) < 2:
        return [u] * len(scales)
    shares = np.array(scales) / math.hypot(*scales)
    # Shuffled, or these points would line up with the Sobol points that made `u`.
    order = np.random.default_rng(seed).permutation(len(u))
    noise = normal.quantile(sobol.uniforms(len(u), len(scales), seed).T)[:, order]
    return list(to_uniforms(noise + np.outer(shares, normal.quantile(u) - shares @ noise)))
