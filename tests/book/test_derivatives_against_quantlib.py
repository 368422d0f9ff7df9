"""Forwards, swaps, floaters, credit swaps, solved prices and options, under our conventions."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from copulavar.book.portfolio import bind
from tests.book.samples import (
    DAY,
    DISCOUNTED,
    NAMES,
    POINTS,
    TODAY,
    book_of,
    levels,
    money,
    position,
)
from tests.book.test_against_quantlib import (
    ACTUAL,
    CLOCK,
    NO_HOLIDAYS,
    cases,
    on,
    term_structure,
    zero_rates,
)

QUOTES = dict(zip(NAMES, levels(), strict=True))


def flat(day, rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(on(day), rate * CLOCK, ACTUAL))


def schedule(start, end, frequency):
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    return ql.Schedule(
        on(start), on(end), ql.Period(12 // frequency, ql.Months), NO_HOLIDAYS, *rules
    )


def overnight(curve, day):
    """An index that has fixed at today's shortest rate on every day before `day`."""
    index = ql.OvernightIndex("ON", 0, ql.USDCurrency(), NO_HOLIDAYS, ACTUAL, curve)
    index.clearFixings()
    fixing = 365 * np.expm1(zero_rates(QUOTES, "UST")[1][0] / 365.25)
    past = [on(day) - back for back in range(1, 650)]
    index.addFixings(past, [fixing] * len(past))
    return index


def with_cash(legs, curve, day):
    """The legs' value on `day`, plus what they have paid since today."""
    flows = [flow for leg in legs for flow in leg if flow.date() > on(TODAY)]
    return sum(f.amount() * curve.discount(max(f.date(), on(day))) for f in flows)


def fixed_leg(dates, coupon):
    return ql.FixedRateLeg(
        dates, ql.ActualActual(ql.ActualActual.ISMA), [1.0], [coupon], ql.Unadjusted
    )


def test_forwards():
    expiry = date(2025, 3, 19)
    terms = {"quantity": 1e6, "currency": "JPY", "strike": 0.007, "maturity": expiry}
    for day, quotes, ours in cases(book_of(position("yen", "forward", **terms))):
        ql.Settings.instance().evaluationDate = on(day)
        yen, dollars = flat(day, 0.001), term_structure(on(day), quotes, "UST", [on(expiry)])
        currencies = ql.JPYCurrency(), 7000.0, ql.USDCurrency()
        forward = ql.FxForward(1e6, *currencies, on(expiry), False, 0, NO_HOLIDAYS)
        spot = ql.QuoteHandle(ql.SimpleQuote(1 / quotes["YEN"]))
        forward.setPricingEngine(ql.DiscountingFxForwardEngine(yen, dollars, spot))
        assert ours[0] == pytest.approx(forward.npvTargetCurrency(), abs=1e-8)


@pytest.mark.parametrize(
    "start, end, frequency",
    [
        (date(2023, 3, 10), date(2033, 3, 10), 1),  # It pays inside both horizons.
        (date(2024, 6, 19), date(2027, 6, 19), 4),  # It starts inside the second.
        (date(2024, 2, 7), date(2029, 8, 31), 2),  # Its first period is short.
    ],
)
def test_swaps(start, end, frequency):
    terms = {"start": start, "maturity": end, "frequency": frequency, "curve": "UST"}
    book = book_of(position("swap", "swap", quantity=100.0, coupon=0.04, **terms))
    dates = schedule(start, end, frequency)
    for day, quotes, ours in cases(book):
        ql.Settings.instance().evaluationDate = on(day)
        curve = term_structure(on(day), quotes, "UST", list(dates))
        counter, index = ql.ActualActual(ql.ActualActual.ISMA), overnight(curve, day)
        swap = ql.OvernightIndexedSwap(ql.Swap.Receiver, 100.0, dates, 0.04, counter, index)
        fixed, floating = (with_cash([swap.leg(leg)], curve, day) for leg in (0, 1))
        assert ours[0] == pytest.approx(fixed - floating, abs=1e-8)


def test_a_par_swap_has_quantlibs_fair_rate():
    end = date(2031, 5, 15)
    terms = {"quantity": 1.0, "coupon": "par", "maturity": end, "curve": "UST"}
    portfolio = bind([position("swap", "swap", **terms)], DISCOUNTED)
    (struck,) = portfolio.fixed_at(DAY, levels(), strikes=True).positions
    ql.Settings.instance().evaluationDate = on(TODAY)
    dates = schedule(TODAY, end, 2)
    curve = term_structure(on(TODAY), QUOTES, "UST", list(dates))
    counter, index = ql.ActualActual(ql.ActualActual.ISMA), overnight(curve, TODAY)
    swap = ql.OvernightIndexedSwap(ql.Swap.Receiver, 1.0, dates, 0.01, counter, index)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    assert (struck.coupon, struck.term("start")) == (pytest.approx(swap.fairRate()), TODAY)
    assert book_of(struck).values == pytest.approx(0, abs=1e-14)


def test_a_floater_with_a_margin_and_a_spread():
    terms = {"coupon": "floating", "margin": 0.009, "spread": "HY", "curve": "UST"}
    end = date(2029, 1, 15)
    book = book_of(position("frn", "bond", quantity=1.0, maturity=end, **terms))
    dates = schedule(date(2024, 1, 15), end, 4)
    for day, quotes, ours in cases(book):
        ql.Settings.instance().evaluationDate = on(day)
        curves = (term_structure(on(day), quotes, "UST", list(dates), s) for s in (0, quotes["HY"]))
        index, risky = overnight(next(curves), day), next(curves)
        interest = ql.OvernightLeg([1.0], dates, index, ACTUAL, ql.Unadjusted)
        legs = interest, fixed_leg(dates, 0.009), [ql.SimpleCashFlow(1.0, on(end))]
        assert ours[0] == pytest.approx(with_cash(legs, risky, day), abs=1e-10)


@pytest.mark.parametrize("price", [12.0, 94.5, 131.0])
def test_a_clean_price_gives_quantlibs_z_spread_and_a_linker_scales_it(price):
    end = date(2030, 2, 28)
    terms = {"coupon": 0.06, "maturity": end, "curve": "UST", "price": price, "multiplier": 1.25}
    portfolio = bind([position("b", "bond", quantity=100.0, **terms)], DISCOUNTED)
    day = date(2024, 5, 7)
    ql.Settings.instance().evaluationDate = on(day)
    dates = schedule(date(2023, 2, 28), end, 2)
    bond = ql.FixedRateBond(0, 100.0, dates, [0.06], ql.ActualActual(ql.ActualActual.ISMA))
    curve = term_structure(on(day), QUOTES, "UST", list(dates)).currentLink()
    clean = ql.BondPrice(price, ql.BondPrice.Clean)
    theirs = ql.BondFunctions.zSpread(bond, clean, curve, ACTUAL, ql.Continuous, ql.Annual)
    solved = portfolio.fixed_at(np.datetime64(day), levels()).positions[0].term("solved_spread")
    assert solved * CLOCK == pytest.approx(theirs, abs=1e-9)
    values = portfolio.at(np.datetime64(day), levels()).values
    assert values == pytest.approx(1.25 * (price + bond.accruedAmount()), abs=1e-9)


@pytest.mark.parametrize("spread, coupon", [(0.006, 0.01), (0.035, 0.05), (0.25, 0.05)])
def test_credit_default_swaps(spread, coupon):
    """QuantLib rounds each period's midpoint to a whole day, which is the gap that is left."""
    end = date(2029, 6, 20)
    terms = {"coupon": coupon, "maturity": end, "spread": "HY", "recovery": 0.3, "curve": "UST"}
    book = book_of(position("cds", "cds", quantity=1.0, **terms), changed={"HY": spread})
    dates = schedule(date(2023, 12, 20), end, 4)
    for day, quotes, ours in cases(book):
        ql.Settings.instance().evaluationDate = on(day)
        curve = term_structure(on(day), quotes, "UST", [on(day) + 10 * n for n in range(200)])

        def swap(rate):
            rules = ql.Unadjusted, ql.Actual360(), True, True, dates[0], ql.FaceValueClaim()
            rest = ql.Actual360(), False, dates[0], 0
            return ql.CreditDefaultSwap(ql.Protection.Seller, 1.0, rate, dates, *rules, *rest)

        def worth(cds, hazard, day=day, curve=curve):
            rate = ql.FlatHazardRate(on(day), ql.QuoteHandle(ql.SimpleQuote(hazard)), ACTUAL)
            handle = ql.DefaultProbabilityTermStructureHandle(rate)
            cds.setPricingEngine(ql.MidPointCdsEngine(handle, 0.3, curve))
            return cds.NPV()

        at_par, held = swap(quotes["HY"]), swap(coupon)
        accrued = ql.CashFlows.accruedAmount(at_par.coupons(), False, on(day))
        hazard = ql.Brent().solve(lambda h, c=at_par, a=accrued: worth(c, h) - a, 1e-12, 0.1, 0, 2)
        paid = sum(c.amount() for c in held.coupons() if on(TODAY) < c.date() <= on(day))
        assert ours[0] == pytest.approx(worth(held, hazard) + paid, rel=2e-4)


def option(day, right, strike, expiry, spot, rate, income, volatility, is_american):
    ql.Settings.instance().evaluationDate = on(day)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    surface = ql.BlackConstantVol(on(day), NO_HOLIDAYS, volatility * CLOCK**0.5, ACTUAL)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat(day, income),
        flat(day, rate),
        ql.BlackVolTermStructureHandle(surface),
    )
    if is_american:
        found = ql.VanillaOption(payoff, ql.AmericanExercise(on(day), on(expiry)))
        found.setPricingEngine(ql.QdFpAmericanEngine(process))
    else:
        found = ql.VanillaOption(payoff, ql.EuropeanExercise(on(expiry)))
        found.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return found.NPV()


def test_options_on_a_future_and_on_an_exchange_rate():
    expiry, years = date(2025, 3, 1), 365 / 365.25
    common = {"quantity": 1.0, "right": "call", "maturity": expiry, "volatility": 0.3}
    options = [
        position("on a future", "option", asset="AAA", strike=52.0, rate=0.05, **common).with_terms(
            underlying_type="future"
        ),
        position("on a rate", "option", asset="YEN", strike=145.0, **common),
    ]
    dollars = term_structure(on(TODAY), QUOTES, "UST", [on(expiry)]).discount(on(expiry))
    theirs = [
        ql.blackFormula(ql.Option.Call, 52.0, 50.0, 0.3 * years**0.5, np.exp(-0.05 * years)),
        option(TODAY, "call", 145.0, expiry, 150.0, 0.001, -np.log(dollars) / years, 0.3, False),
    ]
    assert_allclose(bind(options, DISCOUNTED).at(DAY, levels()).prices, theirs, rtol=1e-10)


def american_errors(rate, income, volatility):
    """Relative errors of the prices over a cent, today and after large moves of every input."""
    grid = list(product(("call", "put"), (35.0, 45.0, 50.0, 56.0, 70.0), (12, 90, 365, 1095)))
    common = {"asset": "AAA", "quantity": 1.0, "volatility": "VIX", "rate": "CREDIT"}
    common |= {"dividend_yield": income, "exercise": "american"}
    options = [
        position(
            str(each),
            "option",
            **common
            | {"right": each[0], "strike": each[1], "maturity": TODAY + timedelta(each[2])},
        )
        for each in grid
    ]
    book, errors = book_of(*options, changed={"VIX": volatility, "CREDIT": rate}), []
    for fall, rise, shift, days in (0, 0, 0, 0), (-0.08, 0.4, 0.0037, 1), (0.05, -0.2, -0.012, 10):
        ours = book.values + money(book, {"AAA": fall, "VIX": rise, "CREDIT": shift}, days)[0]
        market = 50 * np.exp(fall), rate + shift, income, volatility * np.exp(rise), True
        day = TODAY + timedelta(days)
        theirs = np.array([option(day, o.right, o.strike, o.maturity, *market) for o in options])
        errors.append(np.abs(ours - theirs)[theirs > 0.01] / theirs[theirs > 0.01])
    return np.concatenate(errors)


@pytest.mark.parametrize("volatility", [0.08, 0.25, 0.8])
@pytest.mark.parametrize("rate, income", [(0.05, 0.0), (0.015, 0.06), (0.04, 0.04), (0.09, 0.02)])
def test_american_options(rate, income, volatility):
    assert american_errors(rate, income, volatility).max() < 0.005


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_a_price_gives_back_its_volatility(exercise):
    expiry = date(2024, 12, 20)
    price = option(TODAY, "put", 53.0, expiry, 50.0, 0.05, 0.0, 0.37, exercise == "american")
    terms = {"asset": "AAA", "right": "put", "strike": 53.0, "maturity": expiry, "rate": 0.05}
    put = position("put", "option", quantity=1.0, price=price, exercise=exercise, **terms)
    portfolio = bind([put], DISCOUNTED)
    assert portfolio.at(DAY, levels()).values == pytest.approx(price, rel=1e-9)
    solved = portfolio.fixed_at(DAY, levels()).positions[0].term("solved_volatility")
    assert solved == pytest.approx(0.37, rel=1e-9 if exercise == "european" else 1e-3)


def test_a_surface_gives_each_point_at_quantlibs_strike_and_its_variance_between_terms():
    def volatility(strike, maturity):
        terms = {"asset": "AAA", "right": "put", "strike": strike, "maturity": maturity}
        put = position("put", "option", quantity=1.0, volatility="SMILE", **terms)
        return book_of(put)._groups[0].instrument.volatilities[0, 0]

    for name, (years, delta, quote) in POINTS.items():
        deviation = quote * years**0.5
        calculator = ql.BlackDeltaCalculator(
            ql.Option.Call, ql.DeltaVolQuote.Fwd, 50, 1, 1, deviation
        )
        strike = 50.0 if delta == 0.5 else calculator.strikeFromDelta(delta)
        assert volatility(strike, name[:2]) == pytest.approx(quote, abs=1e-9)
    counter, today = ql.Thirty360(ql.Thirty360.BondBasis), on(TODAY)
    dates = [today + ql.Period(months, ql.Months) for months in (1, 6, 12)]
    curve = ql.BlackVarianceCurve(today, dates, [0.2, 0.22, 0.23], counter)
    for months in (2, 4, 9):
        assert volatility(50.0, f"{months}M") == pytest.approx(curve.blackVol(months / 12, 50))
    # The smile of six months carries on to a year, and nothing is extrapolated.
    assert volatility(10.0, "1Y") == volatility(5.0, "3Y") == pytest.approx(0.23 * 0.26 / 0.22)
