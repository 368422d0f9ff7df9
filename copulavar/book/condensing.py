"""Thousands of payments as a few hundred that are worth the same in every scenario.

Between two tenors a discount factor is a smooth function of time, so a polynomial through a few
dates gives it at all the others. Each payment is shared among those dates by its Lagrange weights.
"""

import numpy as np
from numpy.polynomial import chebyshev

from copulavar.numerics.arrays import Floats

# With so many dates to so many years, the error is under 1e-12 of the payments at rates up to 100%.
_DATES, _LONGEST_SPAN = 12, 2.0
_NODES = chebyshev.chebpts1(_DATES)
_TO_WEIGHTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DATES - 1))
FEWEST_PAYMENTS = 1000


def condensed(tenors: Floats, times: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """Return fewer times and amounts, for payments at positive `times` on a curve with `tenors`."""
    edges = np.union1d(tenors, np.arange(0.0, times.max() + _LONGEST_SPAN, _LONGEST_SPAN))
    spans, span_of = np.unique(
        edges.searchsorted(times).clip(1, len(edges) - 1), return_inverse=True
    )
    middles, halves = (edges[spans] + edges[spans - 1]) / 2, (edges[spans] - edges[spans - 1]) / 2
    terms = chebyshev.chebvander((times - middles[span_of]) / halves[span_of], _DATES - 1)
    sums = np.column_stack([np.bincount(span_of, amounts * each) for each in terms.T])
    return (middles[:, None] + halves[:, None] * _NODES).ravel(), (sums @ _TO_WEIGHTS).ravel()
