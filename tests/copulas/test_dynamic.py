"""Score-driven dependence, on SIMULATED data."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

from copulavar.copulas import registry
from copulavar.copulas.dcc import paths as dcc_paths
from copulavar.copulas.dcc.model import Dynamic
from copulavar.copulas.dynamic import paths
from copulavar.copulas.dynamic.model import ScoreDriven
from copulavar.copulas.dynamic.parts import parts_of
from copulavar.copulas.dynamic.strength import Strength
from copulavar.copulas.pairs.pair import FAMILIES, Pair
from copulavar.copulas.registry import CopulaOptions
from copulavar.copulas.scores import draws_from, paths_of

KINDS = {
    "vine": {"copula": "rvine", "families": ("gaussian", "gumbel")},
    "factor": {"copula": "factor", "families": ("gaussian",)},
    "flat": {"copula": "frank"},
    "hac": {"copula": "hac", "families": ("gumbel",), "survival": True},
}
DAYS = 1500
WAVE = 0.5 + 0.3 * np.sin(2 * np.pi * np.arange(DAYS) / 500)
every_kind = pytest.mark.parametrize("kind", KINDS)


def sample(correlations, dim=4, seed=1):
    """Gaussian draws in which every pair has each day's correlation."""
    z = np.random.default_rng(seed).normal(size=(len(correlations), dim + 1))
    rho = correlations[:, None]
    return stats.norm.cdf(np.sqrt(rho) * z[:, :1] + np.sqrt(1 - rho) * z[:, 1:])


def select(u, dynamic=True, **options):
    return registry.build_inner(CopulaOptions(dynamic=dynamic, **options)).select(u)


@cache
def on_the_wave(kind):
    return select(sample(WAVE), **KINDS[kind])


def mean_tau(copula):
    """The mean Kendall's tau of the pairs, where each has a moving parameter or two links."""
    taus = np.array([row.tau for row in copula.parameters(None) if row.tree])
    if hasattr(copula, "links"):
        return 2 / np.pi * np.arcsin(np.sin(np.pi / 2 * taus).mean() ** 2)
    return taus[: copula.dim - 1].mean()


@every_kind
def test_a_known_path_is_recovered(kind):
    copula, truth = on_the_wave(kind), 2 / np.pi * np.arcsin(WAVE[::10])
    parts = parts_of(copula.long_run)
    found = np.array([mean_tau(parts.shifted(x)) for x in copula.path(sample(WAVE))[:-1:10]])
    constant = mean_tau(copula.long_run)
    assert np.mean((found - truth) ** 2) < 0.3 * np.mean((constant - truth) ** 2)


@every_kind
def test_constant_dependence_is_not_harmed(kind):
    u = sample(np.full(1400, 0.5))
    dynamic, static = (select(u[:1000], each, **KINDS[kind]) for each in (True, False))
    # Two needless parameters are expected to cost 1 / 1000 a day.
    assert (dynamic.logpdf(u[900:]) - static.logpdf(u[900:]))[100:].mean() > -0.005


@pytest.mark.parametrize("family", ["gaussian", "t", "clayton", "gumbel", "frank", "joe", "bb1"])
def test_the_recursion_is_the_plain_one_on_the_librarys_density(family):
    u = sample(WAVE[:400], dim=2)
    copula = select(u, copula="cvine", families=(family,))
    assert copula.a > 0
    vine, parts = copula.long_run, parts_of(copula.long_run)
    data = np.asfortranarray(u[:, [vine.edges[0].first, vine.edges[0].second]])

    def score(row, x):
        pairs = (parts.shifted(np.array([x + step])).pairs[0] for step in (0.0, 1e-6))
        low, high = (pair.to_library().loglik(data[[row]]) for pair in pairs)
        return (high - low) / 1e-6

    static = np.array([score(row, 0.0) for row in range(len(u))])
    shifts = [0.0]
    for row in range(len(u)):
        step = copula.a * (score(row, shifts[-1]) - static.mean()) / static.std()
        shifts.append(np.clip(copula.b * shifts[-1] + step, *parts.room[:, 0]))
    np.testing.assert_allclose(copula.path(u)[:, 0], shifts, atol=0.01)


def test_a_factors_score_is_that_of_its_gaussian_density():
    copula, u = on_the_wave("factor").long_run, sample(WAVE)[:50]
    z = stats.norm.ppf(u)

    def logpdf(shifts):
        loadings = np.tanh(np.arctanh(copula.links.values[0, 0]) + shifts)
        matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
        return stats.multivariate_normal(cov=matrix).logpdf(z)

    exact = np.transpose([(logpdf(step) - logpdf(-step)) / 2e-5 for step in 1e-5 * np.eye(4)])
    np.testing.assert_allclose(paths.scores_at(copula, u), exact, atol=0.002)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "independence"])
def test_a_shift_raises_tau_in_every_family_and_none_changes_nothing(name):
    family = FAMILIES[name]
    strength = Strength(name, family.start(0.4), family.lower, family.upper)
    np.testing.assert_allclose(strength.shifted(0.0), strength.parameters)
    taus = [
        Pair(name, 0, strength.shifted(x)).dependence()[0] for x in np.linspace(*strength.room, 5)
    ]
    assert (np.diff(taus) > 0).all() and taus[0] < 0.2 and taus[-1] > 0.55


def test_the_nesting_order_holds_whatever_the_shifts():
    parts = parts_of(on_the_wave("hac").long_run)
    root = parts.shifted(np.array([1.0, -1.0, -1.0])).root
    assert {node.theta for node, _ in root.walk()} == {root.theta}
    assert root.theta == pytest.approx(np.e * parts.copula.root.theta)


def test_a_pair_that_is_independent_on_average_may_change_sign():
    signs = np.repeat([1, -1, 1, -1], 250)
    u = sample(np.full(1000, 0.6), dim=2)
    u[:, 1] = np.where(signs > 0, u[:, 1], 1 - u[:, 1])
    copula = select(u, copula="rvine", families=("independence", "frank"), criterion="bic")
    assert np.mean(np.sign(copula.path(u)[:-1, 0]) == signs) > 0.85


@every_kind
def test_a_fit_is_rebuilt_advanced_and_refitted(kind):
    copula, u = on_the_wave(kind), sample(WAVE)
    again = registry._inner_from_dict(json.loads(json.dumps(copula.to_dict())))
    np.testing.assert_allclose(again.advance(u).shifts, copula.shifts, atol=1e-12)
    assert again.refit(u).a == pytest.approx(copula.a, rel=0.05)
    # A row's density is that of the copula forecast the day before.
    forecast = copula.advance(u[:99]).tomorrow.logpdf(u[99:100])
    assert copula.logpdf(u[:100])[-1] == pytest.approx(forecast[0])
    assert [row.parameter for row in copula.parameters(u)][:2] == ["a", "b"]


def draw_days(copula, days, n, seed=1):
    next_day, random = paths_of(copula), np.random.default_rng(seed)
    return np.array([next_day(random.normal(size=(copula.n_drivers, n))) for _ in range(days)])


@every_kind
def test_a_paths_dependence_follows_its_own_draws(kind):
    fitted = on_the_wave(kind)
    copula = ScoreDriven(fitted.long_run, 0.1, 0.9, fitted.moments, 0 * fitted.shifts)
    u = draw_days(copula, 4, 8000)
    first = draws_from(copula, np.random.default_rng(1).normal(size=(copula.n_drivers, 8000)))
    np.testing.assert_array_equal(u[0], first)
    assert stats.kstest(u[-1, 0], "uniform").pvalue > 0.001
    apart = u[:3].std(axis=1).sum(axis=0)
    close, far = (np.corrcoef(u[3][:, rows]).mean() for rows in np.split(np.argsort(apart), 2))
    assert close > far + 0.03


def test_a_paths_shifts_are_those_that_the_filter_finds_in_its_draws(monkeypatch):
    monkeypatch.setattr(paths, "GROUPS", 3)
    fitted = on_the_wave("vine")
    moments = fitted.moments * [[0], [1]]
    copula = ScoreDriven(fitted.long_run, 0.05, 0.9, moments, 0 * fitted.shifts)
    next_day, random = copula.paths(), np.random.default_rng(1)
    u = np.array([next_day(random.normal(size=(4, 3))) for _ in range(10)])
    for path in range(3):
        found = copula.path(u[:-1, :, path])[-1]
        np.testing.assert_allclose(next_day.shifts[path], found, atol=0.002)


@pytest.mark.parametrize("df", [np.inf, 6.0])
def test_a_dccs_paths_follow_engles_recursion(df):
    target = 0.3 + 0.7 * np.eye(3)
    q = np.array([[1.2, 0.9, -0.1], [0.9, 1.0, 0.0], [-0.1, 0.0, 0.8]])
    copula = Dynamic(0.1, 0.8, target, q, df)
    law = stats.norm if df == np.inf else stats.t(df)
    x = law.ppf(draw_days(copula, 6, 6000)).transpose(0, 2, 1)
    for day in x[:-1]:
        q = 0.1 * target + 0.1 * day[:, :, None] * day[:, None, :] + 0.8 * q
    # Under each path's own matrix, its last day must be spherical.
    scaled = x[-1] * np.sqrt(np.einsum("nii->ni", q))
    distances = np.einsum("ni,ni->n", scaled, np.linalg.solve(q, scaled[:, :, None])[:, :, 0])
    expected = stats.chi2(3) if df == np.inf else stats.f(3, df, scale=3)
    assert stats.kstest(distances, expected.cdf).pvalue > 0.001
    spherical = np.linalg.solve(np.linalg.cholesky(q), scaled[:, :, None])[:, :, 0]
    np.testing.assert_allclose(stats.spearmanr(spherical).statistic, np.eye(3), atol=0.045)


def test_a_wide_dcc_reverts_to_its_target(monkeypatch):
    monkeypatch.setattr("copulavar.copulas.dcc.model.MOST_SERIES", 1)
    copula = Dynamic(0.1, 0.7, np.eye(2), 0.8 + 0.2 * np.eye(2), np.inf)
    assert isinstance(copula.paths(), dcc_paths.ExpectedPath)
    found = [np.corrcoef(day)[0, 1] for day in stats.norm.ppf(draw_days(copula, 4, 20_000))]
    np.testing.assert_allclose(found, 0.8 ** np.arange(1, 5), atol=0.02)


@pytest.mark.parametrize(
    ("options", "is_opposed"),
    [
        ({"copula": "gumbel"}, True),
        ({"copula": "hac", "families": ("gumbel",)}, True),
        ({"copula": "cvine", "families": ("frank",)}, False),
        (KINDS["factor"], False),
        (KINDS["factor"] | {"factors": 2}, False),
    ],
)
def test_dependence_on_a_bound_fits_no_worse_than_if_it_stood_still(options, is_opposed):
    u = sample(WAVE[:400] if is_opposed else 1 - 1e-4 * np.exp(7 * WAVE[:400] - 3), dim=3)
    if is_opposed:
        u[:, 1] = 1 - u[:, 1]
    dynamic, static = (select(u, each, **options) for each in (True, False))
    assert dynamic.logpdf(u).sum() > static.logpdf(u).sum() - 0.01
