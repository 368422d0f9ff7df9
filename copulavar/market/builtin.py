"""Real prices that come with the installation."""

from typing import NamedTuple

import pandas as pd

from copulavar.market.series_settings import CurveSettings, SeriesSettings
from copulavar.market.sources import ECB_HISTORY, TREASURY_CURVE, arch_files
from copulavar.reader.findings import Findings
from copulavar.reader.layout import candidates
from copulavar.reader.opening import open_table
from copulavar.reader.ranges import read_ranges
from copulavar.reader.series import ALL_DATES, read_dated_table
from copulavar.reader.settings import ReadSettings
from copulavar.reader.sheet import Keys

ECB_MAJORS = ("USD", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK")
CREDITS = {
    "ecb-fx": "Source: European Central Bank, euro reference rates, inverted to euros per unit.",
    "us-markets": "Source: the arch package's data: S&P 500, NASDAQ and VIX closes, WTI from FRED.",
    "ust": "Source: US Department of the Treasury, daily par yield curve rates.",
}


class Builtin(NamedTuple):
    """A built-in data set.

    `usual` are the series taken by default. `series` and `curves` say what the columns are.
    """

    figures: pd.DataFrame
    usual: tuple[str, ...]
    series: dict[str, SeriesSettings]
    curves: dict[str, CurveSettings] = {}


def builtin_data(name: str) -> Builtin:
    """Read the built-in data set of this name."""
    return {"ecb-fx": _euro_rates, "us-markets": _us_markets, "ust": _treasury_curve}[name]()


def builtin_ranges(name: str, columns: dict[str, str]) -> dict[str, pd.Series]:
    """Return the log high-low ranges of the built-in series that have them.

    `columns` maps the names wanted to the data's own.
    """
    found: dict[str, pd.Series] = {}
    for label, column in columns.items() if name == "us-markets" else ():
        table = open_table(arch_files()[column], ReadSettings(), Keys("data"))
        (series,) = candidates(table, Findings())
        found |= read_ranges(table, {label: series}, Findings(), ALL_DATES)
    return found


def _euro_rates() -> Builtin:
    prices = 1.0 / read_dated_table(ECB_HISTORY)
    return Builtin(prices, ECB_MAJORS, dict.fromkeys(prices, SeriesSettings(currency="EUR")))


def _us_markets() -> Builtin:
    series = {asset: read_dated_table(path).iloc[:, 0] for asset, path in arch_files().items()}
    # WTI's history is longer than the indices' at both ends.
    days, prices = series["SP500"].index, ("SP500", "NASDAQ", "WTI")
    kinds = dict.fromkeys(prices, SeriesSettings(currency="USD"))
    kinds["VIX"] = SeriesSettings(kind="volatility", percent=True)
    return Builtin(pd.concat(series, axis=1, sort=True).loc[days[0] : days[-1]], prices, kinds)


def _treasury_curve() -> Builtin:
    yields = read_dated_table(TREASURY_CURVE)
    tenors = {name: int(name[:-1]) / (12 if name.endswith("M") else 1) for name in yields}
    kinds = dict.fromkeys(tenors, SeriesSettings(kind="rate", percent=True, currency="USD"))
    curve = CurveSettings(quote="par", currency="USD", tenors=tenors)
    return Builtin(yields, tuple(tenors), kinds, {"UST": curve})
