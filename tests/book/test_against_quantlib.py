"""QuantLib has no day count of 365.25, so its clock is actual/365 and rates are rescaled."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from copulavar.book.positions import Position
from tests.book.samples import NAMES, RATES, TENORS, TODAY, book_of, money, moved, random_moves

CLOCK = 365 / 365.25
ACTUAL, NO_HOLIDAYS = ql.Actual365Fixed(), ql.NullCalendar()
SHAPES = {
    "inverted": dict(zip(TENORS, RATES, strict=True)),
    "negative": dict(zip(TENORS, np.linspace(-0.009, 0.002, 7), strict=True)),
    "gaps": dict(zip(TENORS, [np.nan, 0.001, 0.004, np.nan, 0.03, 0.045, np.nan], strict=True)),
}


def on(day):
    return ql.Date(day.day, day.month, day.year)


def zero_rate(years, zeros, time):
    if len(years) == 1:
        return zeros[0]
    line = ql.LinearInterpolation(list(years), list(zeros))
    return line(min(max(time, years[0]), years[-1]))


def zero_rates(quotes, curve):
    """The quoted tenors' years and zero rates; par quotes are solved for one at a time."""
    years = [TENORS[name] for name in TENORS if np.isfinite(quotes[name])]
    rates = [quotes[name] for name in TENORS if np.isfinite(quotes[name])]
    if curve == "ZERO":
        return years, rates
    zeros = []
    for count, (end, coupon) in enumerate(zip(years, rates, strict=True), 1):
        times = np.arange(end, 1e-9, -0.5)
        flows = coupon * np.minimum(times, 0.5) + (times == end)

        def excess(rate, known=years[:count], times=times, flows=flows):
            found = [zero_rate(known, [*zeros, rate], time) for time in times]
            return flows @ np.exp(-times * found) - 1

        zeros.append(brentq(excess, -0.2, 0.5, xtol=1e-15))
    return years, zeros


def term_structure(day, quotes, curve, days, spread=0.0):
    """A curve with a node on each of `days`, so that it interpolates nothing itself."""
    years, zeros = zero_rates(quotes, curve)
    nodes = sorted({day, day + 40_000, *(each for each in days if each > day)})
    rates = [(zero_rate(years, zeros, (n - day) / 365.25) + spread) * CLOCK for n in nodes]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(nodes, rates, ACTUAL))


def bond_worth(position, day, quotes):
    """Value per unit of face on `day`, plus what was paid since today."""
    ql.Settings.instance().evaluationDate = on(day)
    step, end = ql.Period(12 // position.frequency, ql.Months), on(position.maturity)
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    schedule = ql.Schedule(on(TODAY) - 800, end, step, NO_HOLIDAYS, *rules)
    counter = ql.ActualActual(ql.ActualActual.ISMA)
    bond = ql.FixedRateBond(0, 1.0, schedule, [position.coupon], counter, ql.Unadjusted)
    spread = quotes.get(position.spread, position.spread) or 0.0
    curve = term_structure(on(day), quotes, position.curve, list(schedule), spread)
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    paid = [flow.amount() for flow in bond.cashflows() if on(TODAY) < flow.date() <= on(day)]
    return bond.NPV() + sum(paid)


def option_worth(position, day, quotes):
    ql.Settings.instance().evaluationDate = today = on(day)
    right = ql.Option.Call if position.right == "call" else ql.Option.Put
    payoff = ql.PlainVanillaPayoff(right, position.strike)
    if day >= position.maturity:
        return payoff(quotes["AAA"]), None
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(on(position.maturity)))

    def flat(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(today, rate * CLOCK, ACTUAL))

    if position.curve:
        rates = term_structure(today, quotes, position.curve, [on(position.maturity)])
    else:
        rates = flat(position.rate)
    volatility = ql.BlackConstantVol(today, NO_HOLIDAYS, quotes["VIX"] * CLOCK**0.5, ACTUAL)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(quotes["AAA"])),
        flat(position.dividend_yield),
        rates,
        ql.BlackVolTermStructureHandle(volatility),
    )
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option.NPV(), option.delta()


def cases(book):
    """Today, then scenarios: the day, the levels by name, and our values plus cash received."""
    start = book.today.quotes[:-1]
    yield TODAY, dict(zip(NAMES, start, strict=True)), book.values
    for move, days in zip(random_moves(book, 2), (14, 200), strict=True):
        quotes = dict(zip(NAMES, moved(book, move, start), strict=True))
        yield TODAY + timedelta(days), quotes, book.values + money(book, move[None], days)[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("curve", ["ZERO", "UST"])
def test_bonds(shape, curve):
    terms = ("maturity", "coupon", "frequency", "spread")
    bonds = [
        Position(
            str(row), "bond", quantity=100.0, curve=curve, **dict(zip(terms, row, strict=True))
        )
        for row in (
            (date(2056, 8, 31), 0.0425, 2, None),
            (date(2034, 3, 1), 0.06, 1, "CREDIT"),  # Its coupon of today is gone.
            (date(2027, 5, 31), 0.02, 12, 0.015),
            (date(2024, 3, 15), 0.05, 4, None),
            (date(2031, 2, 28), 0.0, 2, -0.001),
            (date(2030, 2, 28), 0.04, 2, None),  # It pays on 31 August.
            (date(2029, 4, 30), 0.04, 4, None),
        )
    ]
    for day, quotes, ours in cases(book_of(*bonds, changed=SHAPES[shape])):
        theirs = [100 * bond_worth(bond, day, quotes) for bond in bonds]
        assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bootstrap_is_quantlibs(shape):
    """On a 30/360 clock, months are exact twelfths and QuantLib can do the whole job."""
    ql.Settings.instance().evaluationDate = today = on(TODAY)
    counter, helpers = ql.Thirty360(ql.Thirty360.BondBasis), []
    for name, rate in SHAPES[shape].items():
        if np.isfinite(rate):
            rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
            end = today + ql.Period(name)
            schedule = ql.Schedule(today, end, ql.Period("6M"), NO_HOLIDAYS, *rules)
            par = ql.QuoteHandle(ql.SimpleQuote(100.0))
            helpers.append(ql.FixedRateBondHelper(par, 0, 100.0, schedule, [rate], counter))
    curve = ql.PiecewiseLinearZero(today, helpers, counter)
    months = [m for m in (1, 2, 7, 18, 50, 120, 250, 360) if m / 12 <= curve.maxTime()]
    zeros = [
        Position(f"{m}", "bond", quantity=100.0, maturity=f"{m}M", frequency=0, curve="UST")
        for m in months
    ]
    theirs = [100 * curve.discount(m / 12) for m in months]
    assert_allclose(book_of(*zeros, changed=SHAPES[shape]).values, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_options(shape):
    common = {"asset": "AAA", "quantity": 1.0, "volatility": "VIX", "dividend_yield": 0.02}
    options = [
        Position(f"{right}{strike}", "option", right=right, strike=strike, **common | terms)
        for right in ("call", "put")
        for strike, terms in (
            (50.0, {"maturity": date(2024, 3, 15), "rate": 0.05}),
            (35.0, {"maturity": date(2025, 1, 17), "rate": -0.005}),
            (55.0, {"maturity": date(2027, 6, 18), "curve": "UST"}),
            (80.0, {"maturity": date(2024, 6, 21), "curve": "ZERO"}),
        )
    ]
    book = book_of(*options, changed=SHAPES[shape])
    for day, quotes, ours in cases(book):
        values, deltas = zip(*(option_worth(each, day, quotes) for each in options), strict=True)
        assert_allclose(ours, values, rtol=0, atol=1e-8)
        if day == TODAY:
            assert_allclose(book.exposures, 50 * np.array(deltas), rtol=0, atol=1e-8)
