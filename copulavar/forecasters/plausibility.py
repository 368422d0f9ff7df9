"""A second opinion on every forecast, from plain benchmarks of the same book."""

import numpy as np

from copulavar.book.protocol import Book
from copulavar.forecasters.day import Day
from copulavar.forecasters.exposure import carry, past_returns
from copulavar.margins.smoothing import recent_volatilities
from copulavar.numerics.arrays import Bools, Floats
from copulavar.risk.quantile_grid import PROBABILITIES

_NORMAL_VAR = 2.326
_TAIL = int(PROBABILITIES.searchsorted(0.01))
# Sound models on real prices are almost never this many times off.
_FACTOR = 4.0
# A perfect hedge's VaR may be this share of its legs' own.
_ROUNDING = 0.005


def plausible_var(day: Day, book: Book, horizon: int, all_open: bool = True) -> tuple[float, float]:
    """Return the range of 99% VaRs that plain benchmarks of a book leave room for.

    It runs from a quarter of the lowest normal VaR, by recent volatility, to four times the
    highest. A market that is shut may take any part of the risk away, or a hedge.
    """

    def one_day() -> tuple[float, float]:
        tomorrow, past = day.period(1), past_returns(day, book)
        moves = day.window.returns[:, tomorrow.places(book)]
        recent, usual = recent_volatilities(past), float(np.sqrt(past @ past / len(past)))
        sizes = np.sqrt(np.einsum("ij,ij->j", moves, moves) / len(past))
        legs = float(sizes @ np.abs(book.sensitivities(sizes, float(tomorrow.days[0]))[0]))
        low, high = min(recent) / _FACTOR, max(*recent, usual) * _FACTOR
        low, high = (low, high) if all_open else (0.0, max(high, legs * _FACTOR))
        return _NORMAL_VAR * (low - _ROUNDING * legs), _NORMAL_VAR * (high + _ROUNDING * legs)

    if day.period(horizon).expiring(book):
        # Once an option has expired, the book is no longer the one that the benchmarks know.
        return -np.inf, np.inf
    low, high = day.shared(("plausible", book, bool(all_open)), one_day)
    gain, growth = carry(day, book, horizon), horizon**0.5
    if book.nonlinear:
        # A loss from convexity grows with the move's square; a long option loses only its carry.
        return min(low, 0.0) * growth - abs(gain), high * horizon - gain
    return low * growth - gain, high * growth - gain


def is_implausible(quantiles: Floats, plausible: Floats) -> Bools:
    """Return whether each day's 99% VaR lies outside its plausible range.

    `quantiles` (days, points) are the stored ones, and `plausible` (days, 2) the ranges.
    """
    var = -quantiles[:, _TAIL]
    return (var < plausible[:, 0] - 1e-12) | (var > plausible[:, 1] + 1e-12)
