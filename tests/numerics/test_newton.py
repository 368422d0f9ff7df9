"""The bounded solver against scipy's."""

import numpy as np
import pytest
from scipy import optimize

from copulavar.errors import FitError
from copulavar.numerics.box_step import box_step
from copulavar.numerics.newton import maximize


@pytest.mark.parametrize("seed", range(20))
def test_box_step_solves_the_quadratic_programme(seed):
    rng = np.random.default_rng(seed)
    design, wanted = rng.normal(size=(9, 6)), 3 * rng.normal(size=9)
    x = np.clip(rng.normal(size=6), -1, 1)
    target = np.empty(6)
    gradient = design.T @ (wanted - design @ x)
    gain = box_step(design.T @ design, gradient, x, -np.ones(6), np.ones(6), target)
    best = optimize.lsq_linear(design, wanted, (-1, 1), method="bvls")
    np.testing.assert_allclose(target, best.x, atol=1e-9)
    assert gain == pytest.approx(0.5 * np.sum((design @ x - wanted) ** 2) - best.cost)


@pytest.mark.parametrize(("cap", "expected"), [(2.0, (1, 1)), (0.5, (0.5, 0.25))])
def test_rosenbrock_inside_and_on_a_bound(cap, expected):
    def objective(x):
        return -optimize.rosen(x), -optimize.rosen_der(x)

    upper = np.array([cap, 2.0])
    best = maximize(objective, np.array([-1.2, 1.0]), np.full(2, -2.0), upper, tolerance=1e-12)
    assert best.converged
    np.testing.assert_allclose(best.x, expected, atol=1e-5)


def test_an_impossible_start_is_a_fit_error():
    with pytest.raises(FitError):
        maximize(lambda x: (np.nan, x), np.zeros(1), -np.ones(1), np.ones(1))


@pytest.mark.parametrize(("start", "joins"), [(0.7, True), (-0.7, False)])
def test_a_climb_ends_at_a_known_peak_only_if_it_is_on_its_way_there(start, joins):
    def objective(x):
        return float(-((x[0] ** 2 - 1) ** 2) - 0.01 * x[0]), -4 * x * (x**2 - 1) - 0.01

    box = np.full(1, -2.0), np.full(1, 2.0)
    known = maximize(objective, np.array([1.2]), *box)
    found = maximize(objective, np.array([start]), *box, known=[known])
    assert (found is known) == joins
    assert found.x[0] == pytest.approx(np.sign(start), abs=0.01)
