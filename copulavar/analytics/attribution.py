"""What lies behind a copula model's forecast: its parts, its bad days, and the day's change."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from copulavar.forecasters.copula_model import CopulaFit, Seed, draw_rounds
from copulavar.forecasters.protocol import Fitted
from copulavar.forecasters.simulator import Scenarios
from copulavar.numerics.arrays import Bools, Floats, Ints
from copulavar.numerics.threads import concurrently
from copulavar.risk.contributions import Contributions, contributions
from copulavar.risk.measures import Outcomes, Risk

REPLICATES = 8
# Positions times replicates. In a wide book each contribution is small, and so is its error.
_MOST_PARTS = 2000
_FEWEST_REPLICATES, _MOST_DRAWS = 3, 2**27


@dataclass(frozen=True)
class Analysis:
    """Lists go by level. `kinds` ends with the remainder; `groups` are only of use alone.

    `tail_moves` (levels, factors) are the mean moves beyond VaR: simple returns, or changes.
    `tail_sigmas` are those in standard deviations.
    """

    positions: list[Contributions]
    groups: list[Contributions]
    kinds: list[Contributions]
    tail_moves: Floats
    tail_sigmas: Floats


def _replicates(fit: CopulaFit, horizon: int) -> int:
    draws = len(fit.day.window.columns) * horizon * fit.day.request.scenarios
    return min(max(_MOST_DRAWS // draws, _FEWEST_REPLICATES), REPLICATES)


def errors(fit: Fitted, horizon: int) -> tuple[Floats, Floats]:
    """The Monte Carlo standard errors of VaR and ES, by level."""
    if isinstance(fit, CopulaFit):
        rounds = len(fit.seeds(horizon))
        seeds = (fit.seed(horizon, i) for i in range(max(rounds, _replicates(fit, horizon))))
        risks = [fit.risk_on(horizon, [seed]) for seed in seeds]
    else:
        rounds, risks = 1, [fit.risk(horizon, replicate) for replicate in range(REPLICATES)]
    values = np.array([(risk.var, risk.es) for risk in risks])
    var, es = (values - values[0]).std(axis=0, ddof=1) / np.sqrt(rounds)
    return var, es


def analysed(fit: CopulaFit, horizon: int, groups: Ints, kinds: Sequence[Bools]) -> Analysis:
    """`groups` (ways, positions) numbers the groups that each position is in, with -1 for none.
    Each of `kinds` marks some of the window's factors.

    Contributions are averaged over several seeds, then moved by the small gap to the forecast, in
    proportion to their sizes, so that they sum to it.
    """
    levels, count = fit.day.request.levels, len(fit.book.weights)

    def shares(replicate: int) -> tuple[tuple[Floats, Floats], list[list[Contributions]]]:
        scenarios = fit.scenarios(horizon, seed := fit.seed(horizon, replicate))
        total = fit.round(horizon, seed, scenarios)
        tail = _tail_moves(fit, scenarios, total)
        if replicate * count >= _MOST_PARTS:
            return tail, []
        summed = np.zeros((groups.max(initial=-1) + 1, len(total.returns)))
        parts = _added_up(fit.parts(scenarios, horizon), groups, summed)
        by_position = contributions(parts, total, levels)
        by_group = contributions([summed.T], total, levels) if len(summed) else []
        by_kind = _by_kind(fit, scenarios, horizon, kinds, total.returns)
        return tail, [by_position, by_group, contributions([by_kind], total, levels)]

    replicates = range(_replicates(fit, horizon))
    tails, found = zip(
        *concurrently(shares, replicates, "Simulating", fit.day.is_wide), strict=True
    )
    positions, sums, of_kinds = zip(*filter(None, found), strict=True)
    risk, (moves, sigmas) = fit.risk(horizon), np.mean(tails, axis=0)
    whole = (_summing_to(risk, _averaged(each)) for each in (positions, of_kinds))
    return Analysis(next(whole), _averaged(sums), next(whole), moves, sigmas)


def _added_up(parts: Iterable[Floats], groups: Ints, sums: Floats) -> Iterator[Floats]:
    """Passes the parts on, adding each to its groups' rows of `sums`."""
    start = 0
    for chunk in parts:
        own = groups[:, start : start + chunk.shape[1]]
        for way, position in np.argwhere(own >= 0):
            sums[own[way, position]] += chunk[:, position]
        start += chunk.shape[1]
        yield chunk


def _by_kind(
    fit: CopulaFit, scenarios: Scenarios, horizon: int, kinds: Sequence[Bools], total: Floats
) -> Floats:
    """(n, kinds + 1): what each kind's moves bring when nothing else moves, and the rest."""
    day, paths = fit.day, scenarios.paths
    carry = day.revalue(fit.book, lambda step: 0 * paths[step][:1], horizon)

    def alone(kind: Bools) -> Floats:
        if len(kinds) == 1:
            return total - carry
        return day.revalue(fit.book, lambda step: paths[step] * kind, horizon) - carry

    parts = [alone(kind) for kind in kinds]
    return np.column_stack([*parts, total - sum(parts)])


def _tail_moves(fit: CopulaFit, scenarios: Scenarios, total: Outcomes) -> tuple[Floats, Floats]:
    moves, mass = scenarios.moves, scenarios.probabilities
    tails = [total.tail_weights(level) for level in fit.day.request.levels]
    worst = moves[total.order[: max(map(len, tails))]]
    simple = np.where(fit.simulator.absolute, worst, np.expm1(np.minimum(worst, 50.0)))
    spreads = np.sqrt(mass @ (moves - mass @ moves) ** 2)
    means, raw = (np.array([t @ each[: len(t)] for t in tails]) for each in (simple, worst))
    return means, np.divide(raw, spreads, out=np.zeros_like(raw), where=spreads > 0)


def _averaged(replicates: Sequence[list[Contributions]]) -> list[Contributions]:
    names = [field.name for field in fields(Contributions)]
    return [
        Contributions(*(np.mean([getattr(one, name) for one in each], axis=0) for name in names))
        for each in zip(*replicates, strict=True)
    ]


def _summing_to(risk: Risk, by_level: list[Contributions]) -> list[Contributions]:
    found = []
    for i, shares in enumerate(by_level):
        moved = {}
        for measure in ("var", "es"):
            sizes = np.abs(parts := getattr(shares, measure))
            gap = getattr(risk, measure)[i] - parts.sum()
            moved[measure] = parts + gap * sizes / (sizes.sum() or 1.0)
            if np.count_nonzero(sizes) == 1:
                moved[f"standalone_{measure}"] = moved[measure]
        found.append(replace(shares, **moved))
    return found


def figures(fit: CopulaFit, horizon: int, seeds: Sequence[Seed]) -> Floats:
    """(2, levels): VaR and ES."""
    risk = fit.risk_on(horizon, seeds)
    return np.array([risk.var, risk.es])


Measure = Callable[[CopulaFit, int, Sequence[Seed]], Floats]


def path_of_change(
    yesterday: CopulaFit, today: CopulaFit, horizon: int, whole: Measure = figures
) -> Floats:
    """(4, 2, levels): VaR and ES on today's draws, under yesterday's model, and then with today's
    margins, copula and book in turn. `whole` gives the two days' own `figures`.

    The last two steps are small, so a few of the rounds measure them.
    """
    new_margins = replace(yesterday, day=today.day, margins=today.margins)
    new_copula = today if yesterday.book is today.book else replace(today, book=yesterday.book)
    seeds = today.seeds(horizon)
    few = seeds[: max(len(seeds) // 4, 1)]
    draw_rounds([(fit, seed) for fit in (new_margins, new_copula) for seed in few], horizon)
    first, last = whole(yesterday, horizon, seeds), whole(today, horizon, seeds)
    rough = figures(today, horizon, few)
    between = (last + (figures(fit, horizon, few) - rough) for fit in (new_margins, new_copula))
    return np.array([first, *between, last])
