"""VaR and ES as weights on the worst scenarios, against scipy and numpy."""

import numpy as np
import pytest
from scipy import stats

from copulavar.forecasters.importance import importance_scores
from copulavar.risk.tails import sample_tail, smoothed_tail
from copulavar.scenarios.estimators import Sample, Simulated
from copulavar.scenarios.sampling import Importance

LEVELS = (0.9, 0.99, 0.999)
TAILS = 1 - np.array(LEVELS)


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "t"])
@pytest.mark.parametrize("side", [1, -1], ids=["the book", "its opposite"])
def test_defensive_sampling_measures_either_side(law, side):
    (scores,), probabilities = importance_scores(2**16, np.ones((1, 1)), (1,), Importance.DEFENSIVE)
    returns = side * law.ppf(stats.norm.cdf(scores[0]))
    tail = smoothed_tail(returns, probabilities, LEVELS)
    var, es = tail.losses(returns[tail.rows])
    # The first is the bias of smoothing.
    np.testing.assert_allclose(var, -law.ppf(TAILS), 2e-3)
    exact = [-law.expect(ub=law.ppf(p)) / p for p in TAILS]
    np.testing.assert_allclose(es, exact, 5e-3)
    np.testing.assert_allclose(tail.weights.sum(axis=2), 1)


def test_the_first_rows_need_not_be_typical():
    returns = np.random.default_rng(1).standard_normal(4000)
    equal = np.full(4000, 1 / 4000)
    tails = [smoothed_tail(each, equal, LEVELS) for each in (returns, np.sort(returns))]
    np.testing.assert_allclose(
        tails[0].losses(returns[tails[0].rows]), tails[1].losses(np.sort(returns)[tails[1].rows])
    )


@pytest.mark.parametrize("count", [2, 100, 251])
def test_a_sample_has_numpys_quantile(count):
    returns = np.random.default_rng(1).standard_normal(count)
    tail = sample_tail(returns, LEVELS)
    var, es = tail.losses(returns[tail.rows])
    np.testing.assert_allclose(var, -np.quantile(returns, TAILS))
    shares = np.clip(TAILS[:, None] * count - np.arange(count), 0, 1)
    np.testing.assert_allclose(es, -shares @ np.sort(returns) / shares.sum(axis=1))


def test_the_stated_error_is_the_spread_between_sets():
    sets = np.random.default_rng(1).standard_normal((300, 8, 2000))
    samples = [Sample(each, np.full(each.shape, 1 / 2000), {}) for each in sets]
    figures = [Simulated().figures(each, [0.95]) for each in samples]
    variances = [np.square(Simulated().deviations(each, [0.95])).sum(axis=0) for each in samples]
    np.testing.assert_allclose(np.sqrt(np.mean(variances, 0)), np.std(figures, 0, ddof=1), 0.15)
