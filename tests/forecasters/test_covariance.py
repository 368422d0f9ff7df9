"""The covariance of `pooling` and `feedback` against plain arithmetic, on SIMULATED markets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulavar.analytics.run import RiskRun
from copulavar.copulas import registry
from copulavar.copulas.recorrelated import correlation_of, recorrelated
from copulavar.copulas.registry import CopulaOptions
from copulavar.forecasters.asymmetry import after_news
from copulavar.forecasters.covariance import multiscale_covariance
from copulavar.forecasters.missing import ExpectedGaps
from copulavar.forecasters.overfit import Overfit
from copulavar.margins.variance.multiscale import PRIOR, features_of
from copulavar.numerics import sobol
from copulavar.scenarios.sampling import Sampling
from copulavar.study.rolling import Resources
from copulavar.study.study import Study
from tests.prices import Memory, quick_config, simulated_prices

BOTH = {"copula": "t", "pooling": 0.35, "feedback": True}
USUAL = np.array([[1, 0.6, 0.3], [0.6, 1, 0.4], [0.3, 0.4, 1]])
WANTED = np.array([[1, 0.8, 0.1], [0.8, 1, 0.3], [0.1, 0.3, 1]])


def fitted(folder, prices, model=BOTH, **sections):
    backtest = {"window": len(prices) - 2, "scenarios": 2048}
    config = quick_config(folder, prices, models={"m": model}, backtest=backtest, **sections)
    return RiskRun(Study(config), Resources(Memory())).today["m"].model


def moves_of(fit, n=2**15):
    return fit.scenarios(1, Sampling(n, (1,))).moves()


def calmed_hedge(days=600):
    """A moves 1% a day throughout. B follows it, and lately far more closely."""
    a, gap = np.random.default_rng(3).normal(0, 1, (2, days))
    b = a + gap * np.where(np.arange(days) < days - 120, 0.4, 0.1)
    dates = pd.bdate_range("2020-01-01", periods=days, name="date")
    return pd.DataFrame({"A": a, "B": b}, dates).mul(0.01).cumsum().apply(np.exp)


def average_of_products(x, half_life):
    total, decay = x.T @ x / len(x), 0.5 ** (1 / half_life)
    for row in x:
        total = decay * total + (1 - decay) * np.outer(row, row)
    return total


def trend_product(x, half_life):
    trend, decay = np.zeros(x.shape[1]), 0.5 ** (1 / half_life)
    for row in x:
        trend = decay * trend + np.sqrt(1 - decay**2) * row
    return np.outer(trend, trend)


def unit_diagonal(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def test_the_multiscale_matrix_gives_every_book_the_filter_of_its_own_series():
    rng = np.random.default_rng(1)
    moves = rng.standard_t(5, (200, 4)) @ rng.normal(0, 0.01, (4, 4))
    for book in rng.standard_normal((3, 4)):
        own = moves @ book
        unit = np.sqrt(np.mean(own**2))
        expected = unit**2 * features_of(own / unit)[-1] @ PRIOR.mean
        assert book @ multiscale_covariance(moves) @ book == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("pooling", "feedback"), [(0.35, True), (0.6, False), (0, True)])
def test_multipliers_and_correlations_follow_the_manuals_equations(tmp_path, pooling, feedback):
    model = {"copula": "t", "pooling": pooling, "feedback": feedback}
    fit = fitted(tmp_path, simulated_prices(260), model)
    z = np.column_stack([margin.standardised for margin in fit.margins.margins])
    z /= np.sqrt(np.minimum(z**2, 25).mean(axis=0))
    sigmas = np.column_stack([margin.sigmas / margin.next_sigma for margin in fit.margins.margins])
    capped, usual = np.clip(z, -5, 5), fit.copula.inner.law.correlation

    def filtered(x):
        averages = zip((0.12, 0.44, 0.15), (3, 15, 80), strict=True)
        total = 0.09 * x.T @ x / len(x) + sum(w * average_of_products(x, h) for w, h in averages)
        return total + 0.085 * trend_product(x, 3) + 0.105 * trend_product(x, 15)

    recent = usual
    if feedback:
        recent = 0.5 * usual + 0.15 * average_of_products(capped, 4)
        recent += 0.35 * average_of_products(capped, 60)
    pooled = unit_diagonal(filtered(capped * sigmas[:-1]))
    correlation = (1 - pooling) * unit_diagonal(recent) + pooling * pooled
    multipliers = (np.diag(recent) * np.diag(filtered(z * sigmas[:-1])) ** pooling) ** 0.25
    np.testing.assert_allclose(fit.simulator.multipliers, multipliers, rtol=1e-10)
    np.testing.assert_allclose(fit.simulator.dependence.correlation, correlation, rtol=1e-10)

    moves = moves_of(fit)
    margin = fit.margins.margins[0]
    lowest = margin.distribution.quantile(np.array([0.01]))[0] * margin.next_sigma * multipliers[0]
    assert np.quantile(moves[:, 0], 0.01) == pytest.approx(margin.next_mean + lowest, rel=0.02)
    tau = stats.kendalltau(moves[:, 0], moves[:, 1]).statistic
    assert np.sin(np.pi / 2 * tau) == pytest.approx(correlation[0, 1], abs=0.005)


def test_bad_news_follows_the_manuals_equations():
    news = np.array([0.5, 0.2, -0.3])
    odds = USUAL / (1 - USUAL + np.eye(3)) * np.exp((news[:, None] + news) / 2)
    change = (odds / (1 + odds) - USUAL) * (1 - np.eye(3))
    damping = USUAL @ np.linalg.inv(USUAL + 0.15 * np.eye(3))
    expected = unit_diagonal(USUAL + damping @ change @ damping)
    np.testing.assert_allclose(after_news(USUAL, news), expected, atol=1e-12)


def test_no_news_undoes_a_perfect_hedge_or_leaves_a_correlation_matrix():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((500, 6)) + rng.standard_normal((500, 1))
    before = np.corrcoef(np.c_[x, x.sum(axis=1), x[:, 0]].T)
    after = after_news(before, np.array([3, -3, 3, -3, 3, -3, 0, -3.0]))
    assert after[0, 7] == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(np.linalg.eigvalsh(after)[:2], 0, atol=1e-12)


def test_shares_whose_volatility_answers_falls_move_together_more_after_one(tmp_path):
    rng, returns, variance = np.random.default_rng(1), np.zeros((900, 3)), np.ones(3)
    for day, shock in enumerate(rng.multivariate_normal(np.zeros(3), USUAL, len(returns))):
        returns[day] = np.sqrt(variance) * shock
        variance = 0.05 + 0.85 * variance + 0.2 * np.minimum(returns[day], 0) ** 2
    dates, found = pd.bdate_range("2020-01-01", periods=len(returns), name="date"), {}
    for name, move in {"fall": -1.5, "rise": 1.5}.items():
        returns[-3:] = move
        prices = np.exp(pd.DataFrame(returns / 100, dates, list("ABC")).cumsum())
        fit = fitted(tmp_path / name, prices, margins={"variance": "multiscale"})
        found[name] = fit.simulator.dependence.correlation[np.triu_indices(3, 1)]
    assert (found["fall"] > found["rise"] + 0.1).all()


def test_gaps_get_their_conditional_means_and_covariances():
    rng = np.random.default_rng(1)
    seen = rng.random((40, 3)) < 0.6
    scores = rng.standard_normal((40, 3)) * seen
    weights, scales = rng.random(40), 1 + rng.random((40, 3))
    gaps, expected = ExpectedGaps.given(scores, seen, USUAL), np.zeros((3, 3))
    for row, known in enumerate(seen):
        slopes = USUAL[:, known] @ np.linalg.inv(USUAL[np.ix_(known, known)])
        np.testing.assert_allclose(gaps.filled[row], slopes @ scores[row, known], atol=1e-5)
        rest = USUAL - slopes @ USUAL[known]
        expected += weights[row] * rest * np.outer(scales[row], scales[row])
    np.testing.assert_allclose(gaps.covariance(weights, scales), expected, atol=1e-3)


@pytest.mark.parametrize("copula", ["t", "rvine"])
def test_a_position_has_the_same_risk_beside_a_hedge_that_has_calmed(tmp_path, copula):
    prices, model = calmed_hedge(), {"preset": "adaptive", "copula": copula}
    alone = moves_of(fitted(tmp_path / "alone", prices[["A"]], model))
    both = moves_of(fitted(tmp_path / "both", prices, model))
    assert np.quantile(both[:, 0], 0.01) == pytest.approx(np.quantile(alone, 0.01), rel=0.03)
    assert np.quantile(alone, 0.01) == pytest.approx(-0.0233, rel=0.15)
    assert 0.001 < np.std(both[:, 0] - both[:, 1]) < 0.0026


@pytest.mark.parametrize("gaps", [[], [200, 230, 250]])
def test_reordering_and_inverting_change_nothing(tmp_path, gaps):
    prices = simulated_prices(260)
    prices.iloc[gaps, 1] = np.nan
    other = prices.assign(A=1 / prices["A"])[["C", "A", "B"]]
    sections = {"margins": {"variance": "multiscale", "tails": "parametric"}}
    first = fitted(tmp_path / "a", prices, **sections).simulator
    second = fitted(tmp_path / "b", other, **sections).simulator
    order, signs = [1, 2, 0], np.array([-1, 1, 1])
    np.testing.assert_allclose(second.multipliers[order], first.multipliers, rtol=1e-4)

    def gap(name):
        one, two = (getattr(each.dependence.correlations, name) for each in (first, second))
        return np.abs(two[np.ix_(order, order)] * np.outer(signs, signs) - one).max()

    # The copula's own data has random draws in any gaps, and it has under half of the weight.
    assert gap("next_day") < 1e-4 + bool(gaps) * gap("own") / 2


def test_a_week_of_holidays_does_not_look_like_a_hedge_that_failed(tmp_path):
    prices = calmed_hedge()
    shut = prices.copy()
    shut.iloc[-5:, 1] = np.nan
    data = {"data": {"calendar": "weekdays"}}
    whole = fitted(tmp_path / "a", prices, **data).simulator.dependence.correlation[0, 1]
    gapped = fitted(tmp_path / "b", shut, **data)
    assert whole > gapped.simulator.dependence.correlation[0, 1]
    assert gapped.simulator.dependence.correlation[0, 1] > correlation_of(gapped.copula)[0, 1]


def test_a_stress_uses_the_days_covariance_and_paths_return_to_the_copulas(tmp_path):
    normal = {"innovations": "normal", "tails": "parametric"}
    fit = fitted(tmp_path, calmed_hedge(), BOTH | {"copula": "gaussian"}, margins=normal)
    moves = moves_of(fit)
    slope, intercept = np.polyfit(moves[:, 0], moves[:, 1], 1)
    given = fit.conditional({0: -0.03}, {})
    b = given.scenarios.moves()[:, 1]
    assert b.mean() == pytest.approx(intercept - 0.03 * slope, rel=0.002)
    assert b.std() == pytest.approx(np.std(moves[:, 1] - slope * moves[:, 0]), rel=0.01)
    assert given.probabilities[0] == pytest.approx(np.mean(moves[:, 0] < -0.03), abs=2e-4)

    dependence, usual = fit.simulator.dependence, correlation_of(fit.copula)
    halfway = (dependence.correlation + usual) / 2
    np.testing.assert_allclose(correlation_of(dependence.copula_on(10)), halfway)


@pytest.mark.parametrize("name", ["t", "dcc", "rvine", "clayton", "factor"])
def test_any_copula_takes_another_correlation_and_keeps_its_margins_and_repeats(name):
    x = stats.multivariate_t(shape=USUAL, df=8, seed=1).rvs(400)
    u = stats.t.cdf(np.c_[x, -x[:, 0]], 8)
    copula = registry.build(CopulaOptions(name)).select(u)
    order, signs = [0, 1, 2, 0], np.array([1, 1, 1, -1])
    wanted = WANTED[np.ix_(order, order)] * np.outer(signs, signs)
    moved = recorrelated(copula, correlation_of(copula), wanted)
    draws = moved.transform(sobol.uniforms(2**15, moved.n_drivers, 1))
    np.testing.assert_allclose(np.corrcoef(stats.norm.ppf(draws).T), wanted, atol=0.02)
    np.testing.assert_array_equal(draws[:, 3], 1 - draws[:, 0])
    np.testing.assert_allclose((draws < 0.5).mean(axis=0), 0.5, atol=0.02)


def test_a_mapped_gaussian_vine_has_the_gaussian_conditional_distribution():
    u = stats.norm.cdf(stats.multivariate_normal(cov=USUAL, seed=1).rvs(400))
    vine = registry.build(CopulaOptions("cvine", ("gaussian",))).select(u)
    moved = recorrelated(vine, correlation_of(vine), WANTED)
    draws, weights = moved.conditional({1: stats.norm.cdf(-2)}, 2**14, 1)
    scores, slopes = stats.norm.ppf(draws), WANTED[1]
    np.testing.assert_allclose(weights @ scores, -2 * slopes, atol=0.02)
    covariance = np.cov(scores.T, aweights=weights)
    np.testing.assert_allclose(covariance, WANTED - np.outer(slopes, slopes), atol=0.02)


def test_a_wide_matrix_keeps_a_real_hedge_and_does_not_flatter_an_optimised_book():
    count, rng = 150, np.random.default_rng(1)
    loadings = np.linspace(0.35, 0.75, count)
    truth = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    truth[1], truth[:, 1] = 0.99 * truth[0], 0.99 * truth[0]
    truth[0, 1], truth[1, 0], truth[1, 1] = 0.99, 0.99, 1.0
    z = rng.multivariate_normal(np.zeros(count), truth, 300)
    sample, everyone = unit_diagonal(z.T @ z), np.arange(count)
    corrected = Overfit.of(z).removed(sample, everyone)

    book = np.linalg.solve(sample, np.ones(count))
    assert np.sqrt(book @ sample @ book / (book @ truth @ book)) < 0.6
    assert np.sqrt(book @ corrected @ book / (book @ truth @ book)) == pytest.approx(1, abs=0.15)
    assert np.sqrt((1 - corrected[0, 1]) / (1 - sample[0, 1])) == pytest.approx(1, abs=0.05)

    order, signs = rng.permutation(count), rng.choice([-1, 1], count)
    turned = z[:, order] * signs
    again = Overfit.of(turned).removed(unit_diagonal(turned.T @ turned), everyone)
    expected = corrected[np.ix_(order, order)] * np.outer(signs, signs)
    np.testing.assert_allclose(again, expected, atol=1e-8)


@pytest.mark.long
def test_more_series_than_days_with_a_twin_a_constant_and_holidays(tmp_path):
    prices = simulated_prices(102, [f"S{i}" for i in range(110)])
    prices = prices.assign(S1=prices["S0"], S2=1.0)
    prices.iloc[[30, 95], 10:40] = np.nan
    moves = moves_of(fitted(tmp_path, prices, margins={"innovations": "normal"}), 1024)
    np.testing.assert_allclose(moves[:, 0], moves[:, 1], atol=1e-9)
    assert not moves[:, 2].any()
    past = np.log(prices).ffill().diff().mean(axis=1).std()
    assert moves.mean(axis=1).std() == pytest.approx(past, rel=0.3)
