"""Each pair kernel against pyvinecopulib, in the middle and in the corners."""

import itertools

import numpy as np
import pytest

from copulavar.copulas.pairs.objective import objective_of, recoded
from copulavar.copulas.pairs.pair import FAMILIES, Pair
from copulavar.copulas.pairs.uniforms import Uniforms

MODERATE = {
    "gaussian": [(-0.6,), (0.95,)],
    "t": [(0.5, 2.0), (-0.8, 4.3), (0.1, 50.0)],
    "clayton": [(0.05,), (3.0,)],
    "gumbel": [(1.0,), (1.02,), (3.0,)],
    "frank": [(-8.0,), (0.01,), (9.0,)],
    "joe": [(1.0,), (1.3,), (2.2,)],
    "bb1": [(0.3708, 1.468), (2.0, 1.0), (0.01, 2.0)],
    "bb6": [(1.0, 1.5), (1.6, 1.0), (1.4, 1.5)],
    "bb7": [(1.0, 0.5), (1.5, 0.01), (1.8, 2.0)],
    "bb8": [(2.0, 1.0), (3.0, 0.7), (8.0, 0.2)],
}
PAIRS = [
    Pair(name, rotation, parameters)
    for name, cases in MODERATE.items()
    for parameters in cases
    for rotation in ((0, 90, 180, 270) if FAMILIES[name].rotates else (0,))
]
AT_BOUNDS = [
    Pair(name, 0, corner)
    for name, family in FAMILIES.items()
    for corner in itertools.product(*zip(family.lower, family.upper, strict=True))
]


def square(*edge):
    side = np.array([*edge, 0.03, 0.2, 0.5, 0.61, 0.9, *(1 - e for e in edge)])
    return np.array(list(itertools.product(side, side)))


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_agrees_with_pyvinecopulib(pair):
    points = square(1e-5, 1e-3)
    u, v = (Uniforms(column) for column in points.T)
    library = pair.to_library()
    np.testing.assert_allclose(np.exp(pair.logpdf(u, v)), library.pdf(points), 1e-5, 1e-12)
    np.testing.assert_allclose(pair.h(u, v).value, library.hfunc2(points), 1e-6, 2e-10)
    np.testing.assert_allclose(pair.swapped.h(v, u).value, library.hfunc1(points), 1e-6, 2e-10)
    ours, theirs = pair.inverse_h(u, v).value, library.hinv2(points)
    differ = ~np.isclose(ours, theirs, 1e-6, 1e-8)
    assert differ.sum() <= 3
    # The library's Gumbel and Joe inverses stop early in a corner; its own h-function is the judge.
    our_miss, their_miss = (
        np.abs(library.hfunc2(np.column_stack([x, v.value])) - u.value)[differ]
        for x in (ours, theirs)
    )
    assert (our_miss < 1e-9).all() and (their_miss > our_miss).all()


@pytest.mark.parametrize("pair", AT_BOUNDS + PAIRS[::3], ids=str)
def test_inverse_is_bracketed_by_h_at_the_bounds_and_in_the_far_corners(pair):
    w, v = (Uniforms(column) for column in square(1e-10, 1e-7, 1e-3).T)
    assert np.isfinite(pair.logpdf(w, v)).all()
    u = pair.inverse_h(w, v).value
    slack = 1e-6 * np.minimum(u, 1 - u) + 1e-11
    inside = (u > 2e-10) & (u < 1 - 2e-10)
    assert np.isfinite(u).all() and inside.sum() > 60
    assert (pair.h(Uniforms(u - slack), v).value <= w.value + 1e-11)[inside].all()
    assert (pair.h(Uniforms(u + slack), v).value >= w.value - 1e-11)[inside].all()


def test_tail_dependence_in_the_papers():
    assert Pair("bb1", 0, (0.3708, 1.468)).dependence()[1:] == pytest.approx(
        (0.2798, 0.3965), abs=1e-4
    )
    assert Pair("t", 0, (0.48, 3.0)).dependence()[1] == pytest.approx(0.301, abs=5e-4)
    assert Pair("t", 0, (0.0, 3.0)).dependence()[2] == pytest.approx(0.116, abs=5e-4)


@pytest.mark.parametrize("pair", [pair for pair in PAIRS if not pair.rotation], ids=str)
def test_the_recorded_likelihood_and_its_gradient_are_the_librarys(pair):
    u, lower, upper = square(0.004), *FAMILIES[pair.family].bounds
    at = np.array(recoded(pair.family, np.clip(pair.parameters, lower + 0.01, upper - 0.01)))

    def theirs(x):
        return np.log(Pair(pair.family, 0, recoded(pair.family, x)).to_library().pdf(u)).sum()

    value, gradient = objective_of(pair.family, Uniforms(u[:, 0]), Uniforms(u[:, 1]))(at)
    steps = 1e-6 * np.eye(len(at))
    assert value == pytest.approx(theirs(at), abs=1e-7)
    slopes = [(theirs(at + step) - theirs(at - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-4)
