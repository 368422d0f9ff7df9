"""What every copula in the registry must do."""

import json
import math
import pickle
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from copulavar.copulas import registry
from copulavar.copulas.registry import ARCHIMEDEAN_FAMILIES, COPULAS, LINK_FAMILIES, CopulaOptions
from copulavar.copulas.scores import draws_from, to_uniforms
from copulavar.errors import FitError
from copulavar.numerics import sobol
from tests.copulas.samples import RECENT, draws, fit_columns, random_draws, score_grid, tau

CASES = {name: CopulaOptions(name) for name in COPULAS}
CASES |= {f"survival {f}": CopulaOptions(f, survival=True) for f in ARCHIMEDEAN_FAMILIES}
CASES |= {f"hac {f}": CopulaOptions("hac", (f,)) for f in ("clayton", "gumbel", "joe")}
CASES |= {f"factor {f}": CopulaOptions("factor", (f,), df=3) for f in LINK_FAMILIES}
CASES |= {
    "t with 4 df": CopulaOptions("t", df=4),
    "survival hac": CopulaOptions("hac", ("gumbel",), survival=True),
    "gaussian dcc": CopulaOptions("dcc", ("gaussian",)),
}
CASES |= {
    f"two-factor {f}": CopulaOptions("factor", (f,), factors=2, df=5)
    for f in ("gaussian", "reflected_gumbel")
}
THREE, FIVE = (0, 4, 1), (0, 2, 4, 1, 5)

pytestmark = pytest.mark.parametrize("options", CASES.values(), ids=CASES)


def static(copula):
    """A dynamic copula as it is on the first day of a sample, held there."""
    data = copula.to_dict()
    if data["copula"] != "dcc":
        return copula
    return replace(copula.inner, a=0.0).advance(RECENT[:1, : copula.dim])


def simulate(copula, n):
    if copula.to_dict()["copula"] != "dcc":
        return random_draws(copula, n)
    u = np.empty((n, copula.dim))
    for t, drivers in enumerate(np.random.default_rng(1).random((n, 1, copula.n_drivers))):
        u[t] = copula.advance(u[max(t - 300, 0) : t]).transform(drivers)[0]
    return u


def grid_step(options):
    """A hierarchy has sharp ridges in its tail; a factor copula is smooth, and costly."""
    return {"hac": 0.17, "factor": 0.47 if options.factors == 2 else 0.3}.get(options.copula, 0.3)


def moments(u, weights):
    """Of the first three orders, which tell a copula from its reflection."""
    x = np.ascontiguousarray(2 * u.T - 1)
    terms = (c for k in (1, 2, 3) for c in combinations_with_replacement(x, k))
    return np.array([weights @ math.prod(term) for term in terms])


def test_draws_have_uniform_margins_into_the_tails(options):
    n, levels = 2**15, np.array([0.002, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.998])
    u = draws(fit_columns(options, FIVE), n)
    assert u.shape == (n, 5) and u.min() > 0 and u.max() < 1
    shares = (u[:, :, None] < levels).mean(axis=0)
    assert (np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / n)).all()


def test_draws_have_the_tau_that_is_reported(options):
    copula = fit_columns(options, FIVE)
    drivers = sobol.uniforms(2**14, copula.n_drivers, 1)
    u, seen = copula.transform(drivers), {}
    for row in sorted(copula.parameters(RECENT[:, FIVE]), key=lambda row: row.tree):
        if len(row.variables) == 1 and row.tree == 1:
            seen[row.variables] = row.tau, tau(u[:, row.variables[0]], drivers[:, 0])
        elif not row.given:
            # A deeper node of a hierarchy comes later, and overrides.
            for i, j in combinations(row.variables, 2):
                seen[i, j] = row.tau, tau(u[:, i], u[:, j])
    assert len(seen) >= 4
    np.testing.assert_allclose(*np.transpose(list(seen.values())), atol=0.016)


def test_density_integrates_to_one_and_is_that_of_the_draws(options):
    copula = static(fit_columns(options, THREE))
    z, weights = score_grid(3, grid_step(options), 3.9)
    mass = weights * np.exp(copula.logpdf(ndtr(z)))
    assert mass.sum() == pytest.approx(1, abs=2e-3)
    n = 2**16
    sampled = moments(draws(copula, n), np.full(n, 1 / n))
    np.testing.assert_allclose(sampled, moments(ndtr(z), mass), atol=2 / np.sqrt(n))


@pytest.mark.parametrize("given", [{2: 1e-4}, {1: 0.999}, {0: 1e-4, 1: 0.01}])
def test_conditional_draws_follow_the_density(options, given):
    copula = static(fit_columns(options, THREE))
    free = [column for column in range(3) if column not in given]
    z, weights = score_grid(len(free), 0.25 if options.copula == "factor" else 0.06, 6.0)
    points = np.empty((len(z), 3))
    points[:, free], points[:, list(given)] = ndtr(z), list(given.values())
    mass = weights * np.exp(copula.logpdf(points))
    mass /= mass.sum()

    u, weights = copula.conditional(given, 2**14, 3)
    assert weights.sum() == pytest.approx(1) and weights.min() >= 0
    np.testing.assert_allclose(u[:, list(given)] / list(given.values()), 1, rtol=1e-12)
    effective = 1 / (weights @ weights)
    assert effective > 200
    sampled = ndtri(u[:, free])
    for function in (lambda x: x, lambda x: x * x[:, ::-1]):
        mean = mass @ function(z)
        error = np.sqrt(mass @ (function(z) - mean) ** 2 / effective)
        assert (np.abs(weights @ function(sampled) - mean) < 4 * error).all()


def test_conditioning_on_nothing_or_on_everything(options):
    copula = fit_columns(options, THREE)
    u, weights = copula.conditional({}, 4096, 1)
    np.testing.assert_allclose(weights @ u, 0.5, atol=0.02)
    u, weights = copula.conditional({2: 0.3, 0: 0.1, 1: 0.2}, 8, 1)
    np.testing.assert_allclose(weights @ u, [0.1, 0.2, 0.3])


def test_refitting_draws_recovers_the_parameters(options):
    truth = fit_columns(options, FIVE)
    u = simulate(truth, 1200)
    fitted = truth.refit(u[:200]).refit(u)
    ratio = 2 * (fitted.logpdf(u).sum() - truth.logpdf(u).sum())
    limit = stats.chi2.isf(1e-4, truth.n_params)
    # Not every estimator maximises the likelihood, so the ratio may be negative.
    assert 0 < abs(ratio) < limit
    if options.factors == 2:
        return  # five columns leave the factors' axes loose; test_factor.py has ten
    rows = zip(fitted.parameters(u), truth.parameters(u), strict=True)
    gaps = np.array([(new.estimate - old.estimate) / new.std_error for new, old in rows])
    gaps = gaps[np.isfinite(gaps)]
    assert len(gaps) and np.abs(gaps).max() < 4


@pytest.mark.parametrize("route", ["json", "pickle"])
def test_a_stored_copula_behaves_identically(options, route):
    u = RECENT[:, FIVE]
    original = fit_columns(options, FIVE)
    if route == "json":
        copy = registry.from_dict(json.loads(json.dumps(original.to_dict(), allow_nan=False)))
    else:
        copy = pickle.loads(pickle.dumps(original))
    for name in ("label", "dim", "n_params", "n_drivers", "notes"):
        assert getattr(copy, name) == getattr(original, name)
    np.testing.assert_array_equal(draws(copy, 256), draws(original, 256))
    np.testing.assert_array_equal(copy.logpdf(u[:50]), original.logpdf(u[:50]))
    assert copy.refit(u[3:]).to_dict() == original.refit(u[3:]).to_dict()
    assert copy.advance(u[:-3]).to_dict() == original.advance(u[:-3]).to_dict()


def test_awkward_columns_are_fitted(options):
    """One repeats another, one opposes it, one is noise, and some rows sit in the corners."""
    noise = np.random.default_rng(1).random(100)
    u = np.c_[RECENT[:100, [0, 0]], 1 - RECENT[:100, 1], noise]
    u[:3] = [[1e-10] * 4, [1 - 1e-10] * 4, [1e-10, 1e-10, 0.5, 1 - 1e-10]]
    copula = registry.build(options).select(u[:-1]).refit(u[1:])
    assert np.isfinite(copula.logpdf(u)).all()
    np.testing.assert_allclose(draws(copula, 4096).mean(axis=0), 0.5, atol=0.02)


def test_data_that_are_not_probabilities_are_refused(options):
    u = RECENT[:200, THREE].copy()
    u[7, 1] = np.nan
    with pytest.raises(FitError):
        registry.build(options).select(u)
    with pytest.raises(FitError):
        fit_columns(options, THREE).refit(u)


def test_draws_from_scores_are_those_from_uniforms(options):
    copula = fit_columns(options, FIVE)
    scores = ndtri(sobol.uniforms(256, copula.n_drivers, 1)).T
    expected = copula.transform(to_uniforms(scores).T)
    np.testing.assert_allclose(np.transpose(draws_from(copula, scores)), expected, atol=1e-8)
