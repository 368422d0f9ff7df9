"""Conditional stress and paths far beyond the window, on SIMULATED and on built-in prices."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.analytics.run import RiskRun
from copulavar.scenarios.sampling import Sampling
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.prices import Memory, quick_config

NORMAL = {"innovations": "normal", "tails": "parametric"}
CORRELATION = np.array([[1, 0.7, 0.4, 0], [0.7, 1, 0.5, 0], [0.4, 0.5, 1, 0], [0, 0, 0, 1]])
DATES = pd.bdate_range("2020-01-01", periods=1001, name="date")
MOVES = np.random.default_rng(1).multivariate_normal(np.zeros(4), CORRELATION, len(DATES)) / 100
PRICES = np.exp(pd.DataFrame(MOVES, DATES, list("ABCD")).cumsum())


def fitted(folder, prices=PRICES, model="gaussian", **sections):
    backtest = {"window": len(prices) - 2, "scenarios": 2048, "horizons": [120]}
    config = quick_config(folder, prices, models={"m": model}, backtest=backtest, **sections)
    return RiskRun(Study(config), Resources(Memory())).today["m"].model


def given(fit, moves):
    scenarios = fit.conditional(moves, {}).scenarios
    draws, weights = scenarios.moves(), scenarios.probabilities[0]
    mean = weights @ draws
    return mean, np.sqrt(weights @ (draws - mean) ** 2)


@pytest.mark.parametrize("model", ["gaussian", "t", "adaptive", "rvine", "clayton"])
def test_the_response_is_continuous_tends_to_the_regression_and_spreads(tmp_path, model):
    fit, sizes = fitted(tmp_path, model=model), np.geomspace(0.01, 1, 25)
    means, spreads = np.transpose([given(fit, {0: -size}) for size in sizes], (1, 0, 2))
    slopes = np.cov(MOVES[2:].T)[0] / MOVES[2:, 0].var(ddof=1)
    np.testing.assert_allclose(np.expm1(means[-1, :3]), slopes[:3] * np.expm1(-1), rtol=0.05)
    steps = -np.diff(means[:, 1]) / np.diff(sizes)
    assert steps.min() > 0.2 and steps.max() < 1.3
    assert spreads[-1, 1] > 10 * spreads[0, 1]
    assert np.abs(np.diff(np.log(spreads[:, 1]))).max() < 0.25
    # D has nothing to do with A, whatever chance correlation the window shows.
    assert abs(means[-1, 3]) < 0.02 and spreads[-1, 3] < 0.02


def test_a_shock_to_tenors_and_a_share_has_the_gaussian_closed_form(tmp_path):
    rates = 4 + pd.DataFrame(5 * MOVES[:, :2], DATES, ["5Y", "30Y"]).cumsum()
    prices = rates.join(PRICES[["C", "D"]]).assign(D=PRICES["D"] ** 0.3 * PRICES["B"])
    curve = {"quote": "zero", "percent": True, "tenors": {"5Y": 5, "30Y": 30}}
    held = [{"type": "future", "asset": name, "amount": 1} for name in prices]
    sections = {"data": {"curves": {"K": curve}}, "portfolio": {"positions": held}}
    fit = fitted(tmp_path, prices, margins=NORMAL, **sections)
    moves = fit.scenarios(1, Sampling(2**16, (1,))).moves()
    centre, covariance = moves.mean(axis=0), np.cov(moves.T)
    for shock in {1: 0.0012}, {1: -0.001, 2: 0.02}, {0: -0.0005, 1: 0.0005}:
        fixed = list(shock)
        gain = covariance[:, fixed] @ np.linalg.inv(covariance[np.ix_(fixed, fixed)])
        mean, spread = given(fit, shock)
        expected = centre + gain @ (list(shock.values()) - centre[fixed])
        np.testing.assert_allclose(mean, expected, rtol=0.01)
        left = np.diag(covariance - gain @ covariance[fixed])
        np.testing.assert_allclose(spread**2, left, rtol=0.02, atol=1e-15)


def test_an_inverse_fund_and_a_market_that_closes_earlier_follow_a_crash(tmp_path):
    noise = MOVES[:, 3]
    inverse = np.log1p(-3 * np.expm1(MOVES[:, 0])) + noise / 30
    moves = {"A": MOVES[:, 0], "inverse": inverse, "east": 0.6 * np.roll(MOVES[:, 0], 1) + noise}
    fit = fitted(tmp_path, np.exp(pd.DataFrame(moves, DATES).cumsum()), "t")
    _, inverse, east = np.expm1(given(fit, {0: np.log(0.7)})[0])
    assert inverse == pytest.approx(0.9, rel=0.02)
    assert east == pytest.approx(-0.6 * 0.3, rel=0.2)


def test_a_twin_with_absolute_changes_follows_one_for_one_beyond_the_trusted_range(tmp_path):
    prices = PRICES[["A"]].assign(B=PRICES["A"] * PRICES["D"] ** 0.02)
    held = {"positions": [{"asset": "B", "amount": 1}]}
    sections = {"data": {"series": {"B": {"changes": "absolute"}}}, "portfolio": held}
    stress = {"large": {"A": "-20%"}, "larger": {"A": "-80%"}}
    config = quick_config(tmp_path, prices, models={"t": "t"}, stress=stress, **sections)
    large, larger = stages.forecast(config, jobs=1)["stress"]["mean"].unique()
    assert large == pytest.approx(-0.2, abs=0.01) and larger - large == pytest.approx(
        -0.6, rel=0.01
    )


def test_a_peg_that_breaks_takes_nothing_with_it_and_says_so(tmp_path):
    prices = PRICES.assign(D=PRICES["D"] ** 0.01)
    sections = {"stress": {"s": {"D": "-20%"}}, "portfolio": {"weights": {"A": 1}}}
    config = quick_config(tmp_path, prices, models={"g": "gaussian"}, **sections)
    results = stages.forecast(config, jobs=1)
    np.testing.assert_allclose(results["stress"]["var"], results["next"]["var"], rtol=0.3)
    assert "times today's volatility" in results.facts("forecast")["warnings"][0]


@pytest.mark.parametrize("changes", ["log", "absolute"])
def test_a_volatility_keeps_its_first_day_and_returns_from_a_spike(tmp_path, changes):
    levels = 15 * np.exp(5 * pd.Series(MOVES[:, 0], DATES).rolling(20, min_periods=1).sum())
    levels.iloc[-4:] = 25, 35, 40, 45
    held, found = {"positions": [{"type": "future", "asset": "V", "amount": 1}]}, {}
    for kind in "price", "volatility":
        data = {"series": {"V": {"kind": kind, "changes": changes}}}
        fit = fitted(tmp_path / kind, levels.to_frame("V"), "t", data=data, portfolio=held)
        paths = fit.scenarios(120, Sampling(2048, (1,)))
        found[kind] = paths.moves(step=1), np.median(paths.moves())
    np.testing.assert_array_equal(found["price"][0], found["volatility"][0])
    end = found["volatility"][1]
    assert 15 < (45 * np.exp(end) if changes == "log" else 45 + end) < 32


def on_us_markets(folder, data, **sections):
    sections |= {"data": {"source": "builtin:us-markets"} | data, "models": {"m": "adaptive"}}
    return stages.forecast(quick_config(folder, **sections), jobs=1)


@pytest.mark.long
def test_a_short_put_in_february_2018_does_not_lose_its_whole_strike(tmp_path):
    put = {"type": "option", "asset": "SP500", "right": "put", "strike": "100%", "maturity": "3M"}
    portfolio = {"positions": [put | {"volatility": "VIX", "quantity": -100}], "value": 1e6}
    results = on_us_markets(
        tmp_path,
        {"start": "2014-01-03", "end": "2018-02-08"},
        portfolio=portfolio,
        backtest={"window": 1000, "levels": [0.99]},
    )
    # A fall of 28% with the VIX at its record of 83 would lose 64,000, of a strike of 258,100.
    assert 40_000 < results["risk"].query("horizon == 10")["var_amount"].item() < 80_000
    rise = results["tail_moves"].query("horizon == 10 and factor == 'VIX'")["move"].item()
    assert 50 < 33.46 * (1 + rise) < 130


@pytest.mark.parametrize("day", ["2018-02-05", "2017-06-30"])
@pytest.mark.long
def test_a_crash_or_a_rally_leaves_the_vix_where_it_could_be(tmp_path, day):
    held = [{"type": "future", "asset": "VIX", "quantity": 1, "multiplier": 1e4}]
    results = on_us_markets(
        tmp_path,
        {"start": "2014-01-03", "end": day},
        portfolio={"positions": held, "value": 100},
        backtest={"window": 800, "levels": [0.99]},
        stress={"crash": {"SP500": "-20%"}, "rally": {"SP500": "+20%"}},
    )
    crash, rally = 100 * results["positions"]["price"].item() + results["stress"]["mean"]
    # Its forerunner closed at 150 after the 20% fall of 1987, and the VIX's lowest close is 9.
    assert 28 < crash < 150 and 6 < rally < 15


@pytest.mark.long
def test_a_year_from_the_calm_of_2017_is_no_worse_than_2008(tmp_path):
    data = {"assets": ["SP500"], "end": "2017-11-03"}
    backtest = {"window": 1000, "levels": [0.99], "horizons": [250]}
    risk = on_us_markets(tmp_path, data, backtest=backtest)["risk"].query("horizon == 250")
    assert 0.2 < risk["var"].item() < risk["es"].item() < 0.49
