"""A curve's model, on SIMULATED curves whose covariance is known."""

import numpy as np
import pandas as pd
import pytest

from copulavar.analytics.run import RiskRun
from copulavar.scenarios.sampling import Sampling
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.prices import Memory, quick_config

TENORS = {"1Y": 1, "2Y": 2, "5Y": 5, "7Y": 7, "10Y": 10}
BASIS_POINT = 1e-4
# Basis points a day on three shocks. The short end is first held still, and then moves most.
FLOORED = np.array([[0.3, 0.3, 0], [2, 1, 0.3], [5, 0, 0], [5, -0.5, 0.1], [5, -1, 0.3]])
HIKING = np.array([[6, 3, 0], [6, 2, 0.3], *FLOORED[2:]])


def rates(before, after, days=600, recent=150):
    rng = np.random.default_rng(1)
    shocks = rng.standard_normal((days, 3))
    moves = np.vstack([shocks[:-recent] @ before.T, shocks[-recent:] @ after.T])
    moves += rng.normal(0, 0.05, moves.shape)
    dates = pd.bdate_range("2020-01-01", periods=days, name="date")
    return pd.DataFrame(3 + moves.cumsum(axis=0) / 100, dates, list(TENORS))


def bond(maturity, quantity):
    return {"type": "bond", "curve": "C", "coupon": 0, "maturity": maturity, "quantity": quantity}


def curve_config(folder, table, model, positions=None, **sections):
    return quick_config(
        folder,
        table,
        data={"curves": {"C": {"quote": "zero", "percent": True, "tenors": TENORS}}},
        portfolio={"positions": positions or [bond("1Y", 1e8)]},
        models={"m": model},
        backtest={"window": len(table) - 2, "scenarios": 1024, "levels": [0.99]},
        **sections,
    )


def fitted(folder, table, model, **sections):
    config = curve_config(folder, table, model, **sections)
    return RiskRun(Study(config), Resources(Memory())).today["m"].model


def moves_of(fit, horizon=1):
    return fit.scenarios(horizon, Sampling(2**14, (1,))).moves() / BASIS_POINT


@pytest.mark.parametrize("model", ["t", "adaptive", "clayton", "rvine"])
def test_tenors_and_spreads_have_the_volatility_of_the_present_regime(tmp_path, model):
    moves = moves_of(fitted(tmp_path, rates(FLOORED, HIKING), model))
    books = np.array([[1, 0, 0, 0, 0], [0, 0, 0, 0, 1], [0, 1, 0, 0, -1], [0, 0, 1, -2, 1]])
    truth = np.sqrt(np.sum((books @ HIKING) ** 2, axis=1) + 0.05**2 * np.sum(books**2, axis=1))
    # A filter's estimate from a few weeks of days has a standard error of about a tenth.
    np.testing.assert_allclose(np.std(moves @ books.T, axis=0), truth, rtol=0.25)


def test_a_short_rate_that_has_come_to_rest_stops_following_the_five_year(tmp_path):
    table = rates(HIKING, FLOORED, recent=350)
    assert (
        np.std(moves_of(fitted(tmp_path, table, "t"))[:, 0]) < 0.4 * table["1Y"].diff().std() * 100
    )


def test_a_dollar_of_another_tenor_or_a_stress_leaves_the_risk_where_it_was(tmp_path):
    table, note = rates(FLOORED, HIKING, days=300, recent=80), bond("1Y", 1e8)
    cases = [([note], {}), ([note, bond("5Y", 1)], {}), ([note], {"stress": {"up": {"C": "+1bp"}}})]
    found = []
    for number, (positions, more) in enumerate(cases):
        config = curve_config(tmp_path / str(number), table, "t", positions, **more)
        found.append(RiskRun(Study(config), Resources(Memory())).today["m"].risk(1).var)
    np.testing.assert_allclose(found[1:], [found[0], found[0]], rtol=1e-3)


def test_the_map_leaves_the_means_alone_and_a_stress_follows_its_covariance(tmp_path):
    table = rates(FLOORED, HIKING)
    table["1Y"] += 0.01 * np.arange(len(table))
    fit = fitted(
        tmp_path, table, "gaussian", margins={"innovations": "normal", "tails": "parametric"}
    )
    moves = moves_of(fit)
    means = fit.day.modelled[1] @ fit.simulator.means / BASIS_POINT
    np.testing.assert_allclose(moves.mean(axis=0), means, atol=0.01)
    np.testing.assert_allclose(moves_of(fit, 10).mean(axis=0), 10 * means, atol=0.1)

    covariance = np.cov(moves.T)
    slopes = covariance[0] / covariance[0, 0]
    given = fit.conditional({0: 15 * BASIS_POINT}, {}).scenarios.moves() / BASIS_POINT
    np.testing.assert_allclose(given.mean(axis=0), means + slopes * (15 - means[0]), rtol=0.01)
    left = np.diag(covariance) - slopes * covariance[0]
    np.testing.assert_allclose(given.var(axis=0)[1:], left[1:], rtol=0.05)


@pytest.mark.parametrize("model", ["t", "adaptive"])
def test_a_tenor_that_never_moves_and_two_that_move_as_one(tmp_path, model):
    table = rates(HIKING, HIKING, days=300).assign(**{"1Y": 0.1, "10Y": lambda t: t["7Y"] + 0.5})
    moves = moves_of(fitted(tmp_path, table, model))
    assert np.abs(moves[:, 0]).max() < 1e-6 and np.std(moves[:, 3] - moves[:, 4]) < 0.01
    assert np.std(moves[:, 3]) == pytest.approx(5, rel=0.25)
