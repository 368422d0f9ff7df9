"""Markets that keep different weeks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar import stages
from copulavar.forecasters.missing import fill_gaps
from copulavar.forecasters.reopening import NO_EFFECT, break_kinds, reopening_scales
from copulavar.forecasters.simulator import split_sessions
from copulavar.market.closures import closure_record
from copulavar.market.history import History, OwnSeries
from copulavar.market.trading_days import expected_sessions, following_dates
from copulavar.numerics import sobol
from tests.prices import next_backtest_rows, quick_config, simulated_prices

GULF, WESTERN = "Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri"


def days(week, start="2017-01-01", end="2020-06-05"):
    return pd.bdate_range(start, end, freq="C", weekmask=week).to_numpy("datetime64[D]")


def history(*calendars, grid=None, holidays=()):
    grid, shut = days(WESTERN) if grid is None else grid, np.array(holidays, "datetime64[D]")
    own = [d[(d > grid[0]) & (d <= grid[-1])] for d in calendars]
    own = tuple(OwnSeries(d, np.zeros(len(d)), np.ones(len(d), int), shut) for d in own)
    return History(("a", "b")[: len(own)], grid, np.zeros((len(grid) - 1, len(own))), own)


def counts(past, ahead=5):
    targets = following_dates(past, past.cutoff, ahead, "weekdays")
    sessions = expected_sessions(past, targets, "weekdays")
    return [np.bincount(targets.searchsorted(d), minlength=ahead).tolist() for d in sessions]


def test_sessions_follow_the_recent_week_and_the_holiday_list():
    assert counts(history(days(GULF), days(WESTERN))) == [[2, 1, 1, 1, 0], [1, 1, 1, 1, 1]]
    old_week = "Sat Sun Mon Tue Wed"
    assert counts(history(days(old_week))) == [[3, 1, 1, 0, 0]]
    changed = np.append(days(old_week, end="2020-04-01"), days(GULF, "2020-04-02"))
    assert counts(history(changed)) == [[2, 1, 1, 1, 0]]
    assert counts(history(days(GULF), holidays=["2020-06-07", "2020-06-10"])) == [[1, 1, 0, 1, 0]]


def test_a_date_shut_every_year_is_likely_shut_but_not_surely():
    june_8 = np.array([f"{year}-06-08" for year in (2017, 2018, 2019)], "datetime64[D]")

    def chances_open(shut):
        past = history(np.setdiff1d(days(WESTERN), shut), days(WESTERN))
        assert counts(past)[0] == [1, 1, 1, 1, 1]
        return closure_record(past).on(june_8[:1] + np.timedelta64(1096, "D")).chances_open[0]

    always, once = chances_open(june_8), chances_open(june_8[1])
    assert 0.1 < always[0] < 0.3 and 0.8 < once[0] < 1 and always[1] == once[1] == 1


def test_a_holiday_that_mostly_left_the_grid_is_not_expected_to_lose_its_session():
    june_8 = np.array([f"{year}-06-08" for year in (2016, 2017, 2018)], "datetime64[D]")
    market = np.setdiff1d(days(WESTERN, "2016-01-01"), june_8)
    stray = np.union1d(market, june_8[1:2])
    closures = closure_record(history(market, stray, grid=stray)).on(
        np.array(["2020-06-08"], "datetime64[D]")
    )
    # Bayes' rule on one session lost and two kept: a holiday's 85% against accident's 1%.
    holiday, accident = 0.01 * 0.85 * 0.15**2, 0.99 * 0.01 * 0.99**2
    assert closures.chances[0, 0] == pytest.approx(0.85 * holiday / (holiday + accident))


def test_a_listed_holiday_has_no_session():
    past = history(days(WESTERN), holidays=["2020-06-08"])
    assert counts(past) == [[0, 1, 1, 1, 1]]


def test_filled_gaps_keep_the_correlations_though_no_row_is_complete():
    rng, truth = np.random.default_rng(1), 0.5 + 0.5 * np.eye(8)
    scores = rng.multivariate_normal(np.zeros(8), truth, 8000)
    seen = rng.random(scores.shape) > 0.2
    seen[np.arange(8000), np.arange(8000) % 8] = False
    filled = fill_gaps(scores * seen, seen, np.arange(8000))
    assert (filled[seen] == scores[seen]).all()
    np.testing.assert_allclose(np.cov(filled.T), truth, atol=0.06)


def test_split_sessions_are_independent_and_join_into_the_day():
    u, scales = sobol.uniforms(8192, 1, 1)[:, 0], np.array([1.5, 1.0, 1.0])
    scores = stats.norm.ppf(split_sessions(u, scales, (1,)))
    np.testing.assert_allclose(np.cov(scores), np.eye(3), atol=0.04)
    np.testing.assert_allclose(
        scales @ scores / np.linalg.norm(scales), stats.norm.ppf(u), atol=1e-6
    )


def test_a_reopening_effect_is_found_only_where_there_is_one():
    kinds = break_kinds(np.diff(days(GULF, "2000-01-01")).astype(int))
    z = np.random.default_rng(1).standard_t(6, len(kinds))
    assert reopening_scales(z, kinds) == NO_EFFECT
    assert reopening_scales(z * (1 + 0.5 * kinds), kinds) == pytest.approx((1, 1.5, 1.5), abs=0.1)


def with_wild_reopenings(dates):
    kinds = break_kinds(np.diff(dates, prepend=dates[:1]).astype(int))
    moves = np.random.default_rng(1).normal(0, 0.01, len(dates)) * np.where(kinds, 2, 1)
    return pd.Series(np.exp(moves.cumsum()), dates)


def margin_beside(folder, week, other=None):
    """Of a market with three holidays, beside a millionth as much of one that has none."""
    span = "2018-01-01", "2020-06-04"
    prices = {"A": with_wild_reopenings(np.delete(days(week, *span), [-30, -90, -150]))}
    prices |= {"B": with_wild_reopenings(days(other, *span))} if other else {}
    portfolio = {"weights": dict(zip(prices, (1, 1e-6), strict=False))}
    frame = pd.DataFrame(prices).rename_axis("date")
    config = quick_config(folder, frame, portfolio=portfolio, models={"t": "t"})
    rows = stages.margins(config, jobs=1)["margins"].query("asset == 'A'")
    return rows.set_index("parameter")["estimate"]


@pytest.mark.parametrize(
    "week, other",
    [(WESTERN, WESTERN), (WESTERN, GULF), (WESTERN, f"{WESTERN} Sat Sun"), (GULF, GULF)],
)
def test_a_negligible_holding_leaves_another_series_margin_alone(tmp_path, week, other):
    alone = margin_beside(tmp_path / "alone", week)
    pd.testing.assert_series_equal(margin_beside(tmp_path / "both", week, other), alone)


def test_a_market_with_its_own_weekend_gets_its_scale_on_the_default_calendar(tmp_path):
    assert margin_beside(tmp_path, GULF, WESTERN)["reopening_short"] == pytest.approx(2, rel=0.15)


@pytest.mark.long
def test_clocks_agree_where_calendars_coincide(tmp_path):
    prices = simulated_prices().drop(pd.to_datetime(["2020-12-25", "2021-01-01", "2021-02-15"]))
    models = {clock: {"copula": "t", "margins": {"clock": clock}} for clock in ("own", "grid")}
    config = quick_config(tmp_path, prices, models=models, backtest={"horizons": [1, 3]})
    own, grid = (
        rows["es"] for _, rows in stages.backtest(config, jobs=1)["forecasts"].groupby("model")
    )
    assert own.tolist() == grid.tolist()


def test_var_follows_the_number_of_sessions(tmp_path):
    rng, gulf = np.random.default_rng(1), days("Sat Sun Mon Tue Wed", end="2020-12-31")
    prices = pd.DataFrame({"A": np.exp(rng.normal(0, 0.01, len(gulf)).cumsum())}, gulf)
    config = quick_config(
        tmp_path,
        prices.rename_axis("date"),
        data={"calendar": "weekdays"},
        margins={"innovations": "normal", "tails": "parametric"},
        portfolio={"aggregate": "log"},
        backtest={"window": 1000, "levels": [0.99], "scenarios": 4096},
        models={"own": "t"},
    )
    rows = stages.backtest(config, jobs=1)["forecasts"]
    by_weekday = rows.groupby(rows["date"].dt.day_of_week)["var"].mean()
    np.testing.assert_allclose(by_weekday, 0.02326 * np.sqrt([3, 1, 1, 0, 0]), 0.08)


@pytest.mark.long
def test_pegged_frozen_and_suspended_assets_are_flagged_and_stop_nothing(tmp_path):
    prices = simulated_prices(assets="ABCDE").assign(A=3.75)
    prices["E"] = prices["E"].iloc[[*range(0, 290, 20), -1]]
    prices.iloc[270:, 1] = prices.iloc[270, 1]
    prices.iloc[260:285, 2] = np.nan
    results = stages.backtest(quick_config(tmp_path, prices), jobs=1)
    rows = results["forecasts"].query("model == 'vine'")
    assert len(rows) == 2 * 49 and rows["var"].between(0.001, 0.1).all()
    flags = results.facts("backtest")["flagged"]["vine"]["flags"]
    assert flags["sparse:E"] == 49
    assert flags["constant:A"] == 49 and flags["frozen:B"] == 24 and flags["suspended:C"] == 16


@pytest.mark.long
def test_stress_on_a_pegged_asset_leaves_the_others_alone(tmp_path):
    prices, settings = simulated_prices().assign(C=3.75), {"scenarios": 4096}
    stress = {"s": {"C": "-0.0001%"}}
    config = quick_config(tmp_path, prices, models={"t": "t"}, backtest=settings, stress=stress)
    results = stages.forecast(config, jobs=1)
    np.testing.assert_allclose(results["stress"]["var"], results["next"]["var"], 0.03)


def test_a_backtest_on_a_fixed_grid_scales_its_reopenings(tmp_path):
    prices = with_wild_reopenings(days(GULF, "2018-01-01", "2020-06-04")).rename_axis("date")
    settings = {"data": {"calendar": "weekdays"}, "backtest": {"window": 590}, "models": {"t": "t"}}
    config = quick_config(tmp_path, prices.to_frame("A"), **settings)
    rows = stages.backtest(config, jobs=1)["forecasts"].query("level == 0.95")
    by_day = rows.groupby(rows["date"].dt.day_name())["var"].mean()
    # Monday holds Sunday's session, of twice the size, and its own.
    assert by_day["Monday"] / by_day["Wednesday"] == pytest.approx(5**0.5, rel=0.15)


@pytest.mark.parametrize(
    "listed, is_trusted",
    [
        (["2020-01-01"], True),
        (["2019-01-01"], False),
        (["2021-01-01"], False),
        (["2020-12-25"], False),
        (["2019-01-01", "2021-01-01"], False),
    ],
)
def test_a_holiday_list_is_trusted_only_for_the_time_that_it_covers(listed, is_trusted):
    june_8 = np.array([f"{year}-06-08" for year in range(2017, 2021)], "datetime64[D]")
    calendars = np.setdiff1d(days(WESTERN), june_8), days(WESTERN)
    closures = closure_record(history(*calendars, holidays=listed)).on(june_8[-1:])
    if is_trusted:
        assert closures is None
    else:
        unlisted = closure_record(history(*calendars)).on(june_8[-1:])
        assert closures.chances_open.tolist() == unlisted.chances_open.tolist()


def test_a_backtest_before_an_exchanges_list_begins_is_the_forecast(tmp_path):
    dates = pd.bdate_range("2012-01-02", "2019-02-01", name="date")
    prices = simulated_prices(len(dates), "LP").set_axis(dates)
    prices.loc[(dates.month == 5) & (dates.day == 1), "P"] = np.nan

    def config(name, **data):
        backtest = {"window": 800, "levels": [0.99], "start": "2015-05-01", "end": "2015-05-01"}
        sections = {"portfolio": {"weights": {"L": 1, "P": -1}}, "models": {"t": "t"}}
        return quick_config(tmp_path / name, prices, data=data, backtest=backtest, **sections)

    paris = {"P": "XPAR"}
    row = stages.backtest(config("whole", holidays=paris), jobs=1)["forecasts"]
    cut = next_backtest_rows(config("cut", holidays=paris, end="2015-04-30"))
    assert row["var"].item() == cut["var"].item()


def test_a_reopening_scale_needs_no_other_series(tmp_path):
    assert margin_beside(tmp_path, GULF)["reopening_short"] == pytest.approx(2, rel=0.15)
