"""Exchange rates set beside the European Central Bank's, to find one that is quoted otherwise."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from copulavar.factors import Factors
from copulavar.market.sources import ECB_HISTORY
from copulavar.reader.findings import Findings
from copulavar.reader.series import read_dated_table

_DAYS_COMPARED = 20
# The shipped rates are not updated, and a rate seldom moves by more than this in that time.
_OLDEST, _NEAR = pd.Timedelta(days=730), 0.15
# Near parity the level cannot tell which way up a rate is, but its weekly changes can.
_WEEK, _FEWEST_WEEKS, _OPPOSITE = 5, 20, -0.7


class Quotation(NamedTuple):
    """How a rate is really quoted: its pair, and whether it is for 100 of the first currency."""

    pair: tuple[str, str]
    per_hundred: bool


@cache
def _per_euro() -> pd.DataFrame:
    return read_dated_table(ECB_HISTORY).assign(EUR=1.0)


def other_quotation(rates: pd.Series, pair: tuple[str, str]) -> Quotation | None:
    """Return how the rates are quoted if it is clearly not as `pair` says; else None."""
    table, rates = _per_euro(), rates[rates > 0]
    if not set(pair) <= set(table):
        return None
    reference = (table[pair[1]] / table[pair[0]]).dropna()
    reference = reference.reindex(rates.index, method="ffill", tolerance=_OLDEST).dropna()
    if (shared := reference.loc[: table.index[-1]]).size >= _DAYS_COMPARED:
        reference = shared
    if reference.empty:
        return None
    ours, theirs = np.log(rates[reference.index].to_numpy()), np.log(reference.to_numpy())
    gaps = {
        Quotation(each, per_hundred): abs(
            np.median((ours - way * theirs)[-_DAYS_COMPARED:]) - per_hundred * np.log(100)
        )
        for each, way in ((pair, 1), (pair[::-1], -1))
        for per_hundred in (False, True)
    }
    best, stated = min(gaps, key=gaps.__getitem__), gaps[Quotation(pair, False)]
    if stated > _NEAR:
        return best if gaps[best] < _NEAR else None
    changes = np.diff(ours[::_WEEK]), np.diff(theirs[::_WEEK])
    has_changes = len(changes[0]) >= _FEWEST_WEEKS and all(each.std() > 0 for each in changes)
    if has_changes and np.corrcoef(*changes)[0, 1] < _OPPOSITE:
        return Quotation(pair[::-1], False)
    return None


def check_exchange_rates(prices: pd.DataFrame, factors: Factors, findings: Findings) -> None:
    """Warn of each exchange rate among `prices` that is inverted, or is for 100 units."""
    for name in prices:
        factor = factors[name]
        if not factor.pair or not other_quotation(prices[name], factor.pair):
            continue
        # The fix is for the file's own figures.
        found = other_quotation(prices[name] / factor.scale, factor.pair)
        (base, quote), per_hundred = found or (factor.pair, False)
        findings.warnings.append(
            f"{name} is taken as {factor.pair[1]} for one {factor.pair[0]}, but beside the "
            f"European Central Bank's rate it is {quote} for {'100' if per_hundred else 'one'} "
            f"{base}. Under data.series, write it as {{kind: fx, pair: {base}/{quote}"
            f"{', percent: true' if per_hundred else ''}}}."
        )
