"""A test for a change in dependence at an unknown date.

It is the CUSUM test of Spearman's rho (Wied, Dehling, van Kampen and Vogel 2014), for data that
are independent from day to day, as a GARCH filter's residuals are meant to be.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import kolmogorov

from copulavar.numerics.arrays import Floats


@dataclass(frozen=True)
class ChangePoint:
    """The likeliest change: its first `row`, the test of there being none, and rho on each side."""

    row: int
    statistic: float
    p_value: float
    rho_before: float
    rho_after: float


def _scaled_ranks(u: Floats) -> Floats:
    """Return ranks of mean 0 and variance 1, whose mean products are Spearman's rhos."""
    ranks = pd.DataFrame(u).rank().to_numpy()
    return (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-300)


def _mean_products(ranks: Floats, signs: Floats) -> Floats:
    """Return each row's mean product over the pairs, whose signs are in an upper triangle."""
    return np.einsum("ti,ti->t", ranks @ signs, ranks) / max(np.abs(signs).sum(), 1)


def change_point(u: Floats) -> ChangePoint:
    """Test whether the mean rank correlation of the columns of `u` (rows, dim) is constant.

    Among several pairs, those with negative dependence count with their sign reversed, so that
    they do not cancel the others.
    """
    ranks = _scaled_ranks(u)
    signs = np.triu(np.sign(ranks.T @ ranks) if u.shape[1] > 2 else np.ones((2, 2)), 1)
    products = _mean_products(ranks, signs)
    bridge = np.abs(np.cumsum(products - products.mean()))[:-1]
    row = int(bridge.argmax()) + 1
    statistic = float(bridge.max() / max(products.std() * np.sqrt(len(u)), 1e-300))
    before, after = (_mean_products(_scaled_ranks(x), signs).mean() for x in np.split(u, [row]))
    return ChangePoint(row, statistic, float(kolmogorov(statistic)), float(before), float(after))


def change_points(u: Floats, by_pair: bool) -> Iterator[tuple[tuple[int, ...], ChangePoint]]:
    """Yield the test of all the columns together, under (), and with `by_pair` each pair's."""
    yield (), change_point(u)
    for pair in combinations(range(u.shape[1]), 2) if by_pair and u.shape[1] > 2 else ():
        yield pair, change_point(u[:, pair])
