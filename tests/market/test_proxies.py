"""Backfilling a short history from a proxy or a peer group. The prices are simulated."""

import numpy as np
import pandas as pd
import pytest

from copulavar import stages
from copulavar.errors import InputError
from copulavar.market.backfill import backfilled
from copulavar.market.load import load_market
from copulavar.market.proxies import contradicting_multiple
from copulavar.market.requirements import MarketRequirements
from copulavar.market.settings import DataSettings
from copulavar.market.timeline import history_of
from tests.market.files import written
from tests.prices import quick_config, simulated_prices

PRICES = simulated_prices(320, ["IDX", "OLD", "YOUNG", "PADDED"])
RETURNS = PRICES["IDX"].pct_change().fillna(0.0)
HEDGE = {"IDX": 900_000, "FUND": 300_000}


def with_fund(own_days, multiple=-3):
    fund = 25 * (1 + multiple * RETURNS).cumprod()
    return PRICES[["IDX"]].assign(FUND=fund.iloc[-own_days - 1 :].round(4))


def market_of(folder, prices, as_of=None, **series):
    settings = DataSettings(source=written(folder, prices), series=series)
    return load_market(settings, as_of, MarketRequirements(changing=True))


def forecast(folder, prices, amounts, **keys):
    config = quick_config(
        folder,
        prices,
        data={"series": {"FUND": {"proxy": "IDX"} | keys}},
        portfolio={"positions": [{"asset": a, "amount": x} for a, x in amounts.items()]},
        models={"h": "historical"},
        backtest={"levels": [0.99]},
    )
    results = stages.forecast(config, jobs=1)
    row = results["next"].iloc[0]
    return row["var"] * row["base"], " ".join(results.facts("prepare")["warnings"])


@pytest.mark.parametrize("own_days", [10, 248])
@pytest.mark.parametrize("keys", [{}, {"proxy_multiple": -3}])
def test_an_inverse_fund_hedges_its_proxy(tmp_path, keys, own_days):
    alone, _ = forecast(tmp_path / "alone", with_fund(own_days), {"IDX": HEDGE["IDX"]})
    hedged, said = forecast(tmp_path / "hedged", with_fund(own_days), HEDGE, **keys)
    assert hedged < 0.05 * alone
    assert ("Set data.series.FUND.proxy_multiple" in said) == (not keys)


def test_a_stated_multiple_gives_the_levels_before_the_first_price(tmp_path):
    market = market_of(tmp_path, with_fund(1), FUND={"proxy": "IDX", "proxy_multiple": -3})
    np.testing.assert_allclose(np.expm1(market.moves["FUND"]), -3 * RETURNS[1:], atol=1e-4)


def test_a_stated_multiple_is_kept_but_questioned(tmp_path):
    market = market_of(tmp_path, with_fund(10), FUND={"proxy": "IDX", "proxy_multiple": 3})
    assert market.factors["FUND"].proxy_multiple == 3
    (notice,) = market.notices
    assert notice.key == "proxy_multiple FUND" and not notice.routine
    assert "moved -3 times" in notice.text and "check data.series" in notice.text
    estimated = market_of(tmp_path, with_fund(10), FUND={"proxy": "IDX"}).factors["FUND"]
    assert estimated.proxy_multiple == pytest.approx(-3, abs=0.01)


def test_a_multiple_needs_a_proxy_and_is_not_zero(tmp_path):
    with pytest.raises(InputError, match="proxy_multiple but no proxy"):
        market_of(tmp_path, with_fund(10), FUND={"proxy_multiple": -3})
    with pytest.raises(ValueError, match="multiple of 0"):
        market_of(tmp_path, with_fund(10), FUND={"proxy": "IDX", "proxy_multiple": 0})


@pytest.mark.parametrize("slope", [0, 1])
def test_noise_seldom_passes_for_a_multiple(slope):
    proxy, noise = np.random.default_rng(1).normal(0, 0.01, (2, 2000, 6))
    pairs = zip(slope * proxy + noise, proxy, strict=True)
    found = [contradicting_multiple(own, each, 1.0, True) for own, each in pairs]
    # At a level of 1 in 10,000, three or more in 2,000 have a chance of about 1 in 1,000.
    assert sum(each is not None for each in found) < 3


def assert_no_look_ahead(folder, prices, cutoffs, **series):
    whole = history_of(market_of(folder, prices, **series))
    for row in cutoffs:
        cut = history_of(market_of(folder, prices, prices.index[row].date(), **series))
        windows = (backfilled(each.rows(row - 250, row)).returns for each in (whole, cut))
        np.testing.assert_array_equal(*(each[:, :-1] for each in windows))


def test_a_multiple_is_estimated_from_no_later_day(tmp_path):
    prices = with_fund(10).assign(OTHER=PRICES["OLD"])
    assert_no_look_ahead(tmp_path, prices, [310, 311, 312, 316], FUND={"proxy": "IDX"})


@pytest.mark.parametrize("series", [{}, {"YOUNG": {"proxy": "PADDED"}}])
def test_a_peer_that_later_proves_padded_leaks_nothing(tmp_path, series):
    prices = PRICES.assign(YOUNG=PRICES["YOUNG"].iloc[275:])
    prices.iloc[:300, -1] = prices["PADDED"].iloc[300]
    assert_no_look_ahead(tmp_path, prices, [280, 300, 301, 305], **series)


def test_a_flat_column_is_no_peer(tmp_path):
    prices = PRICES.assign(YOUNG=PRICES["YOUNG"].iloc[-6:], PADDED=1.0)
    young = [
        pd.Series(backfilled(history_of(market_of(tmp_path, each)).only((2,))).returns[:, 0])
        for each in (prices, prices.drop(columns="PADDED"))
    ]
    pd.testing.assert_series_equal(*young)
