"""The short cuts that hundreds of series take change no number. Three stand in for them here."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.analytics import risk_changes
from copulavar.copulas.elliptical.law import Law
from copulavar.forecasters.importance import loadings_at_centre
from copulavar.numerics.products import mixed
from tests.prices import next_backtest_rows, quick_config, simulated_prices
from tests.shortcuts import unevaluated_backtest

MODELS = {"adaptive": "adaptive", "dcc": "dcc", "factor": {"copula": "factor", "family": "t"}}
PRICES = simulated_prices(259)


@pytest.fixture
def wide(monkeypatch):
    monkeypatch.setattr("copulavar.forecasters.day.MOST_SERIES", 2)


@pytest.mark.parametrize("refit", [1, pytest.param(3, marks=pytest.mark.long)])
@pytest.mark.long
def test_a_forecast_that_passes_days_by_is_the_backtests_row(tmp_path, wide, refit):
    def config(folder, prices):
        settings = {"refit_every": refit}
        return quick_config(tmp_path / folder, prices, models=MODELS, backtest=settings)

    rows = unevaluated_backtest(config("all", PRICES), jobs=1)["forecasts"]
    issued = next_backtest_rows(config("cut", PRICES[:-1]))
    both = issued.merge(rows, on=["model", "level", "date"])
    assert len(both) == 6
    np.testing.assert_array_equal(both[["var_x", "es_x"]], both[["var_y", "es_y"]])


@pytest.mark.long
def test_threads_change_no_bit_and_long_steps_are_reported(tmp_path, wide):
    told = {}

    def run(jobs):
        config = quick_config(tmp_path / str(jobs), PRICES[:253], models={"adaptive": "adaptive"})
        return stages.forecast(
            config, jobs=jobs, progress=lambda a, n, of: told.update({a: n / of})
        )

    one, two = run(1), run(2)
    for table in "risk", "contributions", "risk_changes":
        pd.testing.assert_frame_equal(one[table], two[table], check_exact=True)
    assert {"Reading the data", "Selecting margins", "Fitting", "Simulating"} <= told.keys()
    assert set(told.values()) == {1}


def test_a_gaussian_copulas_loadings_are_a_root_of_its_matrix():
    correlation = 0.4 + 0.6 * np.eye(300)
    found = loadings_at_centre(Law(correlation, np.inf))
    np.testing.assert_allclose(found.T @ found, correlation, atol=1e-5)


def test_a_wide_product_is_good_to_a_millionth_or_so():
    rng = np.random.default_rng(1)
    weights, draws = rng.normal(size=(1000, 1000)) / 1000**0.5, rng.normal(size=(1000, 50))
    assert np.std(mixed(weights, draws) - weights @ draws) < 1e-6


@pytest.mark.parametrize("revised", [False, True])
@pytest.mark.few_scenarios
@pytest.mark.no_page
@pytest.mark.analyses("risk_changes", "groups", "relative")
@pytest.mark.long
def test_last_nights_figures_serve_tonight_unless_prices_were_revised(
    tmp_path, monkeypatch, revised
):
    measured, figures = [], risk_changes.figures
    sections = {"models": {"t": "t"}, "nightly": {"history": 0}}

    def spy(fit, book, horizon, sampling):
        if fit.day.window.cutoff < PRICES.index[253]:
            measured.append(horizon)
        return figures(fit, book, horizon, sampling)

    def night(prices, **options):
        measured.clear()
        day = date.fromisoformat(f"{prices.index[-1]:%F}")
        config = quick_config(tmp_path, prices, **sections)
        return stages.nightly(config, day, jobs=1, **options).summary["risk_changes"]

    monkeypatch.setattr(risk_changes, "figures", spy)
    night(PRICES[:253])
    prices = PRICES[:254].copy()
    prices.iloc[200, 0] *= 1 + 0.01 * revised
    found = night(prices)
    assert measured == ([1, 10] if revised else [])
    assert found and found == night(prices, force=True)


@pytest.mark.few_scenarios
@pytest.mark.no_page
@pytest.mark.analyses("risk_changes", "groups", "relative")
@pytest.mark.long
def test_an_option_that_no_past_day_reaches_is_not_mistaken_for_last_nights_book(tmp_path):
    prices, shares = PRICES[:253].copy(), [{"asset": "A", "quantity": 1000}]
    prices.iloc[-3:] *= np.array([[0.94], [0.99], [0.93]])
    strike = float(prices["A"].iloc[-1] * (1 + prices["A"].pct_change().min()) * 0.995)
    puts = {"type": "option", "asset": "A", "quantity": -1e6, "right": "put", "strike": strike}
    puts |= {"maturity": f"{PRICES.index[253]:%F}", "volatility": 0.02}

    def night(positions, **options):
        portfolio = {"positions": positions, "value": 1e5}
        settings = {"portfolio": portfolio, "models": {"t": "t"}, "nightly": {"history": 1}}
        config = quick_config(tmp_path, prices, **settings)
        return stages.nightly(config, prices.index[-1].date(), jobs=1, **options).summary

    night(shares)
    found = night([*shares, puts])["risk_changes"]
    assert found and found == night([*shares, puts], force=True)["risk_changes"]
