import numpy as np
import pytest
from scipy import special, stats

from copulavar.copulas.factor.estimation import density
from copulavar.copulas.factor.integral import Integral
from copulavar.copulas.factor.links import Links
from copulavar.copulas.factor.model import FactorCopula
from copulavar.copulas.factor.rules import WORKING, Rule
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.registry import LINK_FAMILIES
from tests.copulas.samples import U6, R, draws, fit, random_draws, tau

families = pytest.mark.parametrize("family", LINK_FAMILIES)
TAU_OF_95 = 2 / np.pi * np.arcsin(0.95)


def model(family, *taus):
    return FactorCopula(
        Links.from_taus(family, np.array(taus), 3.0 if family == "t" else None, False)
    )


def r_model(case):
    family = case["link"].split("_")[0].rstrip("5")
    values = np.reshape(case["params"], (-1, 1, 6))
    opposed = np.zeros((len(values), 6), bool)
    return FactorCopula(Links(family, values, opposed, 5.0 if family == "t" else None))


def on_fixed_nodes(links, u, nodes, weights):
    """The density by a plain product rule, one link at a time."""
    factors = [Uniforms(v) for v in np.ix_(*[nodes] * links.factors)]
    shape = (-1,) + (1,) * links.factors
    total = 0.0
    for column in range(links.dim):
        w = Uniforms(u[:, column].reshape(shape))
        for factor, v in enumerate(factors):
            total = total + links.pair(factor, column).logpdf(w, v)
            w = links.pair(factor, column).h(w, v) if factor + 1 < links.factors else None
    for _ in factors:
        total = special.logsumexp(total, b=weights, axis=-1)
    return total


def on_dense_grid(links, u, step):
    z = np.arange(-6.3, 6.3, step)
    return on_fixed_nodes(links, u, special.ndtr(z), step * stats.norm.pdf(z))


def assert_recovered(found, truth, u):
    np.testing.assert_array_equal(found.links.opposed, truth.links.opposed)
    for row in found.parameters(u):
        pair = truth.links.pair(max(row.tree - 1, 0), max(row.variables, default=0))
        value = pair.parameters[truth.links.family.parameter_names.index(row.parameter)]
        assert abs(row.estimate - value) < 4.5 * row.std_error


def on_rs_nodes(links, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return on_fixed_nodes(links, U6, (nodes + 1) / 2, weights / 2).sum()


@pytest.mark.parametrize("case", R["factor"]["one_factor"], ids=lambda case: case["link"])
def test_one_factor_fit_is_rs_higher_maximum(case):
    theirs = r_model(case)
    ours = fit(U6, "factor", theirs.links.name, df=5)
    assert ours.logpdf(U6).sum() > theirs.logpdf(U6).sum() - 1e-3
    if "se" not in case:
        assert ours.logpdf(U6).sum() == pytest.approx(case["loglik"], abs=1e-4)
        return
    assert on_rs_nodes(theirs.links, case["nq"]) == pytest.approx(case["loglik"], abs=1e-3)
    rows = ours.parameters(U6)[:6]
    gaps = np.array([row.estimate for row in rows]) - case["params"]
    assert (np.abs(gaps) < 0.1 * np.array(case["se"])).all()
    np.testing.assert_allclose([row.std_error for row in rows], case["se"], rtol=0.05)


@pytest.mark.long
@pytest.mark.parametrize("case", R["factor"]["two_factor"], ids=lambda case: case["link"])
def test_two_factor_fit_is_at_least_as_good_as_rs(case):
    theirs = r_model(case)
    if theirs.links.name != "frank":  # R's Frank fit ends at 35, where its formula has no digits
        expected = case.get("loglik_at_params_exact_nq25", case["loglik"])
        assert on_rs_nodes(theirs.links, 25) == pytest.approx(expected, abs=1e-3)
    ours = fit(U6, "factor", theirs.links.name, df=5, factors=2)
    assert ours.logpdf(U6).sum() > theirs.logpdf(U6).sum() - 0.01


@families
@pytest.mark.parametrize("dim", [3, 19, 100])
def test_quadrature_at_loadings_of_95(family, dim):
    copula = model(family, np.where(np.arange(dim) == 1, -TAU_OF_95, TAU_OF_95))
    u = draws(copula, 32)
    exact = on_dense_grid(copula.links, u, 0.008)
    np.testing.assert_allclose(copula.logpdf(u), exact, atol=1e-4)
    np.testing.assert_allclose(density(copula.links, u, WORKING).logpdf, exact, atol=5e-3)


@families
def test_two_factor_quadrature_with_strong_links_of_both_signs(family):
    copula = model(family, [TAU_OF_95, 0.5, -0.4, -0.3, 0.6], [0.3, -TAU_OF_95, 0.5, -0.6, 0.1])
    u = draws(copula, 8)
    np.testing.assert_allclose(copula.logpdf(u), on_dense_grid(copula.links, u, 0.05), atol=1e-3)


@pytest.mark.parametrize("family", ["t", "reflected_gumbel", "frank", "bb1"])
def test_quadrature_on_rows_that_the_model_does_not_expect(family):
    """Strong links that disagree give the factor two or more peaks."""
    copula = model(family, np.full(6, TAU_OF_95))
    exact = on_dense_grid(copula.links, U6[-200:], 0.02)
    np.testing.assert_allclose(copula.logpdf(U6[-200:]), exact, atol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "t", "bb1"])
def test_scores_and_information_are_the_likelihoods_derivatives(family):
    taus = np.array([[0.5, 0.4, -0.3], [0.2, -0.3, 0.4]])
    links = Links.from_taus(family, taus, 5.0 if family == "t" else None, family == "t")
    u, step, dense = U6[16:20, :3], 1e-4, {2: Rule(30, 0.16, 2.0, 1.0, 0)}
    up, down = (
        [
            density(links.moved_to(links.free + move), u, dense)
            for move in moves * np.eye(len(links.free))
        ]
        for moves in (step, -step)
    )
    slopes = [(a.logpdf - b.logpdf) / (2 * step) for a, b in zip(up, down, strict=True)]
    np.testing.assert_allclose(density(links, u, dense).scores(), slopes, atol=2e-3)
    bends = [(b.scores() - a.scores()).sum(1) / (2 * step) for a, b in zip(up, down, strict=True)]
    np.testing.assert_allclose(Integral(links, u, dense[2]).information(), bends, atol=0.02)


@pytest.mark.parametrize("family", ["t", "gumbel", "reflected_gumbel", "frank", "bb1"])
@pytest.mark.long
def test_family_and_signs_are_found(family):
    truth = model(family, [0.6, 0.5, -0.45, 0.4, 0.55, 0.3])
    u = random_draws(truth, 1000)
    found = fit(u, "factor", criterion="bic")
    assert found.links.name == family
    assert_recovered(found, truth, u)


@pytest.mark.long
def test_two_factors_are_recovered_from_cold():
    truth = model("reflected_gumbel", np.linspace(0.6, 0.2, 10), np.tile([0.15, 0.5], 5))
    u = random_draws(truth, 500)
    found = fit(u, "factor", "reflected_gumbel", factors=2)
    assert_recovered(found, truth, u)


@pytest.mark.long
def test_daily_refits_keep_up_with_a_cold_fit():
    copula = fit(U6[:950], "factor", "bb1")
    for day in range(1, 51):
        copula = copula.refit(U6[day : 950 + day])
    cold = fit(U6[50:], "factor", "bb1")
    assert copula.logpdf(U6[50:]).sum() == pytest.approx(cold.logpdf(U6[50:]).sum(), abs=0.05)


@pytest.mark.long
def test_a_hundred_columns():
    truth = model("t", np.linspace(0.1, 0.7, 100))
    u = random_draws(truth, 500)
    assert_recovered(fit(u, "factor", "t"), truth, u)


def test_two_gaussian_factors_give_the_textbook_correlation():
    copula = model("gaussian", [0.5, 0.3], [0.4, -0.2])
    (a, b), (c, d) = copula.links.values[:, 0]
    rho = a * b + c * d * np.sqrt((1 - a * a) * (1 - b * b))
    assert tau(*draws(copula, 2**14).T) == pytest.approx(2 / np.pi * np.arcsin(rho), abs=3e-3)
    assert copula.n_params == 1 and "too few" in copula.notes[0]
