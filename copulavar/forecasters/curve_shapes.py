"""The series that stand for a curve in a copula model.

Neighbouring tenors are almost collinear. With a margin each, small errors in their volatilities
would give the simulated curve kinks that no real one has. So the middle tenor is modelled as it is,
and each other by what the tenors nearer the middle do not explain of it: its shape.
"""

from dataclasses import replace

import numpy as np

from copulavar.market.history import History
from copulavar.numerics.arrays import Floats

_RIDGE = 1e-8


def curve_places(window: History) -> list[list[int]]:
    """Return where the tenors of each curve with several stand, from the middle one outward."""
    return [[window.place_of[tenor] for tenor in curve] for curve in window.curves if curve[1:]]


def in_shapes(window: History) -> tuple[History, Floats | None]:
    """Return the window with each curve's outer tenors replaced by their shapes.

    With it comes the matrix that turns its moves back into the factors', or None if no curve has
    several tenors.
    """
    curves = curve_places(window)
    if not curves:
        return window, None
    names, moves, own = list(window.assets), window.returns.copy(), list(window.own)
    basis = np.eye(len(names))
    for places in curves:
        tenors = np.column_stack([own[place].returns for place in places])
        products = tenors.T @ tenors
        ridge = _RIDGE * np.trace(products) + 1e-30
        root = np.linalg.cholesky(products + ridge * np.eye(len(places)))
        basis[np.ix_(places, places)] = slopes = root / np.diag(root)
        inverse = np.linalg.inv(slopes).T
        moves[:, places] = moves[:, places] @ inverse
        for place, shape in list(zip(places, (tenors @ inverse).T, strict=True))[1:]:
            own[place] = replace(own[place], returns=np.ascontiguousarray(shape))
            names[place] += " shape"
    return replace(window, assets=tuple(names), returns=moves, own=tuple(own), curves=()), basis
