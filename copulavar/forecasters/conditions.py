"""A copula model's forecast given some factors' moves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from copulavar.forecasters.copula_model import CopulaFit
from copulavar.margins.margin import Margin
from copulavar.numerics import sobol
from copulavar.numerics.arrays import Floats
from copulavar.risk.measures import Outcomes, Risk

RAREST = 1e-5
_STRESS_DRAWS = 4
_EDGE = 1e-9


@dataclass(frozen=True)
class Stressed:
    """By column, `moves` are those imposed, and `probabilities` the chance of each or lower."""

    mean: float
    risk: Risk
    moves: dict[int, float]
    probabilities: dict[int, float]
    effective_scenarios: float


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
class _Bend:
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


def _bends(fit: CopulaFit, imposed: dict[int, float], quantiles: dict[int, float]) -> list[_Bend]:
    """Also turns each tenor's entry in `quantiles` into one in `imposed`."""
    window, simulator, bends = fit.day.window, fit.simulator, []
    for curve in window.curves if simulator.basis is not None else ():
        places = [window.place_of[tenor] for tenor in curve]
        for place in quantiles.keys() & places:
            found = simulator.factor_moves(simulator.one_day(_draws(fit, {})[0]))[:, place]
            imposed[place] = float(np.quantile(found, quantiles.pop(place)))
        if shocked := [place for place in places if place in imposed]:
            assert simulator.basis is not None
            rows = simulator.basis[np.ix_(shocked, places)]
            spread = simulator.sigmas[places, None] ** 2 * rows.T
            wanted = np.array([imposed[place] for place in shocked])
            bends.append(_Bend(places, rows, spread @ np.linalg.pinv(rows @ spread), wanted))
    return bends


def _draws(fit: CopulaFit, given: dict[int, float]) -> tuple[Floats, Floats]:
    request, margins = fit.day.request, fit.margins.ahead
    n = _STRESS_DRAWS * request.scenarios
    # A series that hardly moves says nothing of the others.
    informative = {a: p for a, p in given.items() if "constant" not in margins[a].flags}
    u, probabilities = np.empty((n, 1)), np.full(n, 1 / n)
    if fit.copula is not None and informative:
        u, probabilities = fit.copula.conditional(informative, n, request.seed)
    elif fit.copula is not None:
        u = fit.copula.transform(sobol.uniforms(n, fit.copula.n_drivers, request.seed))
    u[:, list(given)] = list(given.values())
    return u, probabilities


def stressed(
    fit: CopulaFit, moves: Mapping[int, float], quantiles: Mapping[int, float]
) -> Stressed:
    """The book over a day on which all markets trade, given some columns' moves or quantiles."""
    day, simulator, margins = fit.day, fit.simulator, fit.margins.ahead
    place_of, sigmas = day.window.place_of, simulator.factor_sigmas
    imposed, given = ({place_of[c]: x for c, x in each.items()} for each in (moves, quantiles))
    bends = _bends(fit, imposed, given)
    middle_of = {place: bend.places[0] for bend in bends for place in bend.places}
    chances = dict(given)
    for place, move in imposed.items():
        like = middle_of.get(place, place)
        chances[place] = _probability(margins[like], move * (sigmas[like] / sigmas[place]))
    given = {place: p for place, p in chances.items() if place not in middle_of}
    for bend in bends:
        given[bend.places[0]] = _probability(margins[bend.places[0]], bend.gain[0] @ bend.wanted)
    u, probabilities = _draws(fit, given)
    series = simulator.one_day(u)
    for bend in bends:
        bend.apply(series)
    found = simulator.factor_moves(series)
    found[:, list(imposed)] = list(imposed.values())
    outcomes = Outcomes(day.revalue(fit.book, lambda _: found, 1), probabilities)
    columns = {column: place_of[column] for column in (*moves, *quantiles)}
    return Stressed(
        outcomes.mean,
        outcomes.risk(day.request.levels),
        {column: float(found[0, place]) for column, place in columns.items()},
        {column: chances[place] for column, place in columns.items()},
        float(1 / (probabilities @ probabilities)),
    )
