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


def _probability(margin: Margin, move: float) -> float:
    """The chance of a lower move.

    A tail fitted to a hundred residuals may end just past the largest, and so call a real crash
    impossible; the other assets would then be sent to the ends of their own tails. Beyond the
    sample, the innovation distribution is heard too, and no move is rarer than RAREST.
    """
    seen, innovation = margin.standardised, margin.garch.filtered.innovation
    z = np.array([(move - margin.next_mean) / margin.next_sigma, seen.min(), seen.max()])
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

    The curve's series are nearly uncorrelated, so the least change to them that gives the imposed
    moves is in proportion to their variances.
    """

    places: list[int]
    rows: Floats
    gain: Floats
    wanted: Floats

    def apply(self, series: Floats) -> None:
        series[:, self.places] += (self.wanted - series[:, self.places] @ self.rows.T) @ self.gain.T


def _curve_shocks(
    day: Day, simulator: Simulator, imposed: dict[int, float], quantiles: dict[int, float]
) -> list[_CurveShock]:
    """Also turns each tenor's entry in `quantiles` into one in `imposed`."""
    window, shocks = day.window, []
    for curve in window.curves if simulator.basis is not None else ():
        places = [window.place_of[tenor] for tenor in curve]
        for place in quantiles.keys() & places:
            found = simulator.factor_moves(simulator.one_day(_draws(day, simulator, {})[0]))[
                :, place
            ]
            imposed[place] = float(np.quantile(found, quantiles.pop(place)))
        if shocked := [place for place in places if place in imposed]:
            assert simulator.basis is not None
            rows = simulator.basis[np.ix_(shocked, places)]
            spread = simulator.sigmas[places, None] ** 2 * rows.T
            wanted = np.array([imposed[place] for place in shocked])
            shocks.append(_CurveShock(places, rows, spread @ np.linalg.pinv(rows @ spread), wanted))
    return shocks


def _draws(day: Day, simulator: Simulator, given: dict[int, float]) -> tuple[Floats, Floats]:
    request, margins = day.request, simulator.margins
    n = _STRESS_DRAWS * request.scenarios
    # A series that hardly moves says nothing of the others.
    informative = {a: p for a, p in given.items() if "constant" not in margins[a].flags}
    u, probabilities = np.empty((n, 1)), np.full(n, 1 / n)
    if simulator.copula is not None and informative:
        u, probabilities = simulator.copula.conditional(informative, n, request.seed)
    elif simulator.copula is not None:
        u = simulator.copula.transform(sobol.uniforms(n, simulator.copula.n_drivers, request.seed))
    u[:, list(given)] = list(given.values())
    return u, probabilities


def conditional_scenarios(
    day: Day, simulator: Simulator, moves: Mapping[int, float], quantiles: Mapping[int, float]
) -> Conditional:
    """Draw a day on which all markets trade, given some columns' moves or quantiles."""
    margins = simulator.margins
    place_of, sigmas = day.window.place_of, simulator.factor_sigmas
    imposed, given = ({place_of[c]: x for c, x in each.items()} for each in (moves, quantiles))
    shocks = _curve_shocks(day, simulator, imposed, given)
    middle_of = {place: shock.places[0] for shock in shocks for place in shock.places}
    chances = dict(given)
    for place, move in imposed.items():
        like = middle_of.get(place, place)
        chances[place] = _probability(margins[like], move * (sigmas[like] / sigmas[place]))
    given = {place: p for place, p in chances.items() if place not in middle_of}
    for shock in shocks:
        given[shock.places[0]] = _probability(
            margins[shock.places[0]], shock.gain[0] @ shock.wanted
        )
    u, probabilities = _draws(day, simulator, given)
    series = simulator.one_day(u)
    for shock in shocks:
        shock.apply(series)
    found = simulator.factor_moves(series)
    found[:, list(imposed)] = list(imposed.values())
    batch = Batch({1: found}, probabilities)
    columns = {column: place_of[column] for column in (*moves, *quantiles)}
    return Conditional(
        ScenarioSet(day.period(1), lambda *_: batch),
        {column: float(found[0, place]) for column, place in columns.items()},
        {column: chances[place] for column, place in columns.items()},
    )
