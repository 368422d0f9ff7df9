"""What lies behind a copula model's forecast: contributions, the day's change, and stress."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from copulavar.forecasters.copula_model import CopulaFit
from copulavar.margins.margin import Margin
from copulavar.numerics import sobol
from copulavar.risk.contributions import Contributions, contributions
from copulavar.risk.measures import Outcomes, Risk
from copulavar.risk.portfolio import asset_returns

REPLICATES = 8
_STRESS_DRAWS = 4
RAREST = 1e-5
_EDGE = 1e-9


def replicated(fit: CopulaFit, horizon: int) -> tuple[list[Risk], list[Contributions]]:
    """The forecast under several seeds, and its contributions at each level.

    The first seed is the forecast's own. Contributions are averaged over all, then moved by the
    small gap to that forecast, in proportion to their sizes, so that they sum to it.
    """
    day, risks, found = fit.margins.day, [], []
    for replicate in range(REPLICATES):
        scenarios = fit.scenarios(horizon, day.seed(horizon, replicate))
        parts = asset_returns(scenarios.log_returns, fit.aggregate) * fit.weights
        risks.append(fit.risk_of(scenarios))
        found.append(contributions(parts, scenarios.probabilities, day.request.levels))
    averaged = []
    for i, each in enumerate(zip(*found, strict=True)):
        means = {
            field.name: np.mean([getattr(one, field.name) for one in each], axis=0)
            for field in fields(Contributions)
        }
        for measure in ("var", "es"):
            parts, sizes = means[measure], np.abs(means[measure])
            gap = getattr(risks[0], measure)[i] - parts.sum()
            means[measure] = parts + gap * sizes / (sizes.sum() or 1.0)
            if np.count_nonzero(fit.weights) == 1:
                means[f"standalone_{measure}"] = means[measure]
        averaged.append(Contributions(**means))
    return risks, averaged


def path_of_change(yesterday: CopulaFit, today: CopulaFit, horizon: int) -> list[Risk]:
    """On today's draws: yesterday's model, then with today's margins, then today's copula too."""
    seed = today.margins.day.seed(horizon, 0)
    new_margins = replace(yesterday, margins=today.margins)
    fits = (yesterday, new_margins, replace(today, weights=yesterday.weights))
    return [fit.risk_of(fit.scenarios(horizon, seed)) for fit in fits]


@dataclass(frozen=True)
class Stressed:
    """`moves` are the simple returns imposed, and `probabilities` the chance of each or lower."""

    mean: float
    risk: Risk
    moves: dict[int, float]
    probabilities: dict[int, float]
    effective_scenarios: float


def _probability(margin: Margin, log_return: float) -> float:
    """The chance of a lower return.

    A tail fitted to a hundred residuals may end just past the largest, and so call a real crash
    impossible; the other assets would then be sent to the ends of their own tails. Beyond the
    sample, the innovation distribution is heard too, and no move is rarer than RAREST.
    """
    garch, innovation = margin.garch, margin.garch.filtered.innovation
    seen = garch.filtered.standardised
    z = np.array([(log_return - garch.next_mean) / garch.next_sigma, seen.min(), seen.max()])
    p, lowest, highest = margin.distribution.cdf(z).tolist()
    if margin.distribution is not innovation:
        parametric = float(innovation.cdf(z[:1])[0])
        if z[0] < z[1]:
            p = max(p, min(parametric, lowest), RAREST)
        elif z[0] > z[2]:
            p = min(p, max(parametric, highest), 1 - RAREST)
    return min(max(p, _EDGE), 1 - _EDGE)


def stressed(
    fit: CopulaFit, moves: Mapping[int, float], quantiles: Mapping[int, float]
) -> Stressed:
    """The portfolio over a day on which all markets trade, given some assets' outcomes."""
    margins, request = fit.margins.ahead, fit.margins.day.request
    given, imposed = dict(quantiles), {asset: np.log1p(move) for asset, move in moves.items()}
    for asset, log_return in imposed.items():
        given[asset] = _probability(margins[asset], log_return)
    n = _STRESS_DRAWS * request.scenarios
    # A series that hardly moves says nothing of the others.
    informative = {a: p for a, p in given.items() if "constant" not in margins[a].flags}
    u, probabilities = np.empty((n, 1)), np.full(n, 1 / n)
    if fit.copula is not None and informative:
        u, probabilities = fit.copula.conditional(informative, n, request.seed)
    elif fit.copula is not None:
        u = fit.copula.transform(sobol.uniforms(n, fit.copula.n_drivers, request.seed))
    u[:, list(given)] = list(given.values())
    log_returns = fit.simulator.one_day(u)
    for asset, log_return in imposed.items():
        log_returns[:, asset] = log_return
    outcomes = Outcomes(asset_returns(log_returns, fit.aggregate) @ fit.weights, probabilities)
    moved = {asset: float(np.expm1(log_returns[0, asset])) for asset in given}
    effective = float(1 / (probabilities @ probabilities))
    return Stressed(outcomes.mean, outcomes.risk(request.levels), moved, given, effective)
