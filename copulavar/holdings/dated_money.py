"""Files of dates and money: a fund's net asset value, and its actual P&L."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from copulavar.config.dated_file import DatedFile
from copulavar.config.document import Key
from copulavar.config.schema import Config
from copulavar.errors import InputError
from copulavar.market.timeline import as_days
from copulavar.numerics.arrays import Dates, Floats
from copulavar.reader.findings import Findings
from copulavar.reader.opening import open_table
from copulavar.reader.series import pick_series, read_series
from copulavar.reader.sheet import Keys
from copulavar.wording import listed


@dataclass(frozen=True, eq=False)
class DatedMoney:
    """A file's `amounts` by ascending date, with what the reader warned of."""

    path: Path
    dates: Dates
    amounts: Floats
    warnings: tuple[str, ...]

    def known_on(self, days: Dates) -> Floats:
        """Return the latest amount dated up to each day, or NaN before the first."""
        return np.append(np.nan, self.amounts)[self.dates.searchsorted(days, "right")]

    def over(self, cutoffs: Dates, ends: Dates) -> Floats:
        """Return the sum from after each cutoff to its end; NaN if the end has no amount."""
        starts, stops = (self.dates.searchsorted(days, "right") for days in (cutoffs, ends))
        sums = np.array([self.amounts[a:b].sum() for a, b in zip(starts, stops, strict=True)])
        return np.where(np.isin(ends, self.dates), sums, np.nan)


def read_dated_money(config: Config, key: Key, given: DatedFile) -> DatedMoney:
    """Read the one column of money in the file that the config names at `key`."""
    if not given.file.is_file():
        raise config.refusal(key, f"{given.file} does not exist. Correct the path.")
    dotted, findings = ".".join(map(str, key)), Findings()
    table = open_table(given.file, given, Keys(dotted))
    if len(picked := pick_series(table, None, findings)) > 1:
        raise InputError(
            f"{given.file} holds several series: {listed(picked)}. Keep one, or name its column: "
            f"{dotted}: {{file: {given.file.name}, column: NAME}}."
        )
    series: pd.Series = read_series(table, picked, findings).iloc[:, 0]
    if series.empty:
        raise InputError(f"{given.file} has no dated figure. Add a date and an amount.")
    warnings = tuple(dict.fromkeys(findings.warnings))
    return DatedMoney(given.file, as_days(series.index), series.to_numpy(float), warnings)


def read_actual_pnl(config: Config) -> DatedMoney | None:
    """Read `nightly.actual_pnl`, if it is set."""
    given = config.nightly.actual_pnl
    return read_dated_money(config, ("nightly", "actual_pnl"), given) if given else None
