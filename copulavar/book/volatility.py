"""An option's volatility, from one series or from a surface by term and delta."""

import numpy as np
from scipy.special import ndtri

from copulavar.book.positions import DAYS_A_YEAR
from copulavar.book.state import GroupNodes
from copulavar.factors import AT_THE_MONEY
from copulavar.numerics.arrays import Floats

# Log changes of implied volatility fall about as this power of the term: the VIX moves twice as
# much as six-month volatility.
_TERM_POWER = 0.4
# They grow no further below a week.
_SHORTEST_TERM = 7 / DAYS_A_YEAR
_LEAST_YEARS = 1e-9
LEAST_VOLATILITY = 1e-6


def move_scales(years: Floats, shortest: Floats, longest: Floats) -> Floats:
    """Return how much volatility of each term moves, for a move of the nearest quoted term's."""
    nearest = np.maximum(np.clip(years, shortest, longest), _SHORTEST_TERM)
    return (nearest / np.maximum(years, _SHORTEST_TERM)) ** _TERM_POWER


def surface_volatilities(
    nodes: GroupNodes, quotes: Floats, years: Floats, log_moneyness: Floats
) -> Floats:
    """Interpolate a surface's `quotes` (nodes, n) for k options, and return (k, n).

    `log_moneyness` (k, n) is of the forward over the strike. At each delta, total variance is
    linear between terms. Beyond the terms that a delta is quoted for, it keeps its ratio to the
    line nearest the money. Across deltas, volatility is linear in the log of the strike. The
    surface is flat outside.
    """
    assert nodes.deltas is not None
    years, quotes = np.maximum(years, _LEAST_YEARS), np.maximum(quotes, LEAST_VOLATILITY)
    deltas = np.unique(nodes.deltas)[::-1]
    lines = [nodes.deltas == delta for delta in deltas]
    central = lines[int(np.argmin(np.abs(deltas - AT_THE_MONEY)))]
    backbone = _along_terms(nodes.years[central], quotes[central], years)
    if len(deltas) == 1:
        return backbone
    root = np.sqrt(years)[:, None]
    found, lower = np.empty(0), None
    for delta, line in zip(deltas.tolist(), lines, strict=True):
        volatility = backbone
        if line is not central:
            own = nodes.years[line]
            volatility = _along_terms(own, quotes[line], years)
            edge = np.clip(years, own[0], own[-1])
            volatility *= backbone / _along_terms(nodes.years[central], quotes[central], edge)
        # The log of the strike with this forward delta, over the forward.
        deviation = volatility * root
        strike = (
            np.zeros(1) if delta == AT_THE_MONEY else deviation * (deviation / 2 - ndtri(delta))
        )
        if lower is None:
            found = volatility.copy()
        else:
            width = np.maximum(strike - lower[0], _LEAST_YEARS)
            found += (volatility - lower[1]) * np.clip((-log_moneyness - lower[0]) / width, 0, 1)
        lower = strike, volatility
    return found


def _along_terms(terms: Floats, quotes: Floats, years: Floats) -> Floats:
    """Return volatilities (k, n) at `years`, linear in total variance and flat outside."""
    years = np.clip(years, terms[0], terms[-1])
    shares = np.column_stack([np.interp(years, terms, unit) for unit in np.eye(len(terms))])
    return np.sqrt((shares * terms / years[:, None]) @ quotes**2)
