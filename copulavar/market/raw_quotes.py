"""The files' own figures, which no declaration or holding has shaped, for valuing a ledger."""

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.market import Split
from copulavar.market.repairs import drop_listed, drop_spikes
from copulavar.market.settings import DataSettings
from copulavar.reader.findings import Findings


def raw_quotes(
    levels: pd.DataFrame, settings: DataSettings, factors: Factors, splits: list[Split]
) -> pd.DataFrame:
    """Return the figures in the files' units, with only the config's corrections of prices.

    Those are its drops, splits and spikes, whether or not a series is held.
    """
    quotes = levels / [factors[name].scale for name in levels]
    drop_listed(quotes, settings, Findings())
    for asset, day, ratio in splits:
        quotes[asset] /= np.where(quotes.index < day, ratio, 1.0)
    if settings.spikes == "drop":
        names = [
            name for name in quotes if factors[name].is_ratio and not (quotes[name] <= 0).any()
        ]
        drop_spikes(quotes, names, Findings())
    return quotes
