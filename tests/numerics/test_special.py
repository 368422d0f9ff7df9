"""The quick special functions against numpy's and scipy's."""

import numpy as np
import pytest
from scipy import special, stats

from copulavar.numerics import directions, elementary, normal, sobol, student, sums

MAGNITUDES = 10.0 ** np.random.default_rng(1).uniform(-300, 2.8, 20_000)
SIGNED = np.concatenate([MAGNITUDES, -MAGNITUDES, np.linspace(-700, 700, 20_001)])
ODD = np.array([0.0, -1.0, -2.0, np.inf, -np.inf, np.nan, 800.0, -800.0, 5e-324])


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_elementary_functions_are_good_to_the_last_places(name):
    x = np.concatenate([SIGNED, ODD, np.linspace(-1, 2, 9999)])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(getattr(elementary, name)(x), getattr(np, name)(x), rtol=1e-15)


def test_log1mexp_at_both_ends():
    x = -np.concatenate([MAGNITUDES, np.linspace(0.01, 40, 999)])
    with np.errstate(divide="ignore"):
        expected = np.where(x > -0.69, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    np.testing.assert_allclose(elementary.log1mexp(x), expected, rtol=2e-15)


def test_normal_tables():
    z = np.linspace(-11, 8, 30_001)
    np.testing.assert_allclose(normal.cdf(z), special.ndtr(z), rtol=1e-11)
    p = special.ndtr(z)
    np.testing.assert_allclose(normal.quantile(p), special.ndtri(p), atol=2e-11, rtol=0)


@pytest.mark.parametrize("df", [1.5, 2.0, 2.1, 3.7, 9.876, 51.0, 400.0])
def test_student_tables(df):
    p = np.concatenate([10.0 ** np.linspace(-12, -1, 500), np.linspace(0.1, 0.9999, 500)])
    x = stats.t.ppf(p, df)
    np.testing.assert_allclose(student.quantile(p, df), x, rtol=2e-9, atol=1e-9)
    np.testing.assert_allclose(student.cdf(x, df), p, rtol=2e-9)


def test_scrambled_points_keep_their_stratification():
    points = sobol.uniforms(1024, 7, (3, 20_000))
    for column in points.T:
        assert sorted((column * 1024).astype(int)) == list(range(1024))
    cells = (points[:, 0] * 32).astype(int) * 32 + (points[:, 1] * 32).astype(int)
    assert len(set(cells)) == 1024


def test_each_scrambled_point_is_uniform_over_seeds():
    draws = np.array([sobol.uniforms(8, 2, seed)[5] for seed in range(2000)])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.08


def test_coordinates_beyond_the_direction_numbers_are_even_and_independent():
    most = directions.MOST_DIMENSIONS
    points = sobol.coordinates(4096, 2 * most + 2, np.array([1, most + 1, 2 * most + 1]), 5)
    for row in points:
        assert sorted((row * 4096).astype(int)) == list(range(4096))
    for one, other in (0, 1), (0, 2), (1, 2):
        cells = np.histogram2d(points[one], points[other], 8)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


def test_keyed_noise_depends_on_the_key_alone():
    noise = sobol.keyed_uniforms(np.arange(-50, 3000), 4)
    assert (sobol.keyed_uniforms(np.array([7]), 4) == noise[57]).all()
    assert stats.kstest(noise.ravel(), "uniform").pvalue > 0.01


@pytest.mark.parametrize(("dim", "bits"), [(1, 0), (3, 1), (700, 10), (5, 22), (10_003, 4)])
def test_direction_numbers_give_scipys_points(dim, bits):
    points = stats.qmc.Sobol(dim, scramble=False, bits=32).random_base2(bits)
    expected = points[2 ** np.arange(bits)].T * 2.0**32
    np.testing.assert_array_equal(directions.generators(dim, bits), expected)
    np.testing.assert_array_equal(directions._from_scipy(dim, bits), expected)


def test_tables_keep_what_is_not_a_number_and_their_limits():
    assert normal.cdf(np.array([-np.inf, -50, 50, np.inf])).tolist() == [0, 0, 1, 1]
    assert normal.quantile(np.array([0.5])) == 0
    assert np.isnan(normal.quantile(np.array([np.nan, -0.1, 1.1]))).all()
    for function in (student.cdf, student.quantile):
        assert np.isnan(function(np.array([np.nan]), 4.0)).all()


@pytest.mark.parametrize("n", [0, 5, 8, 1003])
def test_sums(n):
    x = 10 ** np.random.default_rng(0).uniform(-30, 30, n)
    assert sums.sum_of_logs(x) == pytest.approx(np.log(x).sum(), rel=1e-13)
    assert sums.dot(x, x[::-1].copy()) == pytest.approx(x @ x[::-1], rel=1e-13)
