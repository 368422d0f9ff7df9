"""A made-up market with every kind of factor, and a position of every type."""

from datetime import date

import numpy as np

from copulavar.book.portfolio import bind
from copulavar.book.positions import Position
from copulavar.factors import Curve, Factor, Factors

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
} | {Factor(name, "rate", absolute=True): rate for name, rate in zip(TENORS, RATES, strict=True)}
CURVES = tuple(
    Curve(name, quote, frequency, currency, tuple(TENORS), tuple(TENORS.values()))
    for name, quote, frequency, currency in (
        ("UST", "par", 2, "USD"),
        ("ZERO", "zero", 2, None),
        ("GILT", "par", 1, "GBP"),
    )
)
FACTORS = Factors(tuple(QUOTES), CURVES, "USD")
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
    ],
    "option": [
        PUT | {"asset": "AAA", "strike": 0.95, "relative_strike": True, "curve": "UST"},
        PUT | {"asset": "BARC.L", "strike": 170.0, "maturity": date(2024, 3, 4), "rate": "2Y"},
        PUT | {"asset": "YEN", "strike": 148.0, "right": "call", "volatility": "IV", "rate": 0.01},
    ],
}


def examples(kind, **size):
    size = size or {"quantity": 7.0}
    return [
        Position(f"{kind} {number}", **{"type": kind} | terms | size)
        for number, terms in enumerate(EXAMPLES[kind])
    ]


def levels(changed=None):
    quotes = dict(zip(NAMES, QUOTES.values(), strict=True)) | (changed or {})
    return np.array([quotes[name] for name in NAMES])


def book_of(*positions, changed=None, value=None, day=DAY):
    return bind(positions, FACTORS, value).at(day, levels(changed))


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
