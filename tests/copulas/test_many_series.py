"""The DCC and factor copulas' estimates for many series, on samples from known models."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from copulavar.copulas import registry
from copulavar.copulas.dcc.leading import Leading
from copulavar.copulas.elliptical.law import marginal_loglik
from copulavar.copulas.factor.estimation import density
from copulavar.copulas.factor.links import Links
from copulavar.copulas.factor.model import FactorCopula
from copulavar.copulas.factor.rules import WORKING
from copulavar.copulas.registry import CopulaOptions
from tests.copulas.samples import random_draws


def sectors(dim):
    same = np.arange(dim) % 4 == np.arange(dim)[:, None] % 4
    return 0.3 + 0.25 * same + 0.45 * np.eye(dim)


def unit_diagonal(q):
    return q / np.sqrt(np.outer(np.diag(q), np.diag(q)))


def test_the_leading_recursion_is_engles_projected_and_its_density_is_scipys():
    a, b, df, target = 0.05, 0.9, 6.0, unit_diagonal(sectors(9) + np.diag(np.arange(9) / 9))
    x = stats.multivariate_t(shape=target, df=df, seed=1).rvs(30)
    axes = np.linalg.eigh(target)[1][:, -3:]
    projection, q, expected = axes @ axes.T, target, []

    def correlation(q):
        return unit_diagonal(target + projection @ (q - target) @ projection)

    for row in x:
        joint = stats.multivariate_t(shape=correlation(q), df=df).logpdf(row)
        expected.append(joint - stats.t(df).logpdf(row).sum())
        q = (1 - a - b) * target + a * np.outer(row, row) * (df - 2) / df / 1.2**2 + b * q
    leading = Leading(target, np.full(3, 1.2))
    np.testing.assert_allclose(leading.joint_loglik(x, a, b, df) + marginal_loglik(x, df), expected)
    found = unit_diagonal(leading.next_q(x, a, b, df))
    np.testing.assert_allclose(found, correlation(q), atol=1e-12)


def test_a_dcc_of_more_series_than_days_follows_the_market_and_flatters_no_book():
    rng, dim, rows = np.random.default_rng(1), 300, 280
    rho = np.where(np.arange(rows) < rows - 60, 0.2, 0.6)[:, None]
    x = np.sqrt(rho) * rng.normal(size=(rows, 1)) + np.sqrt(1 - rho) * rng.normal(size=(rows, dim))
    copula = registry.build(CopulaOptions("dcc", ("gaussian",))).select(ndtr(x))
    found = registry.from_dict(copula.to_dict()).advance(ndtr(x)).inner.tomorrow.correlation
    np.testing.assert_allclose(found, copula.inner.tomorrow.correlation, atol=1e-12)
    # The window's mean is 0.29.
    assert 0.4 < found.mean() < 0.7
    safest = np.linalg.solve(np.corrcoef(x.T) + 0.01 * np.eye(dim), np.ones(dim))
    truth = 0.6 + 0.4 * np.eye(dim)
    assert 0.8 < np.sqrt(safest @ found @ safest / (safest @ truth @ safest)) < 1.25


@pytest.mark.parametrize("family", ["gaussian", "t", "reflected_gumbel", "frank", "bb1"])
def test_one_factors_links_are_recovered_from_as_many_series_as_days(family):
    taus = np.linspace(0.15, 0.5, 300) * np.where(np.arange(300) % 10, 1, -1)
    truth = Links.from_taus(family, taus[None], 5.0 if family == "t" else None, family == "t")
    u = random_draws(FactorCopula(truth), 300)
    found = registry.build(CopulaOptions("factor", (family,))).select(u).inner.links
    # A tau from 300 days has an error of 0.03, of which the sample's factor gives 0.015 to all.
    errors = np.abs(found.taus()) - np.abs(truth.taus())
    assert abs(errors.mean()) < 0.03 and errors.std() < 0.04
    assert (np.sign(found.taus()) == np.sign(taus)).all()
    assert found.df == (truth.df and pytest.approx(truth.df, rel=0.2))


@pytest.mark.long
def test_two_factors_of_many_series_are_chosen_among_all_families():
    taus = np.array([np.linspace(0.3, 0.5, 60), np.where(np.arange(60) % 2, 0.25, -0.25)])
    truth = Links.from_taus("t", taus, 5.0, True)
    u = random_draws(FactorCopula(truth), 500)
    copula = registry.build(CopulaOptions("factor", factors=2)).select(u)
    found, loglik = copula.inner.links, copula.logpdf(u).sum()
    assert copula.label == "two-factor t"
    assert loglik == pytest.approx(density(found, u, WORKING).logpdf.sum(), rel=1e-3)
    assert loglik > 0.99 * density(truth, u, WORKING).logpdf.sum()
    assert np.isnan([row.std_error for row in copula.parameters(u)]).all()
