import numpy as np
import pytest

from copulavar.copulas.archimedean.nested import GENERATORS
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.hac.grouping import calibrate, group, joined_pairs
from copulavar.copulas.hac.model import Hierarchical
from copulavar.numerics import sobol
from copulavar.numerics.kendall import tau_matrix
from tests.copulas.samples import U6, R, draws, fit, random_draws, tau

families = pytest.mark.parametrize("family", GENERATORS)

# Moutari, Abba Mallam, Barro and Saley. Columns: S&P 500, NASDAQ, CAC 40, DAX, BRVM.
TABLE_4 = np.array(
    [
        [1.0, 0.6978, -0.0012, 0.0350, 0.0014],
        [0.6978, 1.0, 0.0048, 0.0369, -0.0010],
        [-0.0012, 0.0048, 1.0, 0.0144, 0.0032],
        [0.0350, 0.0369, 0.0144, 1.0, -0.0027],
        [0.0014, -0.0010, 0.0032, -0.0027, 1.0],
    ]
)
TABLE_5 = {
    "frank": [0.0022, 0.0543, 0.3243, 11.3157],
    "joe": [1.0004, 1.0105, 1.0647, 5.4178],
    "gumbel": [1.0002, 1.0060, 1.0373, 3.3100],
    "clayton": [0.00049, 0.0121, 0.0747, 4.6201],
}


def bushy(family):
    """Nine columns in four levels, with nodes of two, three and four branches."""
    a, b, c, d, e = (GENERATORS[family].from_tau(t).theta for t in (0.15, 0.3, 0.5, 0.7, 0.6))
    left = Node(b, (1,), (Node(c, (2, 8), (Node(d, (3, 7)),)),))
    return Hierarchical(family, Node(a, (0,), (left, Node(e, (4, 5, 6)))))


def assert_taus_are_the_nodes(copula, u, tolerance):
    for node, _ in copula.root.walk():
        for i, j in joined_pairs(node):
            expected = copula.generator(node.theta).tau
            assert tau(u[:, i], u[:, j]) == pytest.approx(expected, abs=tolerance)


@families
def test_the_papers_table_5_follows_from_its_table_4(family):
    """Table 4 is cut off, not rounded: all four families put its 0.6978 at 0.69788."""
    tree = group(TABLE_4)
    assert [node.columns for node, _ in tree.walk()] == [(4,), (2,), (3,), (0, 1)]
    low, high = (
        np.array([node.theta for node, _ in calibrate(tree, GENERATORS[family], taus).walk()])
        for taus in (TABLE_4 - 1e-4 * (TABLE_4 < 0), TABLE_4 + 1e-4 * (TABLE_4 > 0))
    )
    assert (low - 1e-4 < TABLE_5[family]).all() and (high + 1e-4 > TABLE_5[family]).all()


@pytest.mark.parametrize("case", R["nested_archimedean"]["cases"], ids=lambda case: case["family"])
def test_density_is_that_of_r(case):
    pairs = {"JPM_BAC": (0, 1), "XOM_CVX": (2, 3), "MSFT_KO": (4, 5)}
    children = tuple(Node(case[f"theta_{name}"], columns) for name, columns in pairs.items())
    copula = Hierarchical(case["family"].lower(), Node(case["theta_root"], (), children))
    points = np.array(R["nested_archimedean"]["points"])
    np.testing.assert_allclose(copula.logpdf(points), case["HAC"]["logpdf"], 1e-8)
    assert copula.logpdf(U6).sum() == pytest.approx(case["HAC"]["loglik_u6"], abs=1e-6)


@families
def test_any_tree_is_sampled_exactly_and_found_again(family):
    truth = bushy(family)
    u = draws(truth, 2**14)
    assert_taus_are_the_nodes(truth, u, 0.02)
    found = fit(u[:2000], "hac")
    assert found.family == family
    assert {n.leaves for n, _ in truth.root.walk()} <= {n.leaves for n, _ in found.root.walk()}


@families
def test_deep_density_matches_the_sampler(family):
    """Over draws from one density, the mean ratio of another to it is one."""
    truth = bushy(family)
    u = draws(truth, 2**13)
    ratio = np.exp(truth.refit(u[:150]).logpdf(u) - truth.logpdf(u))
    assert ratio.std() > 0.05
    assert ratio.mean() == pytest.approx(1, abs=4 * ratio.std() / np.sqrt(len(u)))


@families
def test_conditional_draws_in_a_deep_tree(family):
    """Their mean ratio of two densities is the ratio of the fixed columns' own densities."""
    truth, fixed = bushy(family), {3: 0.02, 5: 0.3, 8: 0.06}
    other = truth.refit(draws(truth, 300))

    def log_margin(copula):
        thetas = {node.columns: node.theta for node, _ in copula.root.walk()}
        root = Node(thetas[0,], (1,), (Node(thetas[2, 8], (0, 2)),))
        return Hierarchical(family, root).logpdf(np.array([list(fixed.values())]))

    u, _ = truth.conditional(fixed, 2**13, 1)
    ratio = np.exp(other.logpdf(u) - log_margin(other) - truth.logpdf(u) + log_margin(truth))
    assert ratio.std() > 0.03
    assert ratio.mean() == pytest.approx(1, abs=4 * ratio.std() / np.sqrt(len(u)))


@families
def test_a_parent_near_independence(family):
    copula = Hierarchical(family, calibrate(group(TABLE_4), GENERATORS[family], TABLE_4))
    u = draws(copula, 2**14)
    assert_taus_are_the_nodes(copula, u, 0.02)
    np.testing.assert_allclose((u < 0.01).mean(axis=0), 0.01, atol=0.003)


@families
def test_a_refit_that_would_break_the_nesting_condition_pools_the_nodes(family):
    copula = fit(U6[:, [0, 1, 2]], "hac", family)
    u = U6[:, [0, 2, 3]]
    pooled = copula.refit(u)
    outer, inner = pooled.parameters(u)
    assert (outer.variables, outer.tree, inner.variables, inner.tree) == ((0, 1, 2), 1, (0, 1), 2)
    assert outer.estimate == inner.estimate
    assert outer.tau == pytest.approx(tau_matrix(u)[np.triu_indices(3, 1)].mean())
    assert_taus_are_the_nodes(pooled, draws(pooled, 2**14), 0.02)


def test_tau_matrix_is_scipys_with_ties():
    u = np.c_[U6[:, :2], np.round(U6[:, 2:4], 1)]
    expected = [[tau(x, y) for x in u.T] for y in u.T]
    np.testing.assert_allclose(tau_matrix(u), expected, atol=1e-12)


def test_standard_errors_match_the_spread_of_repeated_fits():
    truth = bushy("clayton")
    rows = [truth.refit(u).parameters(u) for u in np.split(random_draws(truth, 30_000), 120)]
    estimates = np.array([[row.estimate for row in each] for each in rows])
    errors = np.array([[row.std_error for row in each] for each in rows])
    np.testing.assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.2)


def test_batches_of_draws_are_independent():
    """Paths of several days call `transform` once a day, with a row for each path."""
    copula = bushy("gumbel")
    first, second = (
        copula.transform(
            np.random.default_rng(seed).permutation(sobol.uniforms(8192, copula.n_drivers, seed))
        )
        for seed in (1, 2)
    )
    assert np.abs(np.corrcoef(first.T, second.T)[:9, 9:]).max() < 0.045


# ψ and its inverse as textbooks give them.
TEXTBOOK = {
    "clayton": (lambda t, a: (1 + t) ** (-1 / a), lambda u, a: u**-a - 1),
    "gumbel": (lambda t, a: np.exp(-(t ** (1 / a))), lambda u, a: (-np.log(u)) ** a),
    "frank": (
        lambda t, a: -np.log1p(np.expm1(-a) * np.exp(-t)) / a,
        lambda u, a: -np.log(np.expm1(-a * u) / np.expm1(-a)),
    ),
    "joe": (
        lambda t, a: 1 - (-np.expm1(-t)) ** (1 / a),
        lambda u, a: -np.log1p(-((1 - u) ** a)),
    ),
}


@families
def test_draws_have_the_closed_form_distribution_function(family):
    psi, inverse = TEXTBOOK[family]

    def cdf(node, point):
        parts = [*point[list(node.columns)], *(cdf(child, point) for child in node.children)]
        return psi(inverse(np.array(parts), node.theta).sum(), node.theta)

    copula, n = bushy(family), 2**16
    u = draws(copula, n)
    for point in np.random.default_rng(1).choice([0.05, 0.4, 0.7, 0.9, 0.99, 0.999], (40, 9)):
        exact = cdf(copula.root, point)
        assert (u < point).all(axis=1).mean() == pytest.approx(exact, abs=4 * np.sqrt(exact / n))


@families
def test_draws_with_nodes_on_both_bounds(family):
    lowest, highest = GENERATORS[family].bounds
    tight = Node(highest, (2,), (Node(highest, (3, 4)),))
    copula = Hierarchical(family, Node(lowest, (0,), (Node(lowest, (1,), (tight,)),)))
    u = draws(copula, 2**14)
    assert_taus_are_the_nodes(copula, u, 0.02)
    np.testing.assert_allclose([(u < 0.01).mean(axis=0), (u > 0.99).mean(axis=0)], 0.01, atol=0.003)


@families
def test_the_drivers_explain_a_strong_pair_under_a_weak_root(family):
    """So that Sobol points beat independent ones, whose error here is 1 / √n of the spread."""
    weak, strong = (GENERATORS[family].from_tau(t).theta for t in (0.02, 0.5))
    copula = Hierarchical(family, Node(weak, (0,), (Node(strong, (1, 2)),)))
    sums = np.array([draws(copula, 1024, seed)[:, 1:].sum(axis=1) for seed in range(20)])
    assert sums.mean(axis=1).std() < 0.25 * sums.std() / np.sqrt(1024)
