import numpy as np
import pytest
from scipy import special, stats

from copulavar.copulas.elliptical.law import Law
from copulavar.copulas.gamma import log_gamma_quantile
from copulavar.copulas.naming import named_notes
from copulavar.errors import FitError
from tests.copulas.samples import U6, R, fit, gaussian_sample


@pytest.mark.parametrize(("name", "in_r"), [("gaussian", "normal"), ("t", "t")])
def test_fit_is_that_of_r(name, in_r):
    copula, expected = fit(U6, name), R["copula"]["fits"][in_r]
    assert copula.logpdf(U6).sum() == pytest.approx(expected["loglik"], abs=1e-4)
    np.testing.assert_allclose(copula.law.correlation, expected["correlation"], atol=3e-5)
    assert copula.law.df == pytest.approx(expected["df"] or np.inf, abs=5e-3)


def test_t_density_is_scipys():
    correlation, df = np.array(R["copula"]["fits"]["t"]["correlation"]), 3.3
    x = stats.t.ppf(U6, df)
    expected = stats.multivariate_t(shape=correlation, df=df).logpdf(x)
    expected -= stats.t.logpdf(x, df).sum(axis=1)
    np.testing.assert_allclose(Law(correlation, df).logpdf(U6), expected, atol=1e-6)


@pytest.mark.long
def test_standard_errors_match_the_spread_of_repeated_fits():
    truth = fit(U6[:, :3], "t", df=4.0)
    law = stats.multivariate_t(shape=truth.law.correlation, df=4.0, seed=1)
    samples = stats.t.cdf(law.rvs((200, 600)), 4.0)
    rows = [fit(u, "t").parameters(u) for u in samples]
    estimates = np.array([[row.estimate for row in each] for each in rows])
    errors = np.array([[row.std_error for row in each] for each in rows])
    np.testing.assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.15)


def test_tail_dependence_is_the_g20_papers():
    row = Law(np.array([[1, 0.48], [0.48, 1]]), 3.0).pair_rows("rho", np.zeros((2, 2)))[0]
    assert row.lower_tail == row.upper_tail == pytest.approx(0.301, abs=5e-4)


@pytest.mark.parametrize("name", ["gaussian", "t", "dcc"])
def test_nearly_collinear_columns_leave_a_positive_definite_matrix_and_a_note(name):
    truth = np.array([[1, 0.5, 0.5], [0.5, 1, 0.9999], [0.5, 0.9999, 1]])
    copula = fit(gaussian_sample(truth, 500), name)
    correlation = copula.law.correlation
    assert np.linalg.eigvalsh(correlation)[0] > 1e-8 and correlation[1, 2] > 0.9998
    assert "number 2 and 3 are nearly collinear" in copula.notes[-1]
    named = named_notes(copula.notes, ["Oil", "Index 500", "Tracker", "Gold"])[-1]
    assert named.startswith("Index 500 and Tracker are nearly collinear") and "drop" not in named


def test_fifty_columns():
    truth = 0.9 ** np.abs(np.subtract.outer(np.arange(50), np.arange(50)))
    copula = fit(gaussian_sample(truth, 1000), "t")
    assert np.abs(copula.law.correlation - truth).max() < 0.12 and copula.law.df > 100


def test_too_little_data_is_refused():
    with pytest.raises(FitError, match="needs 13 days and has 12"):
        fit(U6[:24].reshape(12, 12), "gaussian")
    with pytest.raises(FitError, match="number 2 never moves"):
        fit(np.c_[U6[:, 0], np.full(1000, 0.5)], "t")


@pytest.mark.parametrize("shape", [0.05, 1.5, 100.0])
def test_tabulated_gamma_quantile(shape):
    p = special.ndtr(np.linspace(-5.5, 5.5, 301))
    expected = np.log(stats.gamma.ppf(p, shape))
    np.testing.assert_allclose(log_gamma_quantile(p, shape), expected, atol=1e-6)
