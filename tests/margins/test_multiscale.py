"""The multiscale variance against pandas, scipy and the process that it describes."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from copulavar.margins.garch import fit_garch
from copulavar.margins.spec import GarchModel
from copulavar.margins.variance.multiscale import NAMES, PRIOR, features_of
from copulavar.margins.variance_mix import mixing_weights
from tests.shared import REFERENCE

RETURNS = pd.read_csv(REFERENCE / "returns6.csv").select_dtypes("number").iloc[:1000, -1].to_numpy()
MODEL = GarchModel(variance="multiscale", innovations="skew_t")


def plain_variance(e, values):
    def average(x, half_life, start):
        return pd.Series([start, *x]).ewm(halflife=half_life, adjust=False).mean().to_numpy()

    fast, middle, slow = (average(e**2, days, np.mean(e**2)) for days in (3, 15, 80))
    total = (
        values["omega"] + values["fast"] * fast + values["middle"] * middle + values["slow"] * slow
    )
    for name, days in (("fast", 3), ("slow", 15)):
        decay = 0.5 ** (1 / days)
        trend = average(e, days, 0.0) * np.sqrt((1 + decay) / (1 - decay))
        total += values[f"fall_{name}"] * (trend - np.sqrt(middle)) ** 2 / 2
        total += values[f"rise_{name}"] * (trend + np.sqrt(middle)) ** 2 / 2
    return total


def test_the_filter_is_the_manuals_formula():
    fit = fit_garch(MODEL, RETURNS)
    variance = plain_variance(RETURNS - fit.parameters["mu"], fit.parameters)
    np.testing.assert_allclose(np.append(fit.sigma, fit.next_sigma) ** 2, variance, 1e-10)


def test_a_rate_and_its_inverse_get_the_same_volatility():
    direct, inverse = fit_garch(MODEL, RETURNS), fit_garch(MODEL, -RETURNS)
    np.testing.assert_allclose(direct.sigma, inverse.sigma, 1e-3)
    assert direct.parameters["fall_slow"] == pytest.approx(
        inverse.parameters["rise_slow"], abs=1e-3
    )


@pytest.mark.long
def test_a_long_sample_outweighs_the_prior():
    truth = dict(zip(NAMES, (0.15, 0.3, 0.05, 0.05, 0.3, 0.0, 0.1, 0.0), strict=True))
    shocks, e = np.random.default_rng(1).standard_normal(40_000), np.zeros(40_000)
    decays, squares, trends = 0.5 ** (1 / np.array([3, 15, 80])), np.ones(3), np.zeros(2)
    for t, z in enumerate(shocks):
        falls = (trends - squares[1] ** 0.5) ** 2 / 2
        e[t] = z * np.sqrt(0.15 + squares @ [0.3, 0.05, 0.05] + falls @ [0.3, 0.1])
        squares = decays * squares + (1 - decays) * e[t] ** 2
        trends = decays[:2] * trends + np.sqrt(1 - decays[:2] ** 2) * e[t]
    found = fit_garch(GarchModel(variance="multiscale"), e).parameters
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.06)


def test_mixing_weights_are_scipys_optimum():
    e = RETURNS / RETURNS.std()
    features = features_of(e)[:-1]

    def cost(w):
        fit = stats.t.logpdf(e, 8, scale=np.sqrt(features @ w * 6 / 8)).sum()
        return -fit - stats.multivariate_normal.logpdf(
            w, PRIOR.mean, np.linalg.inv(PRIOR.precision)
        )

    best = optimize.minimize(cost, PRIOR.mean, bounds=[(1e-8, 3)] * 8)
    assert cost(mixing_weights(features, e, PRIOR)) == pytest.approx(best.fun, abs=1e-3)
