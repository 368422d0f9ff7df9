"""Properties that hold for any parameters and any points, up to the edges of both."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from copulavar.copulas.archimedean.model import Archimedean
from copulavar.copulas.archimedean.nested import GENERATORS
from copulavar.copulas.archimedean.tree import Node
from copulavar.copulas.elliptical.correlation import moment_correlation
from copulavar.copulas.elliptical.law import Law
from copulavar.copulas.factor.links import Links
from copulavar.copulas.factor.model import FactorCopula
from copulavar.copulas.hac.grouping import calibrate, group
from copulavar.copulas.hac.model import Hierarchical
from copulavar.copulas.pairs.pair import Pair
from copulavar.copulas.pairs.uniforms import Uniforms
from copulavar.copulas.registry import LINK_FAMILIES
from tests.copulas.samples import draws

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
DIM = 4
probabilities = st.floats(1e-10, 1 - 1e-10) | st.sampled_from([1e-10, 1e-4, 0.5, 1 - 1e-10])
points = arrays(float, (5, DIM), elements=probabilities, fill=st.nothing())
families = st.sampled_from(sorted(GENERATORS))
taus = st.floats(-0.2, 0.99)


@st.composite
def elliptical(draw):
    scores = draw(arrays(float, (DIM + 1, DIM), elements=st.floats(-3, 3), fill=st.nothing()))
    return Law(moment_correlation(scores), draw(st.floats(2, 200) | st.just(np.inf)))


@st.composite
def flat(draw):
    family = draw(families)
    theta = GENERATORS[family].from_tau(draw(taus)).theta
    return Archimedean(family, Node(theta, tuple(range(DIM))), draw(st.booleans()))


@st.composite
def nested(draw):
    """The tree comes from other taus than the parameters do, as in a refit."""
    family = draw(families)
    shape, values = (
        draw(arrays(float, (DIM, DIM), elements=taus, fill=st.nothing())) for _ in "12"
    )
    root = calibrate(group(shape), GENERATORS[family], values)
    return Hierarchical(family, root, draw(st.booleans()))


@st.composite
def factor(draw):
    family, shape = draw(st.sampled_from(LINK_FAMILIES)), (draw(st.integers(1, 2)), DIM)
    values = draw(arrays(float, shape, elements=st.floats(-0.97, 0.97), fill=st.nothing()))
    df = draw(st.floats(2, 50)) if family == "t" else None
    return FactorCopula(Links.from_taus(family, values, df, False))


copulas = elliptical() | flat() | nested() | factor()


@settings(seeded, max_examples=120)
@given(copulas, points)
@pytest.mark.long
def test_density_is_finite_and_a_rows_own(copula, u):
    density = copula.logpdf(u)
    assert np.isfinite(density).all()
    np.testing.assert_allclose(copula.logpdf(u[2:3]), density[2:3], rtol=1e-6, atol=1e-6)


@settings(seeded, max_examples=120)
@given(copulas)
def test_margins_are_uniform(copula):
    n = 2048
    gaps = np.sort(draws(copula, n), axis=0) - ((np.arange(n) + 0.5) / n)[:, None]
    assert np.abs(gaps).max() < 2.7 / np.sqrt(n)  # Kolmogorov's one in a million


@settings(seeded, max_examples=120)
@given(copulas, st.data())
@pytest.mark.long
def test_extreme_drivers_and_conditions_give_probabilities(copula, data):
    drivers = data.draw(arrays(float, (5, copula.n_drivers), elements=probabilities))
    fixed = data.draw(st.dictionaries(st.integers(0, DIM - 1), probabilities, max_size=DIM))
    conditioned, weights = copula.conditional(fixed, 32, 1)
    for u in (copula.transform(drivers), conditioned):
        assert u.min() > 0 and u.max() < 1
    assert abs(weights.sum() - 1) < 1e-12


@seeded
@given(families, st.floats(0.01, 0.85), points)
def test_two_archimedean_columns_are_the_pair_copula(family, tau, u):
    theta = GENERATORS[family].from_tau(tau).theta
    expected = Pair(family, 0, (theta,)).logpdf(Uniforms(u[:, 0]), Uniforms(u[:, 1]))
    density = Archimedean(family, Node(theta, (0, 1))).logpdf(u[:, :2])
    np.testing.assert_allclose(density, expected, rtol=1e-6, atol=1e-5)


@seeded
@given(flat(), points)
def test_nesting_equal_parameters_changes_nothing(copula, u):
    theta = copula.root.theta
    root = Node(theta, (2,), (Node(theta, (0,), (Node(theta, (1, 3)),)),))
    density = Hierarchical(copula.family, root, copula.survival).logpdf(u)
    np.testing.assert_allclose(density, copula.logpdf(u), rtol=1e-6, atol=1e-4)
