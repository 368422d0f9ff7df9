"""Repairs of symmetric matrices, against the eigenvalues that they were built from."""

import numpy as np
import pytest
from scipy import stats

from copulavar.numerics.matrices import floored


@pytest.mark.parametrize("least", [-0.3, 0.0, 0.1999, 0.2, 0.2001, 0.5])
def test_only_eigenvalues_under_the_floor_are_raised(least):
    axes, values = stats.ortho_group.rvs(4, random_state=1), np.array([least, 0.7, 1.0, 2.0])
    repaired = floored((axes * values) @ axes.T, 0.2)
    np.testing.assert_allclose(repaired, (axes * np.maximum(values, 0.2)) @ axes.T, atol=1e-12)
