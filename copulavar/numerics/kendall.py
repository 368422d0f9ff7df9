"""Kendall's tau of every pair of columns, in n log n steps a pair, and its sampling error."""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np

from copulavar.numerics.arrays import Floats
from copulavar.numerics.jit import kernel, nothing, out_vector, vector


@kernel(nothing(vector, vector, out_vector))
def _concordance(x: Floats, y: Floats, out: Floats) -> None:
    """Fill `out` with each row's Σ sign(y − y') over the rows of smaller x.

    `x` is ascending, and `y` are ranks from 1.
    """
    n = len(x)
    fenwick, counts = np.empty(n + 1), np.empty(n + 1)
    for i in range(n + 1):
        fenwick[i] = counts[i] = 0.0
    entered = 0
    for i in range(n):
        while x[entered] < x[i]:
            rank = int(y[entered])
            counts[rank] += 1
            while rank <= n:
                fenwick[rank] += 1
                rank += rank & -rank
            entered += 1
        rank, below = int(y[i]) - 1, 0.0
        while rank > 0:
            below += fenwick[rank]
            rank &= rank - 1
        out[i] = 2 * below + counts[int(y[i])] - entered


class Ranks:
    """A sample (rows, dim), sorted once for all pairs."""

    def __init__(self, u: Floats) -> None:
        self.order = np.argsort(u.T, axis=1)
        self.sorted = np.ascontiguousarray(np.take_along_axis(u.T, self.order, axis=1), float)
        self.ranks = np.empty(self.sorted.shape)
        for rank, order, ascending in zip(self.ranks, self.order, self.sorted, strict=True):
            rank[order] = ascending.searchsorted(ascending) + 1.0

    def concordance(self, i: int, j: int) -> Floats:
        """Return each row's concordant less discordant partners among those lower in column i."""
        in_order = np.empty(self.order.shape[1])
        _concordance(self.sorted[i], self.ranks[j][self.order[i]], in_order)
        by_row = np.empty_like(in_order)
        by_row[self.order[i]] = in_order
        return by_row


def tau_matrix(u: Floats) -> Floats:
    """Return Kendall's tau-b (dim, dim), which allows for ties, of a sample (rows, dim)."""
    ranks, dim = Ranks(u), u.shape[1]
    totals = np.empty((dim, dim))
    for i, j in combinations_with_replacement(range(dim), 2):
        totals[i, j] = totals[j, i] = ranks.concordance(i, j).sum()
    untied = np.diag(totals)
    return totals / np.sqrt(np.outer(untied, untied))


def mean_tau_errors(u: Floats, groups: Iterable[list[tuple[int, int]]]) -> list[float]:
    """Return the standard error of each group of pairs' mean tau, by Hoeffding's projection."""
    below, above, n = Ranks(u), Ranks(-u), len(u)
    errors = []
    for pairs in groups:
        total = sum((below.concordance(*p) + above.concordance(*p) for p in pairs), np.zeros(n))
        errors.append(float(2 * total.std() / (len(pairs) * (n - 1) * np.sqrt(n))))
    return errors
