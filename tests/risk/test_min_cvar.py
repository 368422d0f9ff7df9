"""Minimum-CVaR weights against Rockafellar and Uryasev's whole programme in HiGHS."""

import numpy as np
import pytest
from scipy import optimize, sparse

from copulavar.errors import FitError
from copulavar.risk.measures import Outcomes
from copulavar.risk.min_cvar import MinCvar


def scenarios(n, d, seed=1):
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(5, (n, d)) @ rng.uniform(-0.002, 0.01, (d, d))
    return returns + np.linspace(0, 0.005, d), rng.dirichlet(np.full(n, 5.0))


def whole_programme(rule, returns, p):
    n, d = returns.shape
    losses = sparse.hstack([-returns, -np.ones((n, 1)), -sparse.identity(n)])
    found = optimize.linprog(
        np.concatenate([np.zeros(d), [1], p / (1 - rule.level)]),
        sparse.vstack([losses, np.concatenate([-p @ returns, np.zeros(n + 1)])[None]]),
        np.append(np.zeros(n), -(rule.target_return or -1)),
        [[1] * d + [0] * (n + 1)],
        [1],
        [rule.bounds] * d + [(None, None)] + [(0, None)] * n,
    )
    return found.x[:d], found.fun


@pytest.mark.parametrize(
    ("n", "d", "rule"),
    [
        (1000, 5, MinCvar()),  # scipy 1.15.0 takes minutes over many more.
        (600, 4, MinCvar(0.95, (-0.3, 0.45))),
        (600, 4, MinCvar(0.95, (0, 1), 3e-3)),
        (600, 4, MinCvar(0.99, (-2, 2), 8e-3)),
        (600, 4, MinCvar(0.5, (0.25, 0.25))),
        (600, 4, MinCvar(0.9, (0, 0.25))),
        (600, 1, MinCvar()),
        (400, 40, MinCvar(0.95, (-0.05, 0.1))),
    ],
)
def test_the_weights_are_those_of_the_whole_programme(n, d, rule):
    returns, p = scenarios(n, d)
    expected, least = whole_programme(rule, returns, p)
    weights, met = rule.solve(returns, p)
    assert met
    np.testing.assert_allclose(weights, expected, atol=1e-6)
    assert Outcomes(returns @ weights, p).shortfall(rule.level) == pytest.approx(least)


TIES = {
    "a riskless asset": lambda x: x * [1, 1, 0, 1],
    "twin assets": lambda x: x[:, [0, 1, 1, 2]],
    "a perfect hedge": lambda x: x[:, [0, 0, 1, 2]] * [1, -1, 1, 1],
    "coarse prices": lambda x: x.round(2),
    "shut on most days": lambda x: x * (np.arange(len(x)) % 25 == 0)[:, None],
    "nothing moves": lambda x: 0 * x,
    "fewer days than assets": lambda x: x[:3],
}


@pytest.mark.parametrize("bounds", [(0, 1), (-1, 1)])
@pytest.mark.parametrize("case", TIES)
def test_ties_do_not_keep_it_from_the_least_cvar(case, bounds):
    returns, rule = TIES[case](scenarios(300, 4)[0]), MinCvar(0.95, bounds)
    p = np.full(len(returns), 1 / len(returns))
    weights, least = rule.solve(returns, p)[0], whole_programme(rule, returns, p)[1]
    assert weights.sum() == pytest.approx(1)
    assert Outcomes(returns @ weights, p).shortfall(0.95) == pytest.approx(least, abs=1e-10)


def test_a_target_out_of_reach_is_dropped():
    returns, p = scenarios(600, 4)
    weights, met = MinCvar(target_return=0.02).solve(returns, p)
    assert not met
    np.testing.assert_array_equal(weights, MinCvar().solve(returns, p)[0])


@pytest.mark.parametrize(("worst", "bounds"), [(np.inf, (0, 1)), (0, (0, 0.4)), (0, (0.6, 1))])
def test_overflow_and_bounds_that_leave_no_portfolio_are_failed_fits(worst, bounds):
    with pytest.raises(FitError):
        MinCvar(bounds=bounds).solve(np.array([[worst, 0.0], [0.0, 0.1]]), np.full(2, 0.5))
