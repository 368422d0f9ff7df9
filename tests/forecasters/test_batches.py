"""Forecasts over several days pool as many batches as their error calls for."""

import numpy as np
import pytest
from scipy import stats

from copulavar.forecasters import copula_forecast
from copulavar.forecasters.batches import MOST_BATCHES, batches_needed
from copulavar.forecasters.simulator import Simulator
from copulavar.risk.measures import Outcomes
from copulavar.study.rolling import Resources, runner_for
from copulavar.study.study import Study
from tests.prices import Memory, quick_config, simulated_prices


def evenly(law, n):
    return Outcomes(law.ppf((np.arange(n) + 0.5) / n), np.full(n, 1 / n))


@pytest.mark.parametrize("n", [2048, 8192])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(12), stats.norm(-5)])
def test_batches_follow_a_sample_quantiles_textbook_error(law, n):
    quantile = law.ppf(0.01)
    error = np.sqrt(0.01 * 0.99 / 8192) / law.pdf(quantile) / quantile
    assert batches_needed(evenly(law, n)) == np.ceil((error / 0.009) ** 2)


def test_no_risk_needs_one_batch_and_none_needs_too_many():
    assert batches_needed(Outcomes(np.zeros(8), np.full(8, 1 / 8))) == 1
    assert batches_needed(evenly(stats.norm(2.326), 8192)) == MOST_BATCHES


@pytest.fixture
def seeds(monkeypatch):
    """The seed of each batch that is drawn, where the first always calls for four."""
    drawn, simulate = [], Simulator.simulate
    monkeypatch.setattr(
        Simulator, "simulate", lambda *given: drawn.append(given[4]) or simulate(*given)
    )
    first = evenly(stats.norm(), 512)
    monkeypatch.setattr(copula_forecast, "batches_needed", lambda _: batches_needed(first))

    def of(forecast, *asked):
        drawn.clear()
        forecast.risk(*asked)
        return list(drawn)

    return of


def test_a_forecast_pools_them_and_replicates_share_none(tmp_path, seeds):
    margins = {"innovations": "t", "tails": "parametric"}
    study = Study(quick_config(tmp_path, models={"t": "t"}, margins=margins))
    today = len(study.history)
    (fits,) = runner_for(study, Resources(Memory()), (1, 10)).fits(today, today + 1)
    fit = fits["t"]
    assert len(seeds(fit, 1)) == 1 and len({*seeds(fit, 10), *seeds(fit, 10, 1)}) == 8


def test_a_day_on_which_a_market_may_open_unexpectedly_pools_them_too(tmp_path, seeds):
    prices = simulated_prices(302)
    fridays = prices.index[prices.index.day_of_week == 4]
    prices.loc[fridays[np.arange(len(fridays)) % 10 > 0], "C"] = np.nan
    study = Study(quick_config(tmp_path, prices, models={"t": "t"}))
    today = len(study.history)
    wednesday, friday = list(
        runner_for(study, Resources(Memory()), (1,)).fits(today - 2, today + 1)
    )[::2]
    assert [len(seeds(fits["t"], 1)) for fits in (wednesday, friday)] == [1, 4]
