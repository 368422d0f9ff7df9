"""Linear programmes with few rows and very many bounded columns.

The dual simplex method with long steps, as in quantile regression: one pivot
moves thousands of columns from one bound to the other, so a few pivots for each row suffice.
"""

import numpy as np

from copulavar.errors import FitError
from copulavar.numerics.arrays import Floats, Ints

_FEASIBLE, _LEAST_PIVOT, _NUDGE = 1e-11, 1e-9, 1e-10
_PIVOTS_A_ROW, _FRESH_INVERSE_EVERY = 200, 32
_GOLDEN = (5**0.5 - 1) / 2


def shadow_prices(
    columns: Floats, totals: Floats, gains: Floats, caps: Floats, basis: Ints, free: int = 0
) -> Floats:
    """Solve a linear programme, and return its rows' shadow prices (the dual solution).

    It maximises `gains @ x`, with `columns @ x = totals` and 0 <= x <= caps. Entries should be of
    order one. Under the prices of the starting `basis`, no column with an infinite cap may gain.
    The first `free` of the basis have no bounds, and stay in it. Raises FitError if there is no
    solution, or none is reached.
    """
    basis, capped = basis.copy(), np.isfinite(caps)
    # Equal columns would tie, and pivots among ties can go round for ever.
    nudged = gains + _NUDGE * capped * (np.arange(len(gains)) * _GOLDEN % 1)
    inverse = np.linalg.inv(columns[:, basis])
    profits = nudged - nudged[basis] @ inverse @ columns
    # The way that each column can move: up from zero, down from its cap, or 0 in the basis.
    ways = np.where(capped & (profits > 0), -1.0, 1.0)
    ways[basis] = 0.0
    rest = totals - columns @ np.where(ways < 0, caps, 0.0)
    for pivot in range(1, _PIVOTS_A_ROW * len(basis)):
        values = inverse @ rest
        excess = values - np.clip(values, 0.0, caps[basis])
        excess[:free] = 0.0
        excess[np.abs(excess) < _FEASIBLE] = 0.0
        if not excess.any():
            return np.asarray(np.linalg.solve(columns[:, basis].T, gains[basis]), float)
        row = int(np.argmax(excess**2 / np.einsum("ij,ij->i", inverse, inverse)))
        effects = inverse[row] @ columns
        helps = np.sign(excess[row]) * effects * ways
        useful = np.flatnonzero(helps > _LEAST_PIVOT)
        cheapest = useful[np.argsort(np.abs(profits[useful]) / helps[useful])]
        enough = np.cumsum(helps[cheapest] * caps[cheapest]).searchsorted(
            abs(excess[row]) - _FEASIBLE / 2
        )
        if enough == len(cheapest):
            raise FitError("the linear programme has no solution")
        flipped, enters, leaves = cheapest[:enough], cheapest[enough], basis[row]
        rest -= columns[:, flipped] @ (ways[flipped] * caps[flipped])
        ways[flipped] *= -1.0
        if ways[enters] < 0:
            rest += columns[:, enters] * caps[enters]
        if excess[row] > 0:
            rest -= columns[:, leaves] * caps[leaves]
        ways[enters], ways[leaves], basis[row] = 0.0, -np.sign(excess[row]), enters
        if pivot % _FRESH_INVERSE_EVERY:
            profits -= profits[enters] / effects[enters] * effects
            change = inverse @ columns[:, enters]
            new_row = inverse[row] / change[row]
            inverse -= np.outer(change, new_row)
            inverse[row] = new_row
        else:
            inverse = np.linalg.inv(columns[:, basis])
            profits = nudged - nudged[basis] @ inverse @ columns
    raise FitError("the linear programme did not converge")
