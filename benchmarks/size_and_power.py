"""How often each backtest rejects a true model (size), and one whose risk is 20% too low (power).

Returns are simulated from a GJR-GARCH process with Student t shocks. Prints a Markdown table, and
a second for the ES test of the verdict under other tails.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import stats

from copulavar.evaluation.battery import TESTS_BY_COLUMN, overall, verdict_of
from copulavar.evaluation.glossary import DESCRIPTIONS
from copulavar.evaluation.outcome import Outcome, Track, not_computed
from copulavar.evaluation.ranking import diebold_mariano, quantile_loss
from copulavar.evaluation.shortfall import simulated_shortfall_tests
from copulavar.evaluation.simulation import Simulation
from copulavar.evaluation.verdict import ES_TEST
from copulavar.numerics.arrays import Floats
from copulavar.risk.quantile_grid import PROBABILITIES

CASES = [(250, 0.99), (1000, 0.99), (1000, 0.975), (1600, 0.90)]
SCALES = (1.0, 0.8)
SIGNIFICANCE = 0.05
# With 199 draws a simulated p-value has exactly the nominal size; more would only add power.
DRAWS = 199
TAILS = {"t(3)": 3, "t(4)": 4, "t(6)": 6, "normal": np.inf}
DEEPER = 0.5
BURN_IN = 250
DEGREES = 6
SHOCK = stats.t(DEGREES, scale=np.sqrt((DEGREES - 2) / DEGREES))
SHOCK_QUANTILES = SHOCK.ppf(PROBABILITIES)
TITLES = {name: title for name, (title, _) in DESCRIPTIONS.items()} | {
    "z1_from_es": "Acerbi-Szekely Z1, from VaR and ES alone",
    "diebold_mariano": "Diebold-Mariano",
}


def simulate(samples: int, days: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Returns and their true volatilities, each (samples, days)."""
    shocks = SHOCK.rvs((BURN_IN + days, samples), random_state=rng)
    variance = np.ones_like(shocks)
    for day, z in enumerate(shocks[:-1]):
        variance[day + 1] = 0.02 + variance[day] * (0.89 + (0.04 + 0.10 * (z < 0)) * z**2)
    sigma = 0.01 * np.sqrt(variance[BURN_IN:].T)
    return sigma * shocks[BURN_IN:].T, sigma


def unit_risk(level: float) -> tuple[float, float]:
    """VaR and ES at a volatility of one."""
    var = SHOCK.ppf(level)
    return var, SHOCK.expect(lb=var, conditional=True)


def rival_test(track: Track, scale: float, rng: np.random.Generator) -> Outcome:
    """Size: two rivals with equally noisy VaR. Power: the low model against the true one."""
    if scale == 1:
        rivals = track.var * np.exp(0.1 * rng.standard_normal((2, track.n)))
    else:
        rivals = np.array([track.var, track.var / scale])
    first, second = quantile_loss(track.realized, rivals, track.level)
    statistic, p_value = diebold_mariano(first - second)
    return not_computed("equal losses") if np.isnan(p_value) else Outcome(statistic, p_value)


def every_test(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    outcomes: dict[str, Outcome] = {}
    for run in TESTS_BY_COLUMN.values():
        outcomes |= run(track, simulation)
    outcomes["overall"] = overall(outcomes, track.n * track.rate, SIGNIFICANCE)
    without_grid = simulated_shortfall_tests(replace(track, grid=None), simulation)
    return outcomes | {"z1_from_es": without_grid[ES_TEST]}


def rejection_rates(days: int, level: float, scale: float, samples: int) -> dict[str, float]:
    """Each test's share of rejections, among the samples on which it can be computed."""
    rng = np.random.default_rng([days, round(1000 * level)])
    var, es = unit_risk(level)
    computed: Counter[str] = Counter()
    rejected: Counter[str] = Counter()
    returns, volatilities = simulate(samples, days, rng)
    for seed, (realized, sigma) in enumerate(zip(returns, scale * volatilities, strict=True)):
        pit, grid = SHOCK.cdf(realized / sigma), np.outer(sigma, SHOCK_QUANTILES)
        track = Track(level, realized, var * sigma, es * sigma, pit, sigma, grid)
        outcomes = every_test(track, Simulation(DRAWS, seed))
        outcomes["diebold_mariano"] = rival_test(track, scale, rng)
        for name, outcome in outcomes.items():
            verdict = verdict_of(outcome, SIGNIFICANCE)
            computed[name] += verdict not in ("info", "not_computed")
            rejected[name] += verdict in ("fail", "yellow", "red")
    return {name: rejected[name] / count for name, count in computed.items() if count}


def z1_rates(degrees: float, days: int, level: float, samples: int) -> list[float]:
    """Size and power with stored distributions, then from VaR and ES alone.

    Power is against losses that go half as far again beyond VaR as forecast. Z1 divides by each
    day's ES, so a constant volatility loses nothing.
    """
    shock = stats.norm() if degrees == np.inf else stats.t(degrees)
    rng = np.random.default_rng([days, round(1000 * level)])
    var = np.full(days, shock.ppf(level))
    es = np.full(days, shock.expect(lb=var[0], conditional=True))
    stored = np.tile(shock.ppf(PROBABILITIES), (days, 1))
    p_values = []
    for seed in range(samples):
        true = shock.rvs(days, random_state=rng)
        deeper = true + DEEPER * np.minimum(true + var, 0)
        tracks = [Track(level, r, var, es, grid=g) for g in (stored, None) for r in (true, deeper)]
        if tracks[0].breaches:
            simulation = Simulation(DRAWS, seed)
            p_values.append(
                [simulated_shortfall_tests(t, simulation)[ES_TEST].p_value for t in tracks]
            )
    return list((np.array(p_values) <= SIGNIFICANCE).mean(axis=0))


def print_header(first: str) -> None:
    print(f"| {first} | " + " | ".join(f"{n:,} days, {100 * at:g}%" for n, at in CASES) + " |")
    print("| --- |" + " ---: |" * len(CASES))


def print_tails(samples: int) -> None:
    print_header("Z1 under")
    for name, degrees in TAILS.items():
        rates = 100 * np.array([z1_rates(degrees, *case, samples) for case in CASES])
        for source, pairs in (("stored", rates[:, :2]), ("VaR and ES alone", rates[:, 2:])):
            cells = (f"{size:.1f} / {power:.0f}" for size, power in pairs)
            print(f"| {name}, {source} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1200, help="simulated samples per column")
    samples = parser.parse_args().samples
    columns = [[rejection_rates(*case, scale, samples) for scale in SCALES] for case in CASES]
    print_header("Test")
    for name, title in TITLES.items():
        cells = [
            f"{100 * size[name]:.1f} / {100 * power[name]:.0f}"
            if name in size and name in power
            else "too short"
            for size, power in columns
        ]
        if name in columns[-1][0]:
            print(f"| {title} | {' | '.join(cells)} |")
    print()
    print_tails(samples)
    error = 100 * np.sqrt(SIGNIFICANCE * (1 - SIGNIFICANCE) / samples)
    print(
        f"\nSize / power in percent, on {samples:,} simulated samples. The standard error of a "
        f"size is {error:.1f}. CPU time: {time.process_time():.0f} s."
    )


if __name__ == "__main__":
    main()
