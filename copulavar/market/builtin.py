"""Real prices that come with the installation."""

import pandas as pd

from copulavar.market.sources import ECB_HISTORY, arch_files
from copulavar.reader.series import read_dated_table

ECB_MAJORS = ("USD", "JPY", "GBP", "CHF", "AUD", "CAD", "SEK", "NOK")
CREDITS = {
    "ecb-fx": "Source: European Central Bank, euro reference rates, inverted to euros per unit.",
    "us-markets": "Source: the arch package's data: S&P 500 and NASDAQ closes, WTI from FRED.",
}


def builtin_prices(name: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """All the prices of a built-in data set, and the assets taken by default."""
    if name == "ecb-fx":
        return 1.0 / read_dated_table(ECB_HISTORY), ECB_MAJORS
    series = {asset: read_dated_table(path).iloc[:, 0] for asset, path in arch_files().items()}
    # WTI's history is longer than the indices' at both ends.
    days = series["SP500"].index
    return pd.concat(series, axis=1, sort=True).loc[days[0] : days[-1]], tuple(series)
