"""The size of a trade that minimises a book's expected shortfall."""

from collections.abc import Callable
from math import nan

_MOST_STEPS, _TOLERANCE = 60, 1e-7
_RISKLESS = 1e-9


def least_shortfall(
    shortfall: Callable[[float], float], bought: float, sold: float, spread: float
) -> float:
    """Return the multiple of a trade at which the book with it has the least ES.

    `shortfall` gives that ES for any multiple, in which it is convex. `bought` and `sold` are the
    ES of the trade alone, either way, and `spread` is the book's ES long plus its ES short. The
    result is NaN where more of the trade, or less, always lowers ES: a sure gain, or no risk.
    """
    from scipy.optimize import minimize_scalar

    if min(sold, bought) <= _RISKLESS * max(sold, bought):
        return nan
    if spread <= 0:
        return 0.0
    # By subadditivity, ES beyond these is above the book's own.
    bounds = -spread / sold, spread / bought
    options = {"xatol": _TOLERANCE * spread / max(sold, bought), "maxiter": _MOST_STEPS}
    return float(minimize_scalar(shortfall, bounds=bounds, method="bounded", options=options).x)
