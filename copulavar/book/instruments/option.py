"""A European option, by Black-Scholes-Merton with one volatility for every strike."""

import math

import numpy as np
from numba import types

from copulavar.book.instruments.protocol import Instrument
from copulavar.book.linking import Linker
from copulavar.book.positions import Position
from copulavar.book.state import Flows, ScenarioStates, State, Today
from copulavar.book.terms import NONE, TermArrays, Terms, maturity_terms, years_left
from copulavar.numerics.arrays import Floats
from copulavar.numerics.elementary import scalar_log
from copulavar.numerics.jit import kernel, matrix, out_matrix, vector
from copulavar.wording import quoted

LEAST_VOLATILITY = 1e-6
_SIGNS = {"call": 1.0, "put": -1.0}
# Keeps the ratio of a worthless share to a worthless strike finite.
_TINY = 1e-150


@kernel(types.UniTuple(out_matrix, 2)(matrix, matrix, matrix, vector))
def _black(spot: Floats, strike: Floats, deviation: Floats, sign: Floats) -> tuple[Floats, Floats]:
    """Return Black-Scholes-Merton prices and delta exposures, each of shape (k, n).

    `spot` and `strike` are present values, `deviation` is volatility times the square root of time,
    and `sign` is 1 for a call and -1 for a put. The exposure is delta times the underlying.
    """
    prices, exposures = np.empty(spot.shape), np.empty(spot.shape)
    for row in range(len(sign)):
        side = sign[row]
        for i in range(spot.shape[1]):
            moneyness = scalar_log((spot[row, i] + _TINY) / (strike[row, i] + _TINY))
            exposures[row, i] = moneyness / (deviation[row, i] + _TINY)
        for i in range(spot.shape[1]):
            centre, half = exposures[row, i], deviation[row, i] / 2
            held = spot[row, i] * math.erfc(-side * (centre + half) * math.sqrt(0.5))
            owed = strike[row, i] * math.erfc(-side * (centre - half) * math.sqrt(0.5))
            prices[row, i], exposures[row, i] = side * (held - owed) / 2, side * held / 2
    return prices, exposures


class Option(Instrument):
    """A European call or put, fully repriced in each scenario. Its exposure is its delta's."""

    required = ("asset", "right", "strike", "maturity", "volatility")
    optional = ("multiplier", "rate", "curve", "dividend_yield")
    nonlinear = True

    def __init__(self, terms: TermArrays, today: Today) -> None:
        super().__init__(terms, today)
        self.times = years_left(terms, today.day)
        spot = today.quotes[terms["underlying"]]
        self.strikes = terms["strike"] * np.where(terms["relative_strike"], spot, 1.0)
        prices, exposures = self._priced(today, slice(None))
        self.price = prices[:, 0]
        self.value = self.price * terms["scale"]
        self.exposure = exposures[:, 0] * terms["scale"]
        # No amount can be spent on an option that is all but worthless.
        self.cost = self.value * (self.price > 1e-9 * spot)

    @staticmethod
    def link(position: Position, linker: Linker) -> Terms:
        """Find the underlying, the volatility, and the rate or curve that discounts the strike."""
        factor, terms = linker.underlying(position)
        if factor and factor.absolute:
            raise position.refusal(
                f"{quoted(factor.name)} moves by absolute changes and may be negative, which "
                "Black-Scholes-Merton cannot price. Use a series with log changes."
            )
        number = linker.curve(position) if position.curve else NONE
        if factor and number != NONE:
            curve, book = linker.factors.curves[number], linker.factors.currency
            own = factor.quoted_in or book
            if own and (other := curve.currency or book) and other != own:
                raise position.refusal(
                    f"the option is priced in {own}, but the curve {quoted(curve.name)} is in "
                    f"{other}. Name a curve in {own}, or give a rate."
                )
        return Terms(
            curve=number,
            sign=_SIGNS[position.right or ""],
            strike=position.strike or 0.0,
            relative_strike=position.relative_strike,
            dividend_yield=position.dividend_yield or 0.0,
            **terms,
            **maturity_terms(position.maturity),
            **linker.number_or_factor(position, "rate", "rate"),
            **linker.number_or_factor(position, "volatility", "volatility"),
        )

    @staticmethod
    def problem(position: Position) -> str | None:
        """Return what is wrong with the right, rate, strike or volatility, if anything."""
        if position.right not in _SIGNS:
            return f"the right is {quoted(position.right)}. Write call or put."
        if position.rate is not None and position.curve:
            return "it has both a rate and a curve. Keep one."
        if (position.strike or 0.0) <= 0:
            return "the strike is not positive. Write a level, or a share of the price like 95%."
        if not isinstance(position.volatility, str) and (position.volatility or 0.0) <= 0:
            return "the volatility is not positive. Write it like 20%, or name a series."
        return None

    def gains(self, scenarios: ScenarioStates, rows: slice) -> Floats:
        """Reprice each option in the scenarios, and subtract today's price."""
        prices, _ = self._priced(scenarios, rows)
        prices -= self.price[rows, None]
        prices *= self.terms["scale"][rows, None]
        return prices

    def _priced(self, state: State, rows: slice) -> tuple[Floats, Floats]:
        """Return prices and delta exposures in `state`; at expiry, the intrinsic values."""
        terms, left = self.terms, state.remaining(self.times[rows])
        spot = state.level(terms["underlying"][rows])
        spot *= np.exp(-terms["dividend_yield"][rows] * left)[:, None]
        strikes = self.strikes[rows] * np.exp(-terms["rate"][rows] * left)
        flows = Flows(self.times[rows], strikes, terms["curve"][rows], terms["rate_factor"][rows])
        strike = state.discounted(flows, np.arange(len(left)), len(left))
        deviation = state.level(terms["volatility_factor"][rows])
        deviation += terms["volatility"][rows, None]
        np.maximum(deviation, LEAST_VOLATILITY, out=deviation)
        deviation *= np.sqrt(left)[:, None]
        return _black(spot, strike, deviation, terms["sign"][rows])
