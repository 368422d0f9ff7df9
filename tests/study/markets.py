"""A simulated market with every kind of factor, and a book that holds every instrument."""

import numpy as np
import pandas as pd

from tests.prices import simulated_prices, write_config

TENORS = {"2Y": 2, "5Y": 5, "10Y": 10}
DATA = {
    "series": {
        "*.L": {"currency": "GBp"},
        "TOKYO": {"currency": "JPY"},
        "CABLE": {"kind": "fx", "pair": "GBP/USD"},
        "GBPJPY": {"kind": "fx", "pair": "GBP/JPY"},
        "OIL": {"changes": "absolute"},
        "VOL": {"kind": "volatility", "percent": True},
    },
    "curves": {"UST": {"quote": "par", "percent": True, "currency": "USD", "tenors": TENORS}},
}
LINEAR = [
    {"asset": "NY", "quantity": 1000, "desk": "=cmd"},
    {"asset": "BARC.L", "quantity": 50_000},
    {"asset": "TOKYO", "quantity": -40_000},
    {"type": "cash", "currency": "JPY", "quantity": 9_000_000},
    {"type": "future", "asset": "OIL", "quantity": 3, "multiplier": 1000},
]
BOND = {"type": "bond", "curve": "UST", "coupon": "4%", "maturity": "2029-05-15", "quantity": 1e5}
PUT = {"id": "put", "type": "option", "asset": "NY", "right": "put", "strike": "100%"} | {
    "maturity": "1M",
    "volatility": "VOL",
    "quantity": -500,
}
MIXED = [*LINEAR, BOND, PUT]


def levels(days=160):
    names = ["NY", "BARC.L", "TOKYO", "CABLE", "GBPJPY", "OIL", "VOL"]
    table = simulated_prices(days, names)
    table["CABLE"], table["GBPJPY"] = 1.3 * (table["CABLE"] / 100) ** 0.5, 1.5 * table["GBPJPY"]
    table["OIL"] -= table["OIL"].iloc[-12:].median()
    table["VOL"] = 20 * (100 / table["VOL"]) ** 3
    level, slope, bend = np.random.default_rng(2).normal(0, 1, (3, days)).cumsum(axis=1)
    for name, shape in zip(TENORS, ((-1, 0), (0, 1), (1, 0)), strict=True):
        table[name] = 0.1 + 0.06 * level + 0.02 * shape[0] * slope + 0.004 * shape[1] * bend
    return table


def book_config(folder, positions, prices=None, portfolio=(), **sections):
    """`positions` are rows, written to a file."""
    folder.mkdir(exist_ok=True)
    pd.DataFrame(positions).to_csv(folder / "positions.csv", index=False)
    sections = {"models": {"m": "historical"}} | sections
    sections["backtest"] = {"window": 120, "levels": [0.99]} | sections.get("backtest", {})
    sections["data"] = (DATA if prices is None or "CABLE" in prices else {}) | sections.get(
        "data", {}
    )
    held = {"positions": "positions.csv", "currency": "USD"} | dict(portfolio)
    return write_config(folder, levels() if prices is None else prices, portfolio=held, **sections)
