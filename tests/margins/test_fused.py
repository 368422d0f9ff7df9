"""The one-kernel likelihood against the general one, and its parts against scipy."""

import numpy as np
import pytest
from scipy import special

from copulavar.margins.fused import negative_share
from copulavar.margins.innovations import Innovation
from copulavar.margins.likelihood import likelihood
from copulavar.margins.spec import GarchModel
from copulavar.margins.symmetric import Student, student_constants

SHAPES = [2.1, 2.5, 4.0, 7.3, 29.0, 31.0, 100.0]


@pytest.mark.parametrize("innovations", ["t", "skew_t"])
@pytest.mark.parametrize("variance", ["garch", "gjr"])
@pytest.mark.parametrize("lags", [(0, 0), (1, 0), (1, 1), (2, 2)])
def test_the_fused_pass_is_the_general_one_all_over_the_box(lags, variance, innovations):
    rng = np.random.default_rng(1)
    form, y = likelihood(GarchModel(*lags, variance, innovations)), rng.standard_t(5, 300)
    for _ in range(30):
        x = rng.uniform(form.lower, form.upper)
        x[: form.variance_at] = rng.uniform(-0.3, 0.3, form.variance_at)
        value, gradient = form.objective(y)(x)
        general = form._with_scores(form.variance, y, x)
        assert value == pytest.approx(form.value(y, x), rel=1e-12)
        assert gradient == pytest.approx(general[1], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("skew", [0.2, 0.9, 1.0, 1.05, 5.0])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_series_for_the_share_of_falls_gives_scipys(shape, skew):
    expected = Innovation(Student(), shape, skew).cdf(np.zeros(1))[0]
    assert negative_share(shape, skew) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_peaks_slope_has_scipys_digamma(shape):
    expected = (special.psi((shape + 1) / 2) - special.psi(shape / 2) - 1 / (shape - 2)) / 2
    assert student_constants(shape)[1] == pytest.approx(expected, abs=1e-13)
