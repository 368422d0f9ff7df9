"""The files' own figures, which no declaration or holding has shaped, for valuing a ledger."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from copulavar.errors import InputError
from copulavar.factors import Factors
from copulavar.market.repairs import drop_listed, drop_spikes, splits_in
from copulavar.market.rolls import back_adjusted, without_rolls
from copulavar.market.settings import DataSettings
from copulavar.numerics.arrays import Json
from copulavar.reader.findings import Findings

_CORRECTIONS = {"drop", "splits", "rolls"}


@dataclass(frozen=True, eq=False)
class RawQuotes:
    """Every series' `levels` as they were read. Splits count up to the date `until`."""

    levels: pd.DataFrame
    settings: DataSettings
    factors: Factors
    until: date | None

    def corrections(self, earlier: Json, in_use: Collection[str]) -> Json:
        """Return the config's drops, splits and rolls, by key and then by series.

        A series that is not `in_use` keeps its `earlier` ones, so that its lines can be tidied
        away once it is sold.
        """
        found = self.settings.model_dump(mode="json", include=_CORRECTIONS)
        for key, lines in earlier.items():
            listed = {self.factors.now_called(name) for name in found[key]}
            for old, line in lines.items():
                name = self.factors.now_called(old)
                if name and name not in listed and name not in in_use:
                    found[key][name] = line
        return found

    def corrected(self, corrections: Json) -> pd.DataFrame:
        """Return the figures in the files' units, with those corrections and any of spikes."""
        given = DataSettings(source="quotes", **corrections)
        quotes = self.levels / [self.factors[name].scale for name in self.levels]
        # A correction that is only remembered may name a price which has left the file.
        with suppress(InputError):
            drop_listed(quotes, given, Findings())
        for asset, day, ratio in splits_in(given, quotes, self.until):
            quotes[asset] /= np.where(quotes.index < day, ratio, 1.0)
        if self.settings.spikes == "drop":
            names = [n for n in quotes if self.factors[n].is_ratio and not (quotes[n] <= 0).any()]
            drop_spikes(quotes, names, Findings())
        with suppress(InputError):
            quotes = back_adjusted(*without_rolls(quotes, given, self.factors, Findings()))
        return quotes
