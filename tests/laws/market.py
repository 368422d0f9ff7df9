"""A SIMULATED market with every kind of factor, currency and trading week."""

from copy import deepcopy

import numpy as np
import pandas as pd

# A Friday, the day on which trading weeks matter most.
LAST_DAY = pd.Timestamp("2025-08-15")
TENORS = {"3M": 0.25, "2Y": 2, "10Y": 10}
_DATA = {
    "series": {
        "BARC.L": {"currency": "GBp"},
        "CABLE": {"kind": "fx", "pair": "GBP/USD"},
        "OIL": {"changes": "absolute"},
        "VOL": {"kind": "volatility", "percent": True},
        "CREDIT": {"kind": "spread", "percent": True},
    },
    "surfaces": {"TERM": {"percent": True, "terms": {"VOL": "30D", "VOL6M": "6M"}}},
    "discount": {"USD": "UST", "GBP": "3%"},
    "curves": {"UST": {"quote": "par", "percent": True, "currency": "USD", "tenors": TENORS}},
}
# By series: its daily volatility, its loading on the market, and the weekdays that it trades.
_WEEK, _GULF, _EVERY_DAY = range(5), (6, 0, 1, 2, 3), range(7)
_SERIES = {
    "NY": (0.012, 0.8, _WEEK),
    "TECH": (0.02, 0.7, _WEEK),
    "BARC.L": (0.016, 0.5, _WEEK),
    "CABLE": (0.005, 0.2, _WEEK),
    "OIL": (0.02, 0.3, _WEEK),
    "VOL": (0.05, -0.7, _WEEK),
    "GULF": (0.01, 0.2, _GULF),
    "COIN": (0.03, 0.2, _EVERY_DAY),
    "level": (0.05, 0.2, _WEEK),
    "slope": (0.02, 0.0, _WEEK),
    "twist": (0.008, 0.0, _WEEK),
    "CREDIT": (0.015, -0.5, _WEEK),
    "VOL6M": (0.01, 0.0, _WEEK),
}


def data_section():
    return deepcopy(_DATA)


def simulated_market(days=760):
    """GARCH moves with t shocks and a common factor. London has holidays of its own."""
    rng, dates = np.random.default_rng(1), pd.date_range(end=LAST_DAY, periods=days, name="date")
    common, mixing = rng.standard_normal(days), np.sqrt(rng.chisquare(8, days) / 6)
    sums = {}
    for name, (volatility, loading, week) in _SERIES.items():
        shocks = (loading * common + np.sqrt(1 - loading**2) * rng.standard_normal(days)) / mixing
        trades, variance, moves = dates.day_of_week.isin(week), 1.0, []
        for shock in shocks[trades]:
            moves.append(np.sqrt(variance) * shock)
            variance = 0.04 + 0.08 * moves[-1] ** 2 + 0.88 * variance
        sums[name] = volatility * pd.Series(moves, dates[trades]).cumsum()
    table = pd.DataFrame(sums)
    level, slope, twist = (table.pop(name) for name in ("level", "slope", "twist"))
    table = np.exp(table - table.ffill().iloc[-1]) * 100
    table["CABLE"] *= 0.013
    table["VOL6M"] *= 0.022 * np.sqrt(table["VOL"])
    table["VOL"] *= 0.2
    table["CREDIT"] *= 0.03
    table["OIL"] -= 30
    table.loc[(dates.day == 2) & (dates.month % 3 == 0), "BARC.L"] = np.nan
    shapes = {"3M": 0.4 * level - slope, "2Y": level + twist, "10Y": level + slope}
    return table.assign(**{name: 4 + moves for name, moves in shapes.items()})


MARKET = simulated_market()
