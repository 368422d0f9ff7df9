"""A copula model's forecast given some factors' moves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from copulavar.forecasters.day import Day
from copulavar.forecasters.simulator import Simulator
from copulavar.margins.margin import Margin
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats
from copulavar.scenarios.scenario_set import Batch, ScenarioSet

RAREST = 1e-5
_STRESS_DRAWS = 4
_EDGE = 1e-9


@dataclass(frozen=True)
class Conditional:
    """One day's scenarios given some shocks.

    By column, `moves` are those imposed, and `probabilities` the chance of each or a lower one.
    """

    scenarios: ScenarioSet
    moves: dict[int, float]
    probabilities: dict[int, float]


def _probability(margin: Margin, shock: float) -> float:
    """Return the chance of a standardised residual below `shock`.

    A tail fitted to a hundred residuals may end just past the largest, and so call a real crash
    impossible; the other assets would then be sent to the ends of their own tails. Beyond the
    sample, the innovation distribution is used too, and no move is rarer than RAREST.
    """
    seen, innovation = margin.standardised, margin.garch.filtered.innovation
    z = np.array([shock, seen.min(), seen.max()])
    p, lowest, highest = margin.distribution.cdf(z).tolist()
    if margin.distribution is not innovation:
        parametric = float(innovation.cdf(z[:1])[0])
        if z[0] < z[1]:
            p = max(p, min(parametric, lowest), RAREST)
        elif z[0] > z[2]:
            p = min(p, max(parametric, highest), 1 - RAREST)
    return min(max(p, _EDGE), 1 - _EDGE)


@dataclass(frozen=True)
class _CurveShock:
    """Moves imposed on some of a curve's tenors. `places` are all of them, the middle one first.

    The series' moves times `rows` must come to `wanted`. `gain` is their regression on those sums,
    so it spreads a miss over the curve as its covariance would. `slopes` are their regression on
    the middle tenor.
    """

    places: list[int]
    rows: Floats
    gain: Floats
    wanted: Floats
    slopes: Floats

    def apply(self, series: Floats, middle: Floats) -> None:
        """Move the series' scenarios (n, series) in place, so that they meet the shock.

        They were drawn with the middle tenor fixed, to carry the shock to other factors. Free
        draws, `middle`, replace it first, or the shock would be passed along the curve twice.
        """
        own = series[:, self.places]
        own += np.outer(middle - own[:, 0], self.slopes)
        series[:, self.places] = own + (self.wanted - own @ self.rows.T) @ self.gain.T


def _curve_shocks(
    day: Day, simulator: Simulator, imposed: dict[int, float], quantiles: dict[int, float]
) -> list[_CurveShock]:
    """Return the shock to each curve, and move each tenor in `quantiles` to `imposed`."""
    if (curves := simulator.curves) is None:
        return []
    offset, shocks = curves.offset(simulator.means), []
    for places in curves.curves:
        for place in quantiles.keys() & places:
            moves = simulator.factor_moves(simulator.one_day(_draws(day, simulator, {})[0]))
            imposed[place] = float(np.quantile(moves[:, place], quantiles.pop(place)))
        if shocked := [place for place in places if place in imposed]:
            rows, sigmas = curves.of_shocks[np.ix_(shocked, places)], simulator.sigmas[places]
            covariance = curves.correlation[np.ix_(places, places)] * np.outer(sigmas, sigmas)
            gain = covariance @ rows.T @ np.linalg.pinv(rows @ covariance @ rows.T)
            wanted = np.array([imposed[place] for place in shocked]) - offset[shocked]
            shocks.append(_CurveShock(places, rows, gain, wanted, covariance[0] / covariance[0, 0]))
    return shocks


def _draws(day: Day, simulator: Simulator, given: dict[int, float]) -> tuple[Floats, Floats]:
    request, margins = day.request, simulator.margins
    copula = simulator.dependence.copula_on(0)
    n = _STRESS_DRAWS * request.scenarios
    # A series that hardly moves says nothing of the others.
    informative = {a: p for a, p in given.items() if "constant" not in margins[a].flags}
    u, probabilities = np.empty((n, 1)), np.full(n, 1 / n)
    if copula is not None and informative:
        u, probabilities = copula.conditional(informative, n, request.seed)
    elif copula is not None:
        u = copula.transform(sobol.uniforms(n, copula.n_drivers, request.seed))
    u[:, list(given)] = list(given.values())
    return u, probabilities


def _free_moves(simulator: Simulator, place: int, n: int, seed: int) -> Floats:
    """Return one series' moves, evenly over its distribution and independent of all other draws."""
    u = (np.random.default_rng([seed, place]).permutation(n) + 0.5) / n
    z = simulator.margins[place].distribution.quantile(u)
    return simulator.means[place] + simulator.sigmas[place] * z


def conditional_scenarios(
    day: Day, simulator: Simulator, moves: Mapping[int, float], quantiles: Mapping[int, float]
) -> Conditional:
    """Draw a day on which all markets trade, given some columns' moves or quantiles."""
    margins = simulator.margins
    place_of, sigmas = day.window.place_of, simulator.factor_sigmas
    means = simulator.factor_moves(simulator.means)
    imposed, given = ({place_of[c]: x for c, x in each.items()} for each in (moves, quantiles))
    shocks = _curve_shocks(day, simulator, imposed, given)
    middle_of = {place: shock.places[0] for shock in shocks for place in shock.places}
    chances = dict(given)
    for place, move in imposed.items():
        # A tenor has no margin of its own, so its tails are taken to be the middle tenor's.
        margin = margins[middle_of.get(place, place)]
        chances[place] = _probability(margin, (move - means[place]) / sigmas[place])
    given = {place: p for place, p in chances.items() if place not in middle_of}
    for shock in shocks:
        middle = shock.places[0]
        surprise = shock.gain[0] @ (shock.wanted - shock.rows @ simulator.means[shock.places])
        given[middle] = _probability(margins[middle], surprise / simulator.sigmas[middle])
    u, probabilities = _draws(day, simulator, given)
    series = simulator.one_day(u)
    for shock in shocks:
        middle = shock.places[0]
        shock.apply(series, _free_moves(simulator, middle, len(u), day.request.seed))
    found = simulator.factor_moves(series)
    found[:, list(imposed)] = list(imposed.values())
    batch = Batch({1: found}, probabilities)
    columns = {column: place_of[column] for column in (*moves, *quantiles)}
    return Conditional(
        ScenarioSet(day.period(1), lambda *_: batch),
        {column: float(found[0, place]) for column, place in columns.items()},
        {column: chances[place] for column, place in columns.items()},
    )
