"""Every test of one track, and the rule that turns three of them into one verdict."""

from copulavar.evaluation import coverage, density, durations, shortfall
from copulavar.evaluation.dynamic_quantile import dynamic_quantile
from copulavar.evaluation.es_regression import es_regression_tests
from copulavar.evaluation.lowest_transforms import quantile_test
from copulavar.evaluation.outcome import Outcome, Track
from copulavar.evaluation.residual_bootstrap import mcneil_frey_bootstrap
from copulavar.evaluation.simulation import Simulation
from copulavar.evaluation.traffic_light import traffic_light
from copulavar.evaluation.verdict import CORE_TESTS, FEWEST_EXPECTED


def coverage_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run the tests of the breaches' number and independence. The track needs at least one day."""
    return {
        "violation_ratio": coverage.violation_ratio(track),
        "kupiec": coverage.kupiec(track),
        "binomial": coverage.binomial(track),
        "traffic_light": traffic_light(track),
        "independence": coverage.independence(track),
        "conditional_coverage": coverage.conditional_coverage(track),
    }


def var_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run every test that needs only VaR and the outcomes."""
    return {
        **coverage_tests(track, simulation),
        "tuff": durations.time_until_first_failure(track),
        **durations.time_between_failures(track, simulation),
        "duration": durations.weibull_duration(track, simulation),
        "dq": dynamic_quantile(track, simulation),
        **coverage.breach_sizes(track),
    }


def es_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run the tests of Expected Shortfall."""
    return {
        **shortfall.simulated_shortfall_tests(track, simulation),
        "mcneil_frey_bootstrap": mcneil_frey_bootstrap(track, simulation),
        **es_regression_tests(track, simulation),
        "es_distance": shortfall.es_distance(track),
    }


def pit_tests(track: Track, simulation: Simulation) -> dict[str, Outcome]:
    """Run the tests on the probability integral transforms."""
    return {
        **density.tail_transform_tests(track, simulation),
        "acerbi_szekely_z3": quantile_test(track, simulation),
        "berkowitz": density.berkowitz(track),
    }


TESTS_BY_COLUMN = {"var": var_tests, "es": es_tests, "pit": pit_tests}
"""Each group runs on the days that have its column."""
MAIN_TESTS_BY_COLUMN = {"var": coverage_tests, "es": shortfall.z1_test}
"""The verdict's three tests, with those beside them that need no simulation."""


def verdict_of(outcome: Outcome, significance: float) -> str:
    """Return the outcome's own verdict, or else fail or pass by its p-value."""
    return outcome.verdict or ("fail" if outcome.p_value <= significance else "pass")


def overall(outcomes: dict[str, Outcome], expected: float, significance: float) -> Outcome:
    """Combine the core tests that could be computed into one verdict, by Bonferroni's p-value.

    A model that only a single test's own threshold rejects is borderline: with three tests that
    happens to a correct model too often to fail it.
    """
    core = {name: outcomes[name].p_value for name in CORE_TESTS if not outcomes[name].verdict}
    p_value = min(1.0, len(core) * min(core.values()))
    rejected = [name for name, p in core.items() if p <= significance]
    if rejected:
        verdict = "fail" if p_value <= significance else "borderline"
        note = f"rejected by {', '.join(rejected)}"
    elif expected < FEWEST_EXPECTED:
        verdict = "too_short"
        note = f"{expected:.1f} breaches expected; a pass needs {FEWEST_EXPECTED}"
    else:
        verdict, note = "pass", f"passes {', '.join(core)}"
    return Outcome(p_value=p_value, note=note, verdict=verdict)
