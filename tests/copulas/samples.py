"""Data and fitted models that the copula tests share."""

import json
from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from copulavar.copulas import registry
from copulavar.copulas.registry import CopulaOptions
from copulavar.numerics import sobol
from tests.shared import REFERENCE

R = json.loads((REFERENCE / "copulas.json").read_text())
U6 = pd.read_csv(REFERENCE / "u6.csv", index_col=0).to_numpy()
RECENT = U6[-400:]


def fit(u, copula, *families, **options):
    """The family's own model."""
    return registry.build(CopulaOptions(copula, families, **options)).select(u).inner


@cache
def fit_columns(options, columns):
    return registry.build(options).select(RECENT[:, columns])


def draws(copula, n, seed=1):
    return copula.transform(sobol.uniforms(n, copula.n_drivers, seed))


def random_draws(copula, n, seed=1):
    """Independent rows, which standard errors assume."""
    return copula.transform(np.random.default_rng(seed).random((n, copula.n_drivers)))


def tau(x, y):
    return stats.kendalltau(x, y).statistic


def score_grid(dim, step, reach=5.0):
    """Normal scores (points, dim) and their trapezoid weights as uniforms."""
    side = np.arange(-reach, reach + step / 2, step)
    z = np.stack(np.meshgrid(*[side] * dim), axis=-1).reshape(-1, dim)
    return z, (step * stats.norm.pdf(z)).prod(axis=1)


def gaussian_sample(correlation, n, seed=1):
    z = np.random.default_rng(seed).standard_normal((n, len(correlation)))
    return special.ndtr(z @ np.linalg.cholesky(correlation).T)
