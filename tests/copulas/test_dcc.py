import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from copulavar.copulas.dcc.recursion import joint_loglik, next_q
from copulavar.copulas.elliptical.correlation import to_correlation
from tests.copulas.samples import U6, R, fit, gaussian_sample
from tests.shared import REFERENCE

Z = pd.read_csv(REFERENCE / "dcc_z6.csv", index_col=0).to_numpy()


def plain_correlations(x, target, a, b):
    q = target
    for row in x:
        yield q / np.sqrt(np.outer(np.diag(q), np.diag(q)))
        q = (1 - a - b) * target + a * np.outer(row, row) + b * q


@pytest.mark.parametrize("model", ["mvnorm", "mvt"])
def test_forecast_matrix_is_that_of_r(model):
    expected = R["dcc"][model]
    parameters = np.array(expected["Qbar"]), expected["a"], expected["b"]
    for z, key in ((Z, "next_correlation"), (Z[:-1], "last_correlation")):
        found = to_correlation(next_q(z, *parameters))
        np.testing.assert_allclose(found, expected[key], atol=1e-6)


def test_likelihood_peaks_where_rs_does():
    """On R's own scores and target. Only the first day's matrix differs."""
    expected = R["dcc"]["mvnorm"]
    target = np.array(expected["Qbar"])

    def loss(ab):
        return -joint_loglik(Z, target, *ab, np.inf).sum()

    peak = optimize.minimize(loss, [0.02, 0.93], method="Nelder-Mead", tol=1e-7).x
    errors = np.array(list(expected["se_joint"].values()))
    assert (np.abs(peak - [expected["a"], expected["b"]]) < 0.05 * errors).all()


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_compiled_density_is_a_plain_loops(family):
    u = np.c_[U6[:300], U6[1:301, :5]]
    copula = fit(u, "dcc", family)
    df = min(copula.tomorrow.df, 1e9)
    x = stats.t.ppf(u, df)
    matrices = plain_correlations(x, copula.target, copula.a, copula.b)
    law = (
        stats.multivariate_t if family == "t" else lambda _, r, __: stats.multivariate_normal(cov=r)
    )
    expected = [law(None, r, df).logpdf(row) for row, r in zip(x, matrices, strict=True)]
    assert copula.a > 0
    np.testing.assert_allclose(copula.logpdf(u), expected - stats.t.logpdf(x, df).sum(1), atol=2e-4)


def test_the_fit_is_a_maximum_and_daily_refits_keep_up():
    copula = fit(U6[:950], "dcc")
    for day in range(1, 51):
        copula = copula.refit(U6[day : 950 + day])
    u = U6[50:]

    def loss(point):
        a, b, df = point
        x = stats.t.ppf(u, df)
        constant = stats.multivariate_t(shape=np.eye(6), df=df).logpdf(np.zeros(6))
        joint = joint_loglik(x, x.T @ x / len(x), a, b, df) + constant
        return stats.t.logpdf(x, df).sum() - joint.sum()

    best = optimize.minimize(loss, [0.02, 0.93, 9], method="Nelder-Mead", tol=1e-2)
    assert copula.logpdf(u).sum() == pytest.approx(-best.fun, abs=0.01)


def test_advance_moves_tomorrows_matrix_and_nothing_else():
    copula = fit(U6, "dcc")
    np.testing.assert_array_equal(
        copula.advance(U6).tomorrow.correlation, copula.tomorrow.correlation
    )
    crash = copula.advance(np.r_[U6[1:], np.full((1, 6), 1e-3)])
    assert (crash.a, crash.b) == (copula.a, copula.b)
    assert crash.tomorrow.correlation[0, 2] > copula.tomorrow.correlation[0, 2] + 0.05


def test_fifty_columns_of_constant_correlation():
    u = gaussian_sample(0.4 + 0.6 * np.eye(50), 400)
    copula = fit(u, "dcc", "gaussian")
    assert copula.a == 0 and "constant" in copula.notes[0]
    sample = np.corrcoef(special.ndtri(u).T)
    np.testing.assert_allclose(copula.tomorrow.correlation, sample, atol=0.03)


def test_a_hundred_columns_are_nearer_the_truth_than_their_sample():
    truth = 0.4 + 0.6 * np.eye(100)
    u = gaussian_sample(truth, 400)
    found, sample = fit(u, "dcc", "gaussian").tomorrow.correlation, np.corrcoef(special.ndtri(u).T)
    assert np.std(found - truth) < np.std(sample - truth)
