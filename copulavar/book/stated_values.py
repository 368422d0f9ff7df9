"""The market values that a file states, in the book's currency."""

import numpy as np

from copulavar.book.linked import LinkedPositions
from copulavar.book.state import Today
from copulavar.factors import conversion, major_currency
from copulavar.numerics.arrays import Floats


def stated_values(portfolio: LinkedPositions, today: Today, values: Floats) -> Floats:
    """Return each position's stated value at today's exchange rates; NaN if there is none.

    A broker states values in each row's currency, and a fund in its own. Where the file does not
    say which, the reading nearer to our `values` is taken.
    """
    requirements, stated = portfolio.requirements, np.full(len(values), np.nan)
    factors, rates = requirements.factors, [today.exchange_rate(c) for c in requirements.chains]
    by_code = dict(zip(portfolio.currencies, rates, strict=True))
    for row, position in enumerate(portfolio.positions):
        if position.stated is None:
            continue
        value, code, _ = position.stated
        if code is None:
            local = value * rates[requirements.terms["currency"][row]]
            readings = [value, local, local * major_currency(position.currency or "")[1]]
            stated[row] = min(readings, key=lambda each: _distance(each, values[row]))
            continue
        code, unit = major_currency(code)
        if code not in by_code:
            chain = conversion(factors, code) if factors.currency else ()
            by_code[code] = np.nan if chain is None else today.exchange_rate(chain)
        stated[row] = value * unit * by_code[code]
    return stated


def _distance(one: float, other: float) -> float:
    return abs(np.log(abs(one / other))) if one and other and np.isfinite(one) else np.inf
