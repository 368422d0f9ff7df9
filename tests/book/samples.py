"""A made-up market with every kind of factor, and a position of every type."""

from dataclasses import replace
from datetime import date

import numpy as np

from copulavar.book.portfolio import bind
from copulavar.book.positions import Position
from copulavar.factors import Curve, Factor, Factors, Surface

TODAY = date(2024, 3, 1)
DAY = np.datetime64(TODAY)
TENORS = {"1M": 1 / 12, "3M": 0.25, "9M": 0.75, "2Y": 2.0, "5Y": 5.0, "10Y": 10.0, "30Y": 30.0}
RATES = (0.054, 0.053, 0.05, 0.046, 0.042, 0.043, 0.045)
QUOTES = {
    Factor("AAA"): 50.0,
    Factor("BARC.L", currency="GBP", unit=0.01): 165.0,
    Factor("SONY", currency="JPY"): 13000.0,
    Factor("VOLVO", currency="SEK"): 290.0,
    Factor("OIL", absolute=True): 78.0,
    Factor("CABLE", "fx", pair=("GBP", "USD")): 1.26,
    Factor("YEN", "fx", pair=("USD", "JPY")): 150.0,
    Factor("GBPSEK", "fx", pair=("GBP", "SEK")): 13.1,
    Factor("VIX", "volatility"): 0.2,
    Factor("IV", "volatility", absolute=True): 0.25,
    Factor("CREDIT", "rate", absolute=True): 0.012,
    Factor("HY", "spread"): 0.035,
    Factor("VIX30", "volatility", term=30 / 365.25, is_term_known=False): 0.2,
}
# By point: its years, its delta as a call's, and its volatility.
POINTS = {
    "1M 25C": (1 / 12, 0.25, 0.17),
    "1M ATM": (1 / 12, 0.5, 0.2),
    "1M 25P": (1 / 12, 0.75, 0.25),
    "6M 25C": (0.5, 0.25, 0.2),
    "6M ATM": (0.5, 0.5, 0.22),
    "6M 25P": (0.5, 0.75, 0.26),
    "1Y ATM": (1.0, 0.5, 0.23),
}
QUOTES |= {Factor(name, "volatility"): point[2] for name, point in POINTS.items()}
QUOTES |= {
    Factor(name, "rate", absolute=True): rate for name, rate in zip(TENORS, RATES, strict=True)
}
CURVES = tuple(
    Curve(name, quote, frequency, currency, tuple(TENORS), tuple(TENORS.values()))
    for name, quote, frequency, currency in (
        ("UST", "par", 2, "USD"),
        ("ZERO", "zero", 2, None),
        ("GILT", "par", 1, "GBP"),
    )
)
SMILE = Surface("SMILE", tuple(POINTS), *list(zip(*POINTS.values(), strict=True))[:2])
FACTORS = Factors(tuple(QUOTES), CURVES, "USD", surfaces=(SMILE,))
DISCOUNTED = replace(
    FACTORS, discount=(("GBP", "GILT"), ("JPY", 0.001), ("SEK", "CREDIT"), ("USD", "UST"))
)
NAMES = [factor.name for factor in QUOTES]
PUT = {"type": "option", "right": "put", "maturity": "3M", "volatility": "VIX"}
EXAMPLES = {
    "asset": [{"asset": "AAA"}, {"asset": "BARC.L"}, {"asset": "VOLVO"}, {"asset": "CABLE"}],
    "cash": [{}, {"currency": "JPY"}, {"currency": "GBp"}],
    "future": [{"asset": "OIL", "multiplier": 1000.0}, {"asset": "SONY"}, {"asset": "10Y"}],
    "bond": [
        {"maturity": date(2041, 8, 31), "coupon": 0.0425, "curve": "UST", "spread": "CREDIT"},
        {"maturity": date(2024, 3, 5), "coupon": 0.01, "curve": "UST", "spread": 0.02},
        {"maturity": "8Y", "coupon": "par", "curve": "GILT", "frequency": 1},
        {"maturity": "30D", "coupon": 0.0, "curve": "ZERO"},
        {"maturity": date(2029, 1, 15), "coupon": "floating", "margin": 0.009, "curve": "UST"}
        | {"spread": "HY"},
        {"maturity": date(2031, 7, 15), "coupon": 0.06, "curve": "UST", "spread": "HY"}
        | {"price": 91.0, "multiplier": 1.2},
    ],
    "option": [
        PUT | {"asset": "AAA", "strike": 0.95, "relative_strike": True, "curve": "UST"},
        PUT | {"asset": "BARC.L", "strike": 170.0, "maturity": date(2024, 3, 4), "rate": "2Y"},
        PUT | {"asset": "YEN", "strike": 148.0, "right": "call", "volatility": "IV", "rate": 0.01},
        PUT | {"asset": "AAA", "strike": 52.0, "exercise": "american", "curve": "UST"},
        PUT | {"asset": "AAA", "strike": 47.0, "volatility": "SMILE", "underlying_type": "future"},
        PUT | {"asset": "AAA", "strike": 49.0, "volatility": "VIX30", "price": 2.1},
    ],
    "forward": [
        {"currency": "GBP", "strike": 1.25, "maturity": date(2024, 9, 18)},
        {"currency": "USD", "against": "JPY", "strike": 149.0, "maturity": date(2024, 3, 4)},
        {"currency": "SEK", "against": "GBP", "strike": 1.0, "relative_strike": True}
        | {"maturity": "3M"},
    ],
    "swap": [
        {"maturity": date(2033, 8, 31), "coupon": 0.04, "curve": "UST", "frequency": 1},
        {"maturity": "6Y", "start": "1Y", "coupon": "par", "curve": "GILT"},
        {
            "maturity": date(2026, 3, 5),
            "start": date(2024, 3, 5),
            "coupon": -0.001,
            "curve": "ZERO",
        },
    ],
    "cds": [
        {"maturity": date(2028, 12, 20), "coupon": 0.05, "spread": "HY", "recovery": 0.3},
        {"maturity": "5Y", "coupon": "par", "spread": "CREDIT", "curve": "GILT"},
        {"maturity": date(2024, 3, 20), "coupon": 0.01, "spread": "HY", "currency": "JPY"},
    ],
    "sensitivity": [
        {"curve": "UST", "duration": 5.5, "convexity": -120.0, "spread": "CREDIT"},
        {"curve": "GILT", "duration": 0.1, "spread": "HY", "spread_duration": 3.0},
        {"curve": "ZERO", "duration": 14.0, "convexity": 260.0},
    ],
}


def position(name, type, **terms):
    return Position(name, type).with_terms(**terms)


def examples(kind, **size):
    size = size or {"quantity": 7.0}
    return [
        position(f"{kind} {number}", **{"type": kind} | terms | size)
        for number, terms in enumerate(EXAMPLES[kind])
    ]


def levels(changed=None):
    quotes = dict(zip(NAMES, QUOTES.values(), strict=True)) | (changed or {})
    return np.array([quotes[name] for name in NAMES])


def book_of(*positions, changed=None, value=None, day=DAY):
    """Only a book with a forward or a credit swap has its currencies discounted."""
    needs_rates = any(each.type in ("forward", "cds") for each in positions)
    return bind(positions, DISCOUNTED if needs_rates else FACTORS, value).at(day, levels(changed))


def random_moves(book, count=40, size=1.0):
    sizes = [0.002 if FACTORS.factors[c].kind == "rate" else 0.04 for c in book.columns]
    return np.random.default_rng(3).standard_normal((count, len(sizes))) * sizes * size


def moved(book, move, start=None):
    after = levels() if start is None else start.copy()
    for column, change in zip(book.columns, move, strict=True):
        absolute = FACTORS.factors[column].absolute
        after[column] = after[column] + change if absolute else after[column] * np.exp(change)
    return after


def money(book, moves, days):
    """P&L by position. `moves` may be one scenario, by name."""
    if isinstance(moves, dict):
        moves = np.array([[moves.get(NAMES[column], 0.0) for column in book.columns]])
    return np.hstack(list(book.parts(moves, days))) * book.base
