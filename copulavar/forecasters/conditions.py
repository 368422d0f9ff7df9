"""A copula model's forecast given some factors' moves, at any size.

The margins and the copula are trusted out to moves of one day in a thousand. A larger shock means
that volatility has changed. It is divided by the multiplier that brings it back to that size, and
the copula answers for that part. The others follow the rest by regression, with a wider spread.
docs/desk/stress.md has the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from copulavar.forecasters.crash_slopes import CrashSlopes, crash_slopes
from copulavar.forecasters.day import Day
from copulavar.forecasters.simulator import Simulator
from copulavar.margins.margin import Margin
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats, Ints
from copulavar.numerics.matrices import regression_slopes
from copulavar.scenarios.scenario_set import Batch, ScenarioSet

_TRUSTED = 0.001
# In standard deviations: the least that is trusted of any tail, and of a parametric one.
_LEAST_TRUSTED, _LEAST_PARAMETRIC = 2.0, 4.0
_RAREST, _EDGE = 1e-5, 1e-9
_STRESS_DRAWS = 4
# As shares of today's level, and of a volatility's or a spread's lowest in the window.
_ALL_BUT_NOTHING, _BELOW_THE_LOWEST = 1e-4, 0.75
# The shares of variance explained between which a factor comes to count as a twin.
_TWIN_FROM = 0.8, 0.95
# And those between which it leaves the copula, even for a small shock.
_CLOSE_TWIN_FROM = 0.95, 0.99


@dataclass(frozen=True)
class Conditional:
    """One day's scenarios given some shocks.

    By column, `moves` are those imposed, and `probabilities` the chance of each or a lower one.
    `volatility_multiplier` is 1 unless some move is rarer than one day in a thousand.
    """

    scenarios: ScenarioSet
    moves: dict[int, float]
    probabilities: dict[int, float]
    volatility_multiplier: float


def conditional_scenarios(
    day: Day,
    simulator: Simulator,
    moves: Mapping[int, float],
    quantiles: Mapping[int, float],
    levels: Mapping[int, float],
) -> Conditional:
    """Draw a day on which all markets trade, given some columns' moves or quantiles.

    `levels` are today's, of the series with absolute changes that are not rates.
    """
    place_of = day.window.place_of
    at_quantiles = {c: _quantile(day, simulator, place_of[c], q) for c, q in quantiles.items()}
    imposed = dict(sorted({**moves, **at_quantiles}.items()))
    places, sizes = [place_of[column] for column in imposed], np.array(list(imposed.values()))
    shock = _Shock(day, simulator, levels, places, sizes)
    found, probabilities = shock.scenarios()
    batch = Batch({1: found}, probabilities)
    chances = dict(zip(imposed, map(_probability, shock.margins, shock.residuals), strict=True))
    scenarios = ScenarioSet(day.period(1), lambda *_: batch)
    return Conditional(scenarios, imposed, chances | dict(quantiles), shock.multiplier)


@dataclass(frozen=True)
class _Shock:
    """The `moves` imposed on the factors at `places`, in the terms of the modelled series."""

    day: Day
    simulator: Simulator
    levels: Mapping[int, float]
    places: list[int]
    moves: Floats

    @cached_property
    def surprises(self) -> Floats:
        """Return the moves less those expected."""
        return self.moves - self.simulator.factor_moves(self.simulator.means)[self.places]

    @cached_property
    def residuals(self) -> Floats:
        """Return the surprises in standard deviations."""
        return self.surprises / self.simulator.factor_sigmas[self.places]

    @cached_property
    def margins(self) -> list[Margin]:
        """Return each factor's margin. A tenor has none of its own, so takes the middle tenor's."""
        curves = self.simulator.curves.curves if self.simulator.curves else []
        middle_of = {place: curve[0] for curve in curves for place in curve}
        return [self.simulator.margins[middle_of.get(place, place)] for place in self.places]

    @cached_property
    def _all_loadings(self) -> Floats:
        # A series that hardly ever moves says nothing of the others.
        is_live = ["constant" not in margin.flags for margin in self.simulator.margins]
        return self.simulator.loadings[self.places] * is_live

    @cached_property
    def _telling(self) -> Ints:
        """Return the numbers of the shocked factors that say something of the others."""
        return np.flatnonzero(self._all_loadings.any(axis=1))

    @cached_property
    def _loadings(self) -> Floats:
        """Return those factors' slopes (factors, series) on the series' standardised residuals."""
        return self._all_loadings[self._telling]

    def _meeting(self, residuals: Floats, wanted: Floats | float) -> Floats:
        """Move residuals (n, series) by regression until those factors make the `wanted` moves."""
        across = self._loadings @ self._correlation
        slopes = regression_slopes(across @ self._loadings.T, across, least_eigenvalue=_EDGE)
        return residuals + (wanted - residuals @ self._loadings.T) @ slopes

    @cached_property
    def _correlation(self) -> Floats:
        return self.simulator.dependence.correlation

    @cached_property
    def multiplier(self) -> float:
        """Return the least multiple of today's volatility at which every move is trusted."""
        each = [(self.margins[i], float(self.residuals[i])) for i in self._telling]
        return max([1.0, *(abs(z) / _trusted_size(margin, z > 0) for margin, z in each)])

    def scenarios(self) -> tuple[Floats, Floats]:
        """Return the factors' moves (n, factors) and their probabilities."""
        simulator = self.simulator
        residuals, probabilities = self._trusted_part()
        if self.multiplier > 1:
            residuals = self._widened(residuals, probabilities)
        found = simulator.factor_moves(simulator.means + simulator.sigmas * residuals)
        if self.multiplier > 1:
            centre = probabilities @ found
            found += self._with_excess(centre) - centre
        if (shares := self._as_close_twin).any():
            followed = self._with_excess(simulator.factor_moves(simulator.means))
            found += shares * (followed - probabilities @ found)
        self._bound_volatilities(found)
        found[:, self.places] = self.moves
        return found, probabilities

    def _trusted_part(self) -> tuple[Floats, Floats]:
        """Draw the series' residuals (n, series), given the surprises over the multiplier.

        The copula fixes a factor that is one series. A tenor is a sum of several, and is met by
        regression, which for a Gaussian copula is the same.
        """
        simulator = self.simulator
        wanted = self.surprises[self._telling] / self.multiplier
        fixed = {}
        for row, surprise in zip(self._loadings, wanted, strict=True):
            if len(series := np.flatnonzero(row)) == 1:
                fixed[int(series[0])] = surprise / row[series[0]]
        given = {
            place: float(simulator.margins[place].distribution.cdf(np.array([z]))[0])
            for place, z in fixed.items()
        }
        u, probabilities = _draws(self.day, simulator, given)
        residuals = (simulator.one_day(u) - simulator.means) / simulator.sigmas
        residuals[:, list(fixed)] = list(fixed.values())
        if len(fixed) < len(wanted):
            residuals = self._meeting(residuals, wanted)
        return residuals, probabilities

    @cached_property
    def _crash(self) -> CrashSlopes:
        shocked = [self.places[i] for i in self._telling]
        return crash_slopes(self.day.window, shocked, self.levels)

    def _widened(self, residuals: Floats, probabilities: Floats) -> Floats:
        """Widen each series' spread, as far as it shares in the shocked factors' volatility."""
        scales = np.sqrt(1 + self._crash.explained * (self.multiplier**2 - 1))
        centre, sigmas = probabilities @ residuals, self.simulator.sigmas
        spread = self.simulator.capped((residuals - centre) * scales * sigmas, scales * sigmas)
        # Unequal scales would move the shocked tenors.
        return centre + self._meeting(spread / sigmas, 0.0)

    def _with_excess(self, centre: Floats) -> Floats:
        """Return the factors' central moves, once they follow the part that is not trusted."""
        is_log, telling = ~self.simulator.absolute, np.array(self.places)[self._telling]
        wanted = centre.copy()
        wanted[self.places] = self.moves
        centre, wanted = (np.where(is_log, np.expm1(x * is_log), x) for x in (centre, wanted))
        moves = centre + (wanted - centre)[telling] @ self._crash.slopes
        floors = np.full(len(moves), _ALL_BUT_NOTHING)
        for place, reversion in self.simulator.reversions.items():
            floors[place] = np.exp(reversion.lowest) * _BELOW_THE_LOWEST if is_log[place] else 0.0
        floors = floors + self._as_twin * (_ALL_BUT_NOTHING - floors)
        return np.where(is_log, np.log(np.maximum(1 + moves, floors)), moves)

    @cached_property
    def _as_twin(self) -> Floats:
        """Return 1 for a factor that the shocked ones all but fix, and 0 for most others."""
        if not len(self._telling):
            return np.zeros(len(self.simulator.margins))
        return np.interp(self._crash.explained, _TWIN_FROM, [0.0, 1.0])

    @cached_property
    def _as_close_twin(self) -> Floats:
        """Return how far each factor outside the curves follows the whole shock by regression.

        Twins' tails are fitted apart, and a tenor's volatility comes from its whole curve. The
        copula would carry the errors of those fits into the twin's move. A factor that is less
        than a twin has a volatility of its own, and stays with the copula.
        """
        if not len(self._telling):
            return np.zeros(len(self.simulator.margins))
        curves = self.simulator.curves.curves if self.simulator.curves else []
        shares = np.interp(self._crash.explained, _CLOSE_TWIN_FROM, [0.0, 1.0])
        shares[[*self.places, *(place for curve in curves for place in curve)]] = 0.0
        return shares

    def _bound_volatilities(self, moves: Floats) -> None:
        """Bound each volatility and spread as along a path, unless it follows a shocked twin."""
        for place, reversion in self.simulator.reversions.items():
            if reversion.is_log:
                own = moves[:, place]
                own += (1 - self._as_twin[place]) * (reversion.bounded(own) - own)


def _trusted_size(margin: Margin, is_rise: bool) -> float:
    """Return the size of the largest rise or fall that is trusted, in standard deviations."""
    chances = np.array([_TRUSTED, _RAREST])
    size, rarest = np.abs(margin.distribution.quantile(1 - chances if is_rise else chances))
    if margin.distribution is margin.garch.filtered.innovation:
        size = max(size, min(rarest, _LEAST_PARAMETRIC))
    return float(max(size, _LEAST_TRUSTED))


def _draws(day: Day, simulator: Simulator, given: Mapping[int, float]) -> tuple[Floats, Floats]:
    """Return the copula's draws (n, series) and their probabilities, given some of its values."""
    copula, seed = simulator.dependence.copula_on(0), day.request.seed
    n = _STRESS_DRAWS * day.request.scenarios
    if copula is None:
        return sobol.uniforms(n, 1, seed), np.full(n, 1 / n)
    if not given:
        return copula.transform(sobol.uniforms(n, copula.n_drivers, seed)), np.full(n, 1 / n)
    inside = {place: min(max(p, _RAREST), 1 - _RAREST) for place, p in given.items()}
    return copula.conditional(inside, n, seed)


def _quantile(day: Day, simulator: Simulator, place: int, probability: float) -> float:
    """Return a quantile of one factor's move in an ordinary session."""
    if simulator.curves and any(place in curve for curve in simulator.curves.curves):
        moves = simulator.factor_moves(simulator.one_day(_draws(day, simulator, {})[0]))
        return float(np.quantile(moves[:, place], probability))
    return float(simulator.one_day(np.full((1, len(simulator.margins)), probability))[0, place])


def _probability(margin: Margin, shock: float) -> float:
    """Return the chance of a standardised residual below `shock`.

    A tail fitted to a hundred residuals may end just past the largest, and so call a real crash
    impossible. Beyond the sample, the innovation distribution is used too, and no move is rarer
    than _RAREST.
    """
    seen, innovation = margin.standardised, margin.garch.filtered.innovation
    z = np.array([shock, seen.min(), seen.max()])
    p, lowest, highest = margin.distribution.cdf(z).tolist()
    if margin.distribution is not innovation:
        parametric = float(innovation.cdf(z[:1])[0])
        if z[0] < z[1]:
            p = max(p, min(parametric, lowest), _RAREST)
        elif z[0] > z[2]:
            p = min(p, max(parametric, highest), 1 - _RAREST)
    return min(max(p, _EDGE), 1 - _EDGE)
